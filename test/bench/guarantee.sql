\echo 'Hard texts: ns per element; the pattern has two values out of place, and k = 3'

CREATE TABLE hard AS
WITH texts AS MATERIALIZED (
    SELECT kind, series(kind) AS t FROM unnest('{ramp,constant,sawtooth,spiked ramp}'::text[]) AS kind
), runs AS MATERIALIZED (
    SELECT kind, m, race(counters('auto', 'signature'), t, p, 3) AS ns,
           -- The baseline gets 20,000 windows, or it would take minutes. opkm checks its answer.
           CASE WHEN m <= 10000 THEN
               race(counters('filter', 'auto'), t[1 : m + 19999], p, 3, 20000)
           END AS short_ns
    FROM texts, unnest('{100,1000,10000,100000}'::int[]) AS m, hard_pattern(kind, m) AS p
)
SELECT kind, m, ns[1] AS auto, ns[2] AS signature, short_ns[1] AS filter FROM runs;

SELECT kind AS text, m, shown(auto) AS auto, shown(signature) AS signature, shown(filter) AS filter
FROM hard ORDER BY kind, m;

INSERT INTO targets (what, ratio, at_most)
SELECT format('%s: m = 10,000 / m = 100, %s', kind, engine), ratio, at_most
FROM hard AS long JOIN hard AS short USING (kind),
     LATERAL (VALUES ('auto', long.auto / short.auto, CASE WHEN kind <> 'spiked ramp' THEN 3 END),
                     ('filter baseline', long.filter / short.filter, NULL)) AS _(engine, ratio, at_most)
WHERE long.m = 10000 AND short.m = 100
UNION ALL
SELECT 'hard texts: auto / signature, worst case', max(auto / signature), 1.5 FROM hard;

\echo 'A ramp with one random value in 500, against a rising pattern: ns per element'

SELECT m, k, shown(ns[1]) AS auto, shown(ns[2]) AS signature,
       shown((race(counters('filter', 'auto'), t[: m + 19999], p, k, 20000))[1]) AS filter
FROM series('glitching ramp') AS t, (VALUES (1000, 3), (10000, 30)) AS sizes(m, k), series('ramp', m) AS p,
     race(counters('auto', 'signature'), t, p, k) AS ns;

\echo 'The signature engine against m: ns per element, k = 3'

CREATE TABLE by_m AS
SELECT kind, max(signature) FILTER (WHERE m = 100) AS short,
       max(signature) FILTER (WHERE m = 100000) AS long
FROM hard GROUP BY kind
UNION ALL
SELECT 'noise', (race(counters('signature', 'filter'), t, cut(t, 100), 3))[1],
       (race(counters('signature', 'filter'), t, cut(t, 100000), 3))[1]
FROM series('noise') AS t;

SELECT kind AS text, shown(short) AS "m = 100", shown(long) AS "m = 100,000" FROM by_m ORDER BY kind;

INSERT INTO targets (what, ratio, at_most)
SELECT 'signature: m = 100,000 / m = 100, worst text', max(long / short), 3 FROM by_m;

\echo 'The signature engine against k: ns per element, m = 1,000; on the ramp, k values are out of place'

CREATE FUNCTION ramp_with_misplaced(m int, misplaced int) RETURNS int[] LANGUAGE sql AS $$
    SELECT array_agg(CASE WHEN i % step = step / 2 AND i / step < misplaced
                          THEN (i + m / 2) % m * 2 + 1 ELSE 2 * i END ORDER BY i)
    FROM generate_series(0, m - 1) AS i, div(m, misplaced + 1) AS exact, cast(exact AS int) AS step
$$;

CREATE TABLE by_k AS
SELECT k, (race(counters('signature', 'auto'), noise, cut(noise, 1000), k))[1] AS noise,
       race(counters('signature', 'auto'), ramp, ramp_with_misplaced(1000, k), k) AS ramp
FROM series('noise', 100000) AS noise, series('spiked ramp', 100000) AS ramp,
     unnest('{1,2,4,8,16,32,64}'::int[]) AS k;

SELECT k, shown(noise) AS noise, shown(ramp[1]) AS "spiked ramp", shown(ramp[2]) AS "the same, auto"
FROM by_k ORDER BY k;

INSERT INTO targets (what, ratio, at_most)
SELECT 'signature: cost per unit of k, worst / that at k = 1',
       max(greatest(later.noise / first.noise, later.ramp[1] / first.ramp[1]) / later.k), 1.5
FROM by_k AS first, by_k AS later WHERE first.k = 1 AND later.k > 1
UNION ALL
SELECT 'k up to 64: auto / signature, worst case', max(ramp[2] / ramp[1]), 1.5 FROM by_k;

-- One hard stretch of 10,000, in three places, for m from 100 to 3,000.
INSERT INTO targets (what, ratio, at_most)
SELECT format('noise with 1%% %s: whole / sum of parts, worst case', kind),
       max((race(counters('auto', 'filter'), noise[: place] || part || noise[place + 1 :], p, 3, 1))[1] /
           ((race(counters('auto'), noise, p, 3, 1))[1] + (race(counters('auto'), part, p, 3, 1))[1])), 2
FROM series('noise', 990000) AS noise, unnest('{ramp,constant,sawtooth,spiked ramp}'::text[]) AS kind,
     series(kind, 10000) AS part, unnest('{100,300,1000,3000}'::int[]) AS m, hard_pattern(kind, m) AS p,
     unnest('{250000,500000,750000}'::int[]) AS place
GROUP BY kind;

WITH runs AS MATERIALIZED (
    SELECT kind, race(entrants, t, p, 3, 1) AS long, race(entrants, t[: 1000000], p, 3, 1) AS short
    FROM unnest('{noise,spiked ramp}'::text[]) AS kind, series(kind, 10000000) AS t,
         hard_pattern(kind, 1000) AS p, counters('auto', 'sum', 'signature') AS entrants)
INSERT INTO targets (what, ratio, at_most)
SELECT format('%s, %s: 10 million elements / 1 million', kind, engine), long[i] / short[i], at_most
FROM runs, (VALUES (1, 'auto', 12), (2, 'plain sum', NULL), (3, 'signature', 12)) AS engines(i, engine, at_most)
WHERE at_most IS NOT NULL OR kind = 'noise';
