CREATE EXTENSION opkm;
\pset null '(null)'

CREATE TABLE readings (sensor text, ts int, value float8);
INSERT INTO readings VALUES
    ('a', 40, 4), ('a', 10, 1), ('a', 30, NULL), ('a', 20, 2), ('a', 50, 5), ('a', 60, 6),
    ('b', 10, 7), ('b', 20, 8), ('c', NULL, 1);

-- Nothing runs on from a into b, and c has no row with a key
SELECT sensor, k, opkm_locate(ts, value, ARRAY[1,2,3], k),
       opkm_matches_agg(value, ARRAY[1,2,3], k ORDER BY ts)
FROM readings, generate_series(0, 1) AS k GROUP BY sensor, k ORDER BY sensor, k;

SELECT opkm_locate(ts, value, ARRAY[1,2], 0), opkm_matches_agg(value, ARRAY[1,2], 0)
FROM readings WHERE false;

SELECT *, opkm_match_start(value, ARRAY[1,2,3], 1) OVER w, opkm_match_end(value, ARRAY[1,2,3], 1) OVER w,
       opkm_matches_agg(value, ARRAY[1,2,3], 1) OVER w, opkm_locate(ts, value, ARRAY[1,2,3], 1) OVER w
FROM readings WINDOW w AS (PARTITION BY sensor ORDER BY ts) ORDER BY sensor, ts;

-- The frame is ignored, and k is 0 unless given
SELECT ts, opkm_match_end(pattern => '{1,2,3}', value => value) OVER (ORDER BY ts ROWS CURRENT ROW)
FROM readings WHERE sensor = 'a';

-- A text key keeps its own order, while a text value is a number
SELECT opkm_locate(key, value, ARRAY[1,2], 0)
FROM (VALUES ('9', '10'), ('10', '9'), ('x', '2')) AS rows(key, value);

-- A search for each group, in the table's keys, on values and on rows
SELECT sensor, (opkm_find(array_agg(ts), array_agg(value), ARRAY[1,2,3], 1)).* FROM readings GROUP BY sensor ORDER BY 1, 2;
SELECT sensor, (opkm_find(array_agg(ts), array_agg(readings), opkm_rule('value{<}, value[2] > 5'))).*
FROM readings GROUP BY sensor ORDER BY 1, 2;

-- Chunks are joined in order of key, without those whose key or chunk is NULL
SELECT opkm_concat(key, chunk)
FROM (VALUES (2, '[0:1]={3,NULL}'::int[]), (1, '{1,2}'), (NULL, '{9}'), (3, NULL), (4, '{}')) AS chunks(key, chunk);

DROP TABLE readings;
DROP EXTENSION opkm;
