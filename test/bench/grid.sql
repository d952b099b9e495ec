\echo 'The grid: ns per element of 1 million int4, the mean over three patterns cut from the text'

CREATE TABLE grid AS
WITH texts AS MATERIALIZED (
    SELECT kind, place, series(kind) AS t
    FROM unnest('{noise,walk,ten values}'::text[]) WITH ORDINALITY AS kinds(kind, place)
), runs AS MATERIALIZED (
    SELECT kind, place, m, k,
           race(counters('auto', 'avx2', 'off', 'filter', 'check', 'sum'), t, cut(t, m, share), k) AS ns
    FROM texts,
         (VALUES (5, 0), (8, 1), (10, 2), (20, 0), (20, 1), (20, 3), (50, 2), (50, 5), (200, 10),
                 (1000, 3)) AS cells(m, k),
         unnest('{0.2,0.5,0.8}'::float8[]) AS share
)
SELECT kind, place, m, k, avg(ns[1]) AS opkm, avg(ns[2]) AS avx2, avg(ns[3]) AS off,
       avg(ns[4]) AS filter, avg(ns[5]) AS check_each, avg(ns[6]) AS sum
FROM runs GROUP BY kind, place, m, k;

SELECT kind AS text, m, k, shown(opkm) AS opkm, shown(avx2) AS avx2, shown(off) AS off,
       shown(filter) AS filter, shown(check_each) AS "check each",
       shown(filter / opkm) AS "filter / opkm", shown(opkm / sum) AS "opkm / sum"
FROM grid ORDER BY place, m, k;

INSERT INTO targets (what, ratio, at_least)
SELECT target.* FROM (
    SELECT exp(avg(ln(filter / opkm))) AS mean, min(filter / opkm) AS worst,
           exp(avg(ln(filter / avx2))) AS avx2, exp(avg(ln(filter / off))) AS off,
           min(filter / opkm) FILTER (WHERE kind = 'noise' AND m <= 10) AS short
    FROM grid
) AS gains, LATERAL (VALUES
    ('grid: filter / opkm, geometric mean', mean, 8),
    ('grid: filter / opkm, worst cell', worst, 3),
    ('grid: filter / opkm, worst on noise with m <= 10', short, 5),
    ('grid: filter / opkm with avx2, geometric mean', avx2, 10),
    ('grid: filter / opkm with simd off, geometric mean', off, 0.8)) AS target;
