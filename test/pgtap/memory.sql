-- The backend's memory does not grow with the number of calls. It is read while the query runs.
\ir support/setup.sql
SELECT current_setting('server_version_num')::int < 140000 AS cannot_measure \gset
\if :cannot_measure
\echo 1..0 # SKIP pg_backend_memory_contexts came with PostgreSQL 14
\quit
\endif
SELECT no_plan();

-- Fewer calls under valgrind, where a million would take hours.
\set calls `echo "${OPKM_TEST_CALLS:-1000000}"`

CREATE FUNCTION bytes_held() RETURNS numeric LANGUAGE plpgsql
AS 'BEGIN RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts); END';

-- The growth over the second half of the rows. The first half is enough to fill the query's cache.
SET work_mem = '1MB';
CREATE FUNCTION is_flat(expression text, calls int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    growth numeric;
BEGIN
    EXECUTE format('SELECT max(held) - min(held)
                    FROM (SELECT %s AS result, CASE WHEN i IN (%s / 2, %2$s) THEN bytes_held() END AS held
                          FROM (SELECT generate_series(1, %2$s)) AS calls(i) OFFSET 0) AS s
                    HAVING count(result) >= 0', expression, greatest(calls, 8000)) INTO growth;
    RETURN cmp_ok(growth, '<', 65536::numeric, expression);
END $$;

SELECT is_flat(expression, :calls)
FROM unnest(ARRAY['opkm_count(ARRAY[1,i,3,4], ARRAY[1,2,3], 1)',
                  'opkm_contains(ARRAY[1,2,3,4], ARRAY[1,i,3], 1)',
                  '(SELECT opkm_matches(ARRAY[1,2,3,i], ARRAY[1,2]) LIMIT 1)',
                  'opkm_match_end(i::numeric, ARRAY[1,2,3]) OVER ()', 'opkm_turn((i % 7)::numeric, 2) OVER ()',
                  $$opkm_match_number(i, ARRAY[1,2,3], 1, 'best') OVER ()$$,
                  $$opkm_match_number(i, ARRAY[1,2,3], 1, 'merge') OVER ()$$]) AS expression;

SELECT is_flat(expression, :calls / 10)
FROM unnest(ARRAY['opkm_mismatches(ARRAY[1,i,3]::text[], ARRAY[1,2,3]::numeric[])',
                  'opkm_distance(ARRAY[1,i,3]::oid[], ARRAY[1,2,3])',
                  'opkm_shape(ARRAY[1,i / 3.0,3])', 'opkm_sparkline(ARRAY[1,i,3])',
                  $$(SELECT opkm_matches(format('{1,2,%s}', i), '{1,2}') LIMIT 1)$$,
                  $$(SELECT opkm_search(ARRAY[1,2,3,i], ARRAY[1,2], 0, 'best') LIMIT 1)$$,
                  '(SELECT opkm_shapes(ARRAY[1,i,3], 2) LIMIT 1)',
                  $$opkm_count(ARRAY[1,2,3], opkm_rule(format('a < %s%s > c', repeat('x', 200), i)))$$,
                  $$opkm_count(CASE WHEN i % 2 = 0 THEN ARRAY[ROW(i, 1)] ELSE ARRAY[ROW(interval '1 s', interval '2 s')] END,
                               opkm_rule('f1[1] < f2[1]'))$$,
                  $$opkm_match_end(ROW(i, i::text), opkm_rule('f1[1] < f2[2]')) OVER ()$$,
                  '(SELECT opkm_turns(ARRAY[1,i,3]::text[], 0.5) LIMIT 1)',
                  'opkm_turn((i % 7)::numeric, 1 + i % 5 * 0.5, false, i % 7 - 0.5) OVER ()',
                  '(SELECT count(*) FROM opkm_best(ARRAY[1,2,3,i], ARRAY[1,2], 2))',
                  '(SELECT opkm_locate(v::text, v::numeric, ARRAY[1,i], 0) FROM generate_series(i, i + 3) AS v)',
                  '(SELECT opkm_matches_agg(v::text, ARRAY[1,2], 0) FROM generate_series(i, i + 3) AS v)',
                  '(SELECT opkm_match_start(v::text, ARRAY[1,2]) OVER () FROM generate_series(i, i + 3) AS v LIMIT 1)'
                  ]) AS expression;

-- Each row's argument leaves 1 MB behind, or is that wide. The growth is sampled as rows are read ahead.
CREATE SEQUENCE peak;
CREATE FUNCTION sampled(value anyelement) RETURNS anyelement LANGUAGE plpgsql AS $$
BEGIN
    PERFORM setval('peak', greatest(last_value, bytes_held()::bigint)) FROM peak;
    RETURN value;
END $$;
CREATE FUNCTION peak_growth(call text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    before constant bigint := setval('peak', bytes_held()::bigint);
BEGIN
    EXECUTE format('SELECT %s OVER () FROM generate_series(1, 100) AS i', call);
    RETURN (SELECT last_value FROM peak) - before;
END $$;

SELECT cmp_ok(peak_growth(format(call, value)), '<', 20e6, format(call, value))
FROM unnest(ARRAY['opkm_match_end(sampled(%s), ARRAY[1,2,3])', 'opkm_match_number(sampled(%s), ARRAY[1,2,3])',
                  'opkm_turn(sampled(%s))']) AS call,
     unnest(ARRAY[$$length(repeat('x', 1000000 + 0 * i))$$, $$repeat('x', 1000000 + 0 * i)::bytea$$]) AS value;

-- opkm_shapes holds all that it took until its last row.
CREATE TABLE long_series (ints int[], numerics numeric[], strings text[], json jsonb[]);
ALTER TABLE long_series ALTER ints SET STORAGE EXTERNAL, ALTER numerics SET STORAGE EXTERNAL,
                        ALTER strings SET STORAGE EXTERNAL, ALTER json SET STORAGE EXTERNAL;
INSERT INTO long_series SELECT t, t, t, t::text[]::jsonb[] FROM random_series(:calls / 4, 1000) AS t;

CREATE FUNCTION census_bytes(series text, step int) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    before constant numeric := bytes_held();
    during numeric;
BEGIN
    EXECUTE format('SELECT bytes_held() FROM (SELECT opkm_shapes(%I, 2, %s) FROM long_series OFFSET 0) AS s LIMIT 1', series, step)
    INTO during;
    RETURN during - before;
END $$;

SELECT cmp_ok(census_bytes(series, :calls / 8), '<', 5e6, 'opkm_shapes with a large step on ' || series)
FROM unnest('{ints,numerics,strings,json}'::text[]) AS series;

CREATE FUNCTION fails(t text[], p text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    count int;
BEGIN
    count := opkm_count(t, p);
    RETURN NULL;
EXCEPTION WHEN data_exception THEN
    RETURN SQLSTATE;
END $$;

SELECT is_flat(expression, :calls / 20)
FROM unnest(ARRAY[$$fails(ARRAY[i::text, 'x'], '{1,2}')$$, $$fails('{1,2}', ARRAY[i::text, 'x'])$$,
                  $$fails('{1,2}', array_fill('NaN'::text, ARRAY[1 + i % 50]))$$]) AS expression;

-- Each partition has its own call site, which must not keep a pattern, an array or a buffer of its own.
CREATE TABLE parted (id int, t int[]) PARTITION BY LIST (id);
SELECT format('CREATE TABLE parted_%s PARTITION OF parted FOR VALUES IN (%1$s)', i) FROM generate_series(1, 40) AS i \gexec
SET max_parallel_workers_per_gather = 0;
INSERT INTO parted SELECT id, ARRAY(SELECT (i + id) % 10 FROM generate_series(1, 50000) AS i) FROM generate_series(1, 40) AS id;

CREATE FUNCTION bytes_at_end(condition text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    before constant numeric := bytes_held();
    after numeric;
BEGIN
    EXECUTE format('SELECT bytes_held() FROM parted WHERE %s HAVING count(*) = 40', condition) INTO STRICT after;
    RETURN after - before;
END $$;

SELECT bytes_at_end('cardinality(t) > 0') AS without_opkm \gset
SELECT cmp_ok(bytes_at_end(condition) - :without_opkm, '<', 6e6, '40 partitions: ' || left(condition, 30))
FROM unnest(ARRAY['opkm_contains(t, ARRAY[1,2,3])', 'opkm_distance(t, t) = 0', 'cardinality(opkm_shape(t)) > 0',
                  format('opkm_count(t, %L::int[]) = 0', random_series(10000, 1000))]) AS condition;

-- A hash aggregate walks all memory contexts under it for each new group, so a group must add none.
CREATE FUNCTION count_contexts() RETURNS bigint LANGUAGE plpgsql
AS $$ BEGIN RETURN (SELECT count(*) FROM pg_backend_memory_contexts WHERE name LIKE 'opkm%' AND name <> 'opkm cached item'); END $$;
CREATE TABLE ruled AS
SELECT g, d, d AS a, g AS b, format('a[1] < b[1], a[%s] < b[%s]', 2 + g % 60, 2 + g / 60) AS rule
FROM generate_series(1, 2000) AS g, generate_series(1, 2) AS d;
SET work_mem = '64MB';
SET enable_sort = off;
SELECT cmp_ok(contexts, '<', 20::bigint, 'a rule for each group of a hash aggregate')
FROM (SELECT opkm_locate(d, ruled, opkm_rule(rule)), count_contexts() AS contexts FROM ruled GROUP BY g LIMIT 1) AS s;

SELECT * FROM finish();
