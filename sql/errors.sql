-- The wording of errors. test/pgtap/errors.sql holds every function to the SQLSTATEs.
CREATE EXTENSION opkm;

SELECT opkm_matches('{1,2}', '{1}', -1);
SELECT opkm_best(ARRAY[1,2], ARRAY[1], -3);
SELECT opkm_matches('{1,2}', '{}');
SELECT opkm_matches('{1,2}', '{NULL,NaN}');
SELECT opkm_distance(ARRAY[1,2,3], ARRAY[1,2]);
SELECT opkm_matches('{{1,2},{3,4}}', '{1}');
SELECT opkm_matches('[0:2]={1,2,"3,5"}', '{1,2}');
SELECT opkm_matches('{1,2}', '{1,""}');
SELECT opkm_shape(ARRAY[point(1, 2)]);
SELECT opkm_count(ARRAY[1], array_fill(1, ARRAY[1000001]));

CREATE TABLE readings (ts int, value text);
INSERT INTO readings VALUES (10, '1'), (20, '2'), (20, '3'), (30, 'n/a');

SELECT opkm_locate(ts, value, ARRAY[1,2], 0) FROM readings WHERE ts < 30;
SELECT opkm_locate(ts, value, ARRAY[1,2], 0) FROM readings;
SELECT opkm_matches_agg(value, ARRAY[1,2], 0) FROM readings;
SELECT opkm_matches_agg(value, NULL::int[], 0) FROM readings;
SELECT opkm_matches_agg(value, ARRAY[1,2], ts) FROM readings;
SELECT opkm_match_end(ts, ARRAY[1,ts]) OVER () FROM readings;

DROP TABLE readings;
DROP EXTENSION opkm;
