\echo 'Element types: ns per element of a random walk of 1 million, in memory; m = 8, k = 1'

CREATE TABLE by_type AS
SELECT measured.* FROM series('walk') AS t, cut(t, 8) AS p, counters('auto') AS opkm,
     LATERAL (SELECT array_agg(round(v / 100.0 + 50000, 2)), array_agg(v / 3e0 + 1 / 7e0)
              FROM unnest(t) AS v) AS numerics(prices, quotients),
     LATERAL (VALUES
         ('int4', race(opkm, t, p, 1)),
         ('int8', race(opkm, t::int8[], p, 1)),
         ('float4', race(opkm, t::float4[], p, 1)),
         ('float8', race(opkm, t::float8[], p, 1)),
         ('numeric, prices', race(opkm || entrant('SELECT max(x) FROM unnest(t) x'), prices, p, 1)),
         ('numeric, over 16 digits', race(opkm, quotients, p, 1)),
         ('text', race(opkm, t::text[], p, 1))) AS measured(type, ns);

SELECT type, shown(ns[1]) AS opkm_count, shown(ns[2]) AS "max over unnest" FROM by_type;

INSERT INTO targets (what, ratio, at_most)
SELECT wide.type || ' / int4', wide.ns[1] / narrow.ns[1], 2.5
FROM by_type AS wide, by_type AS narrow WHERE wide.type IN ('int8', 'float8') AND narrow.type = 'int4'
UNION ALL
SELECT 'numeric prices / max over unnest', ns[1] / ns[2], 0.05 FROM by_type WHERE ns[2] IS NOT NULL;

\echo 'A table of 100,000 arrays of 100 elements: ns per row; m = 8, k = 1'

CREATE TABLE small_arrays AS
SELECT array_agg(v) AS a FROM unnest(series('noise', 10000000)) WITH ORDINALITY AS elements(v, i)
GROUP BY (i - 1) / 100;
VACUUM ANALYZE small_arrays;

CREATE TABLE per_row AS
SELECT race(100000,
    entrant('SELECT count(*) FROM small_arrays WHERE opkm_contains(a, ARRAY[3,8,1,5,7,2,6,4], 1)', 'rows'),
    entrant('SELECT count(*) FROM small_arrays WHERE a @> ARRAY[-1]'),
    entrant('SELECT count(*) FROM small_arrays WHERE check_each(a, ARRAY[3,8,1,5,7,2,6,4], 1) > 0', 'rows')
) AS ns;

SELECT shown(ns[1]) AS opkm_contains, shown(ns[2]) AS "@> an absent value", shown(ns[3]) AS "check each"
FROM per_row;

INSERT INTO targets (what, ratio, at_most)
SELECT 'small arrays: opkm_contains / @>', ns[1] / ns[2], 1 FROM per_row;

\echo 'The best three, with three near-copies planted in 1 million int4: ns per element'

CREATE FUNCTION with_near_copies(t int[], p int[], distance int) RETURNS int[] LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1 .. distance LOOP
        p[3 * i] := CASE WHEN p[3 * i] < 1e9 THEN 2000000001 ELSE -1 END;
    END LOOP;
    RETURN t[: 250000] || p || t[250001 : 500000] || p || t[500001 : 750000] || p || t[750001 :];
END $$;

CREATE TABLE best AS
SELECT m, distance,
       race(ARRAY[entrant('SELECT count(*) FROM opkm_best(t, p, 3) WHERE mismatches = k', 'count')]
                || counters('auto'), with_near_copies(noise[2001 :], noise[: m], distance), noise[: m],
            distance) AS ns
FROM series('noise') AS noise, (VALUES (30, 2), (50, 5), (200, 10), (1000, 3)) AS cases(m, distance);

SELECT m, distance, shown(ns[1]) AS opkm_best, shown(ns[2]) AS opkm_count FROM best;

INSERT INTO targets (what, ratio, at_most)
SELECT 'opkm_best / opkm_count, worst case', max(ns[1] / ns[2]), 5 FROM best;
