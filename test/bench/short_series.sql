\echo 'The closest rows of a table: opkm_best on 100,000 short walks, and on one of 100,000 values'

CREATE UNLOGGED TABLE walks_of_250 AS SELECT walk(id, 250) AS a FROM generate_series(1, 100000) AS id;
CREATE UNLOGGED TABLE walks_of_60 AS SELECT walk(id, 60) AS a FROM generate_series(1, 100000) AS id;
VACUUM ANALYZE walks_of_250, walks_of_60;

-- The pattern is from none of the walks, so that no search ends early.
CREATE TABLE short_series AS
WITH runs AS MATERIALIZED (
    SELECT cases.*, race(ARRAY[
        entrant(format('SELECT sum(mismatches) FROM walks_of_%s, opkm_best(a, p, k)', length)),
        entrant('SELECT sum(mismatches) FROM opkm_best(t, p, k)')], t, walk(100001, m), n, 100000) AS ns
    FROM (VALUES (250, 30, 1, 1.8), (250, 30, 5, NULL), (60, 24, 1, 12)) AS cases(length, m, n, at_most),
         walk(100002, 100000) AS t)
SELECT length, m, n, at_most, ns[1] AS per_row, ns[1] / length AS short, ns[2] AS long FROM runs;

SELECT length, m, n, shown(per_row) AS "ns per row", shown(short) AS "ns per element",
       shown(long) AS "the same, one long array"
FROM short_series;

INSERT INTO targets (what, ratio, at_most)
SELECT format('opkm_best per element, m = %s: arrays of %s / one long array', m, length), short / long, at_most
FROM short_series WHERE at_most IS NOT NULL;

DROP TABLE walks_of_250, walks_of_60;
