-- Estimates follow the arguments, and let a table of arrays be scanned in parallel.
\ir support/setup.sql
SELECT no_plan();

CREATE FUNCTION estimate(field text, query text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    explained json;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO explained;
    RETURN explained -> 0 -> 'Plan' ->> field;
END $$;

SELECT is(estimate('Plan Rows', 'SELECT FROM ' || call), rows::float8, call)
FROM (VALUES ('opkm_matches(array_fill(1, ARRAY[6002]), ARRAY[1,2,3])', 1000),
             ('opkm_matches(array_fill(1, ARRAY[6002]), ARRAY[1,2,3], 3)', 6000),
             ('opkm_search(array_fill(1, ARRAY[1204]), ARRAY[1,2,3,4,5], 1)', 250),
             ('opkm_search(ARRAY[1,2], ARRAY[1,2,3], 9)', 1),
             ('opkm_best(array_fill(1, ARRAY[6002]), ARRAY[1,2,3], 7)', 7),
             ('opkm_best(array_fill(1, ARRAY[9]), ARRAY[1,2,3], 7)', 3)) AS calls(call, rows);

CREATE TABLE arrays AS SELECT random_series(400, 1000000000) AS long, random_series(10, 1000000000) AS short
FROM generate_series(1, 6000);
ANALYZE arrays;

SELECT is(estimate('Plan Rows', 'SELECT FROM arrays, opkm_matches(long, ARRAY[1], 1)'), 6000 * 400::float8,
          'a column''s statistics give its length');
CREATE TABLE tunes AS SELECT random_series(200, 11) AS t FROM generate_series(1, 100);
ANALYZE tunes;
SELECT is(estimate('Plan Rows', 'SELECT FROM tunes, opkm_matches(t, ARRAY[1], 1)'), 100 * 200::float8, 'also where values repeat');
SELECT cmp_ok(estimate('Total Cost', 'SELECT opkm_count(long, ARRAY[1,2]) FROM arrays'), '>',
              estimate('Total Cost', 'SELECT opkm_count(short, ARRAY[1,2]) FROM arrays'), 'longer arrays cost more');

-- The planner asks for costs at many stages, some of them before it knows the relations.
CREATE FUNCTION inlined(t int[]) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT t[1] + t[2]';
SELECT lives_ok('EXPLAIN ' || query, query)
FROM unnest(ARRAY[
    'SELECT opkm_matches(t, ARRAY[1]) FROM (SELECT short FROM arrays UNION SELECT NULL) AS s(t)',
    'SELECT count(*) FILTER (WHERE opkm_contains(short, ARRAY[1])), max(opkm_count(short, ARRAY[1])) FROM arrays',
    'SELECT inlined(opkm_shape(short)) FROM arrays',
    'SELECT (SELECT inlined(opkm_shape(short)) FROM generate_series(1, 2) LIMIT 1) FROM arrays',
    'SELECT opkm_count(short, ARRAY[1]) FROM arrays FULL JOIN arrays AS other USING (short)',
    'SELECT opkm_count(short, ARRAY[1]) FROM arrays GROUP BY ROLLUP (short)',
    'UPDATE arrays SET short = opkm_shape(long) WHERE opkm_contains(short, ARRAY[1]) RETURNING opkm_shape(short)'
]) AS query;

CREATE FUNCTION must_not_run(anyelement) RETURNS anyelement LANGUAGE plpgsql STABLE AS $$ BEGIN RAISE 'it ran'; END $$;
SELECT lives_ok('EXPLAIN SELECT FROM arrays' || tail, 'planning runs no argument:' || tail)
FROM unnest(ARRAY[' WHERE opkm_contains(must_not_run(ARRAY[1]), short)',
                  ' WHERE opkm_contains(short, must_not_run(ARRAY[1]), must_not_run(1))',
                  ', opkm_search(must_not_run(ARRAY[1]), must_not_run(ARRAY[1]), must_not_run(1))',
                  ', opkm_best(short, ARRAY[1], must_not_run(1))',
                  ' ORDER BY opkm_shape(must_not_run(ARRAY[1])), short']) AS tail;
SELECT is(CASE WHEN current_setting('app.series', true) IS NOT NULL
               THEN opkm_count(current_setting('app.series')::int[], ARRAY[1,2]) END, NULL, 'CASE guards an argument');

INSERT INTO arrays SELECT long, short FROM arrays, generate_series(1, 2);
ANALYZE arrays;
SELECT matches(plan_of('SELECT count(*) FROM arrays WHERE opkm_contains(long, ARRAY[1,5,2,6,3,7,4,8])'),
               'Parallel Seq Scan', 'a scan goes parallel at the default settings');

CREATE TABLE readings AS SELECT i AS ts, random() AS value FROM generate_series(1, 600000) AS i;
ANALYZE readings;
SELECT doesnt_match(plan_of('SELECT opkm_locate(ts, value, ARRAY[1,2]) FROM readings'), 'Gather',
                    'opkm_locate takes no workers just to hand it all rows');
SELECT matches(plan_of('SELECT opkm_locate(ts, value, ARRAY[1,2]) FROM readings WHERE value < 0.05'), 'Partial Aggregate',
               'but it takes them to leave out most');
SELECT lives_ok('EXPLAIN SELECT opkm_locate(1, 1, ARRAY[1])' || tail, 'planning opkm_locate' || tail)
FROM unnest(ARRAY['', ' FROM readings WHERE false', ' FROM readings LEFT JOIN arrays ON ts = short[1]',
                  ' FROM (TABLE readings UNION ALL TABLE readings) AS twice GROUP BY ts']) AS tail;

-- PostgreSQL 19 can aggregate before a join. Only sensor 2, which the join drops, has words.
CREATE TABLE sensors AS SELECT id, 'site ' || id AS name, id % 10 = 7 AS is_wanted FROM generate_series(1, 200) AS id;
CREATE TABLE logged AS
SELECT id AS sensor, ts, CASE id WHEN 2 THEN 'open' ELSE ts::text END AS value FROM sensors, generate_series(1, 1000) AS ts;
ANALYZE sensors, logged;
CALL favour_parallel_plans();
SELECT doesnt_match(plan_of(query), '(Join|Nested Loop).*Partial \w*Aggregate', 'only joined rows are gathered by ' || call) || E'\n' ||
       results_eq(query, array_fill(length, ARRAY[20]), 'and give its result')
FROM (VALUES ('opkm_locate(ts, value, ARRAY[1,2,3])', 998), ('opkm_locate(ts, value, ARRAY[1,2,3], 0)', 998),
             ('opkm_series(ts, value)', 1000)) AS calls(call, length),
     format('SELECT cardinality(%s) FROM logged JOIN sensors ON id = sensor WHERE is_wanted GROUP BY name', call) AS query;

SELECT * FROM finish();
