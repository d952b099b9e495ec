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
SELECT opkm_shape('{1,"\"n/a\""}'::jsonb[]);

SELECT opkm_contains(ARRAY[1,2], '{a,a<b}');
SELECT opkm_rule('a <> b');
SELECT opkm_rule('a == b');
SELECT opkm_rule('< 3 >');
SELECT opkm_rule('{1,3,2}');
SELECT opkm_rule('x{1;2}');
SELECT opkm_rule('x[2] > x[1] + 5');
SELECT opkm_rule('x[1] > 1e10000');
SELECT opkm_rule('5 < x[1] < x[2] <= 5');
SELECT opkm_count(ARRAY[true], opkm_rule('x[1] = 1'));
SELECT opkm_rule('low high');
SELECT opkm_rule('a < b,');
SELECT opkm_rule('a < b <= c, c < a');
SELECT opkm_rule('a < <= a');
SELECT opkm_rule('a, b');
SELECT opkm_rule(repeat('< ', 64));
SELECT opkm_rule(repeat('a<b,', 1000000));

SELECT opkm_turns(ARRAY[1,2], -1);
SELECT opkm_turns(ARRAY[true], 1);

CREATE TABLE readings (ts int, value text);
INSERT INTO readings VALUES (10, '1'), (20, '2'), (20, '3'), (30, 'n/a');

SELECT opkm_locate(ts, value, ARRAY[1,2], 0) FROM readings WHERE ts < 30;
SELECT opkm_locate(ts, value, ARRAY[1,2], 0) FROM readings;
SELECT opkm_matches_agg(value, ARRAY[1,2], 0) FROM readings;
SELECT opkm_matches_agg(value, NULL::int[], 0) FROM readings;
SELECT opkm_matches_agg(value, ARRAY[1,2], ts) FROM readings;
SELECT opkm_match_end(ts, ARRAY[1,ts]) OVER () FROM readings;
SELECT opkm_match_number(ts, ARRAY[1,2], 0, 'all') OVER () FROM readings;
SELECT opkm_locate(ts, readings, opkm_rule('ts < value')) FROM readings WHERE ts <> 20;
SELECT opkm_find(array_agg(ts), array_agg(readings), opkm_rule('ts < value')) FROM readings WHERE ts <> 20;
SELECT opkm_turn(ts, 1, ts = 10) OVER () FROM readings;

-- A month of max_gap has 30 days, so January is a gap. One warning tells of that.
SELECT max_gap::text, count(found) FROM unnest('{1 month,1 month,31 days}'::interval[]) AS max_gap
LEFT JOIN opkm_find('{2024-01-01,2024-02-01,2024-03-01}'::date[], ARRAY[1,2,3], ARRAY[1,2], max_gap => max_gap) AS found ON true
GROUP BY 1 ORDER BY 1;

-- Each call warns once, for all its rows and partitions.
CREATE TABLE parts (id int) PARTITION BY LIST (id);
CREATE TABLE one PARTITION OF parts FOR VALUES IN (1);
CREATE TABLE others PARTITION OF parts DEFAULT;
INSERT INTO parts VALUES (1), (2), (3);
SELECT opkm_search(ARRAY[id], opkm_rule('x[1] > 2'), 0, 'merge') FROM parts;
SELECT opkm_match_number(id, opkm_rule('x[1] > 2'), 0, 'merge') OVER w AS over, opkm_match_number(id, opkm_rule('x[1] < 2'), 0, 'merge') OVER w AS under
FROM parts WINDOW w AS (PARTITION BY id);

DROP TABLE readings, parts;
DROP EXTENSION opkm;
