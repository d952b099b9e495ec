\echo 'Off the grid: ns per element'

CREATE FUNCTION with_wildcards(p int[], one_in int) RETURNS int[] LANGUAGE sql AS $$
    SELECT array_agg(CASE WHEN i % one_in > 0 THEN v END ORDER BY i)
    FROM unnest(p) WITH ORDINALITY AS elements(v, i)
$$;

CREATE TABLE off_grid AS
WITH texts(kind, t) AS MATERIALIZED (
    SELECT kind, series(kind, 200000)
    FROM unnest('{smooth,seasonal,1% missing,noise,walk,ten values,noisy ramp}'::text[]) AS kind
    UNION ALL SELECT 'Seattle highs', array_agg((10 * high)::int ORDER BY day) FROM weather
    UNION ALL SELECT 'Seattle rain', array_agg((10 * rain)::int ORDER BY day) FROM weather
    UNION ALL SELECT 'CO2', array_agg((10 * ppm)::int ORDER BY day) FROM co2
), cases(place, kind, m, k, wildcard_every) AS (
    SELECT 1, kind, m, k, NULL::int
    FROM unnest('{smooth,seasonal,Seattle highs,Seattle rain,CO2,1% missing}'::text[]) AS kind,
         (VALUES (8, 1), (50, 5), (200, 10)) AS sizes(m, k)
    UNION ALL
    SELECT 2, 'walk', m, k, every
    FROM (VALUES (12, 1), (200, 3)) AS sizes(m, k), unnest('{2,5}'::int[]) AS every
    UNION ALL
    SELECT 3, kind, m, m / part, NULL
    FROM unnest('{noise,walk,ten values}'::text[]) AS kind, unnest('{20,100,400}'::int[]) AS m,
         unnest('{4,2}'::int[]) AS part
    UNION ALL
    VALUES (4, 'noise', 8, 5, NULL::int), (4, 'noise', 100, 86, NULL), (4, 'noisy ramp', 8, 2, NULL),
           (4, 'noisy ramp', 50, 15, NULL), (4, 'noisy ramp', 400, 120, NULL)
), runs AS MATERIALIZED (
    SELECT cases.*, opkm_count(t, p, k) / (cardinality(t) - m + 1.0) AS matching,
           race(counters('auto', 'filter', 'check'), t, p, k) AS ns
    FROM cases JOIN texts USING (kind),
         with_wildcards(cut(t, m), coalesce(wildcard_every, m + 1)) AS p
)
SELECT *, least(ns[2], ns[3]) / ns[1] AS gain FROM runs;

SELECT kind AS text, m, k, m / wildcard_every AS wildcards, round(100 * matching) AS "% matching",
       shown(ns[1]) AS opkm, shown(ns[2]) AS filter, shown(ns[3]) AS "check each",
       shown(gain) AS "better baseline / opkm"
FROM off_grid ORDER BY place, kind, m, k, wildcard_every;

INSERT INTO targets (what, ratio, at_least)
SELECT 'off the grid: better baseline / opkm, worst case', min(gain), 1 FROM off_grid;

INSERT INTO targets (what, ratio, at_least)
SELECT 'real series: better baseline / opkm, geometric mean', exp(avg(ln(gain))), 4
FROM off_grid WHERE kind IN ('Seattle highs', 'Seattle rain', 'CO2');
