-- Rules with cells: examples, their stored form, how columns are found and compared, and the errors.
\ir support/setup.sql
SELECT no_plan();

CREATE FUNCTION profile_query(rule text, columns text, rows text) RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT profile_of(ARRAY(SELECT r FROM (VALUES %s) AS r(%s)), opkm_rule(%L))::text', rows, columns, rule)
$$;

SELECT results_eq(profile_query(rule, columns, rows), ARRAY[profile], format('%s on %s', rule, rows)) FROM (VALUES
    ('open[2] < close[1] < open[1] < close[2]', 'open, close', '(9,5), (4,10), (11,12)', '{0,2}'),
    ('open[2] < close[1] < open[1] < close[2]', 'open, close', '(1,9), (5,4), (10,11)', '{2,1}'),
    ('fast[1] <= slow[1], fast[2] > slow[2]', 'fast, slow', '(1,2), (3,2), (4,3)', '{0,1}'),
    ('z[1] > lim[1], z[2] > lim[2], z[3] > lim[3]', 'z, lim', '(3,2), (1,2), (4,2), (NULL,2)', '{1,2}'),
    ('high[1] < high[2] < high[3], low[1] < low[2] < low[3]', 'high, low', '(5,1), (6,0), (7,2)', '{1}'),
    ('price[2] >= up[1]', 'price, up', '(100, 105.0), (105, 110.25), (110, 115.5)', '{0,1}'),
    ('x[2] > x[1]', 'y, x', '(2, 1), (1, 2)', '{0}'),
    ('a[1] = b[1]', 'a, b', '(9007199254740993, 9007199254740992.0)', '{1}'),
    ('a[1] = b[1]', 'a, b', '(9007199254740993, 9007199254740992::float8)', '{0}'),
    ('a[1] = b[1]', 'a, b', '(0.1, 0.1::float8), (0.5, 0.5::float4)', '{0,0}'),
    ('a[1] < b[1]', 'a, b', $$('9' COLLATE "C", '10' COLLATE "POSIX"), ('-inf', '0'), ('NaN', '0')$$, '{0,0,1}'),
    ('a[1] < b[1]', 'a, b', $$(1::float8, 'inf'), (1, '-inf')$$, '{0,1}'),
    ('a[1] < b[1]', 'a, b', $$(1, '"2"'::jsonb), (1, 'null')$$, '{0,1}'),
    ('a[1] < b[1]', 'a, b', $$('"x"'::jsonb, '"y"'::jsonb)$$, '{0}'),
    ('a[1] < a[2], b[1] > b[2], c[1]', 'a, b, c', $$(1, true, point '0,0'), (2, false, NULL)$$, '{0}')
) AS examples(rule, columns, rows, profile);

SELECT is(profile_of(ARRAY[9,8,1,1,7,6], opkm_rule('x[5] < x[1], x[6] < x[2]')), '{0}', 'one name stands for a plain value');
SELECT is(opkm_locate(i, v, opkm_rule('x[3] > x[1]')), '{2}', 'in a column too') FROM unnest('{5,1,4,2}'::int[]) WITH ORDINALITY AS rows(v, i);

CREATE TYPE pair AS (a int, b int);
CREATE DOMAIN checked_pair AS pair CHECK (true);
SELECT is(profile_of('{"(1,2)",NULL,"(3,4)"}'::pair[], opkm_rule('a[1] < b[1] < a[2]')), '{1,2}', 'a null row has only missing cells');
SELECT is(profile_of('{"(1,2)","(4,3)"}'::checked_pair[], opkm_rule('a[1] < b[1]')), '{0,1}', 'a domain over rows');
SELECT is(profile_of('{"(1,9)","(1,2)"}'::pair[], opkm_rule('>')), '{0}', 'without cells, rows compare whole');
SELECT is(opkm_mismatches('[4:6]={"(,)","(1,2)","(2,1)"}'::pair[], opkm_rule('a[1] < b[1], a[2] < b[2], a[3] < b[3]')), '{4,6}',
          'opkm_mismatches gives each row once');
SELECT is(opkm_mismatches('{"(3,0)","(2,0)"}'::pair[], opkm_rule(rule)), '{1}', 'and the same set in any order of writing')
FROM unnest('{"a[1] < a[2], b[1] = b[2]","b[2] = b[1], a[2] > a[1]"}'::text[]) AS rule;
SELECT results_eq($$SELECT * FROM opkm_best('{NULL}'::pair[], opkm_rule('a[1] < b[1]'))$$, 'VALUES (1, 1, 2)', 'a distance over m');
SELECT is(array_agg(opkm_count('{"(1,2)","(0,3)"}'::pair[], opkm_rule(rule)) ORDER BY n), '{2,1,0,2}', 'one call with and without cells')
FROM unnest('{"a[1]<b[1]",>,"b[2]<b[1]","a[1]<b[1]"}'::text[]) WITH ORDINALITY AS rules(rule, n);
SELECT is(array_agg(opkm_count(t, opkm_rule('f1[1] < f2[1]'))), '{1,0}', 'arrays of different records')
FROM (VALUES (ARRAY[ROW(1, 2)]), (ARRAY[ROW(2.5, 1::float8)])) AS arrays(t);

CREATE FUNCTION count_rises(t pair[]) RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN opkm_count(t, opkm_rule('a[1] < b[1]')); END $$;
SELECT is(count_rises('{"(1,2)"}'), 1, 'a call that outlives its statement');
ALTER TYPE pair DROP ATTRIBUTE a, ADD ATTRIBUTE a numeric;
SELECT is(count_rises('{"(2,1.5)"}'), 1, 'sees that the type was altered');

CREATE TYPE altered AS (unread numeric, a numeric, b numeric);
CREATE FUNCTION altered_row(i int) RETURNS altered LANGUAGE plpgsql AS $$
DECLARE
    built altered;
BEGIN
    built.unread := i;
    built.a := i;
    built.b := i + 1;
    RETURN built;
END $$;

-- The cursor has read some hundred rows ahead when the type changes.
CREATE FUNCTION last_distance_across(change text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    distances SCROLL CURSOR FOR
        SELECT opkm_match_end(altered_row(i), opkm_rule('a[1] < b[1]')) OVER (ORDER BY i) FROM generate_series(1, 2000) AS i;
    distance int;
BEGIN
    OPEN distances;
    MOVE FROM distances;
    EXECUTE 'ALTER TYPE altered ' || change;
    FETCH LAST FROM distances INTO distance;
    CLOSE distances;
    RETURN distance;
END $$;
SELECT throws_ok(format('SELECT last_distance_across(%L)', change), '42804', NULL, 'between two rows: ' || change)
FROM unnest(ARRAY['ALTER ATTRIBUTE a TYPE int', 'ALTER ATTRIBUTE unread TYPE float8']) AS change;
SELECT is(last_distance_across('ADD ATTRIBUTE c int'), 0, 'a column added between two rows');

-- ANALYZE has the type looked up again. The last row of group 1 is null, and group 2 starts before 1 is sent.
CREATE TABLE analyzed AS SELECT 1 AS a, 2 AS b;
CREATE FUNCTION rising_record(i int) RETURNS record LANGUAGE plpgsql PARALLEL SAFE AS $$
BEGIN
    IF i <= 2 THEN RETURN ROW(1, 2)::analyzed; END IF;
    IF i = 3 THEN ANALYZE analyzed; END IF;
    RETURN NULL;
END $$;
CREATE TABLE parts (grp int, i int) PARTITION BY RANGE (i);
CREATE TABLE early PARTITION OF parts FOR VALUES FROM (1) TO (1000);
CREATE TABLE late PARTITION OF parts DEFAULT;
INSERT INTO parts SELECT least(1 + i / 4, 2), i FROM generate_series(1, 1999) AS i;
ANALYZE parts;
SET enable_partitionwise_aggregate = on;
SET enable_sort = off;
SET parallel_tuple_cost = 0;
SET max_parallel_workers_per_gather = 0;
PREPARE in_parts AS SELECT opkm_locate(i, rising_record(i), opkm_rule('a[1] < b[1]')) FROM parts GROUP BY grp;
SELECT matches(plan_of('EXECUTE in_parts'), 'Partial HashAggregate', 'groups are gathered in parts');
SELECT bag_eq('in_parts', $$VALUES ('{1,2}'::int[]), ('{}')$$, 'and keep their cells across an ANALYZE of the rows'' table');
RESET enable_partitionwise_aggregate;
RESET enable_sort;
RESET parallel_tuple_cost;
RESET max_parallel_workers_per_gather;

-- The executor walks a hash aggregate's memory contexts for each new group, so their number must not grow with the groups.
SELECT current_setting('server_version_num')::int >= 140000 AS can_count_contexts \gset
\if :can_count_contexts
SET enable_sort = off;
SET work_mem = '200MB';
PREPARE contexts AS
SELECT (SELECT count(*) FROM pg_backend_memory_contexts WHERE starts IS NOT NULL AND name <> 'opkm cached item') < 2000
FROM (SELECT opkm_locate(1, r, opkm_rule(format('a[%s] < b[%s]', 1 + a % 60, 1 + a / 60))) AS starts
      FROM (SELECT a, 0 AS b FROM generate_series(1, 3000) AS a) AS r GROUP BY a) AS groups LIMIT 1;
SELECT matches(plan_of('EXECUTE contexts'), 'HashAggregate', 'a rule for each group of a hash aggregate');
SELECT results_eq('contexts', ARRAY[true], 'takes no memory context for each group');
RESET enable_sort;
RESET work_mem;
\endif

-- Whole rows fall where their column b rises.
CREATE TYPE reading AS (a int, b int);
CREATE TABLE indexed AS
SELECT id, ARRAY(SELECT ROW(-i, i * id)::reading FROM generate_series(1, 9) AS i) AS rows,
       ARRAY(SELECT i * id FROM generate_series(1, 9) AS i) AS plain
FROM generate_series(-300, 2) AS id;
CREATE INDEX ON indexed USING gin (rows opkm_ops);
CREATE INDEX ON indexed USING gin (plain opkm_ops);
ANALYZE indexed;
SET enable_seqscan = off;
CREATE VIEW searches AS
SELECT column_name, format('SELECT id FROM indexed WHERE opkm_contains(%s, %s)', column_name, pattern) AS query
FROM unnest('{rows,plain}'::text[]) AS column_name, text('b[1] < b[2] < b[3] < b[4] < b[5] < b[6] < b[7] < b[8]') AS rule,
     unnest(ARRAY[format('opkm_rule(%L)', rule), format('opkm_rule((SELECT %L))', rule), format('(SELECT opkm_rule(%L))', rule)]) AS pattern;
SELECT bag_eq(query, 'VALUES (1), (2)', 'an index loses no match of cells in ' || column_name) FROM searches;
SELECT matches(plan_of(query), 'Bitmap Index Scan', 'on plain values, cells use the index') FROM searches WHERE column_name = 'plain';
SELECT throws_ok(replace(query, 'b[8]', 'b[8], a[9]'), '42804', NULL, 'and it hides no error') FROM searches WHERE column_name = 'plain';
RESET enable_seqscan;

-- Stored rules are data: these forms must not change, and must be read as they are now.
CREATE VIEW forms(rule, printed) AS VALUES
    ('open[2] < close[1] < open[1] < close[2]', '{close[1]<open[1],"open[1]<close[2],close[1]>open[2]"}'),
    ('close[2] > open[1] > close[1] > open[2]', '{close[1]<open[1],"open[1]<close[2],close[1]>open[2]"}'),
    ('x[5] < X[1], x[6] < x[2]', '{x[1],x[2],x[3],x[4],x[1]>x[5],x[2]>x[6]}'),
    ('Z[3] >= lim [ 1 ], z[1] = a[3], n[3]', '{"lim[1],Z[1]",a[2],"Z[1]=a[3],lim[1]<=Z[3],n[3]"}');
SELECT is(opkm_rule(rule)::text, printed, rule || ' is stored as ' || printed) FROM forms;
SELECT is(opkm_rule(array_to_string(printed::refcursor[], ','))::text, printed, rule || ' reads back') FROM forms;
SELECT is(profile_of(ARRAY(SELECT r FROM (VALUES (9, 5), (4, 10), (11, 12)) AS r(open, close)),
                     '{close[1]<open[1],"open[1]<close[2],close[1]>open[2]"}'::refcursor[]), '{0,2}', 'a stored rule searches');

CREATE VIEW fullest AS SELECT string_agg(format('a[%s] < b[%1$s]', 2 * n), ',') AS rule FROM generate_series(1, 32) AS n;
SELECT is(ROW(cardinality(p), opkm_count(array_fill('(2,1)'::pair, ARRAY[66]), p), opkm_rule(array_to_string(p, ','))::text = p::text)::text,
          '(64,3,t)', '64 cells in 64 rows, some of which have none')
FROM fullest, opkm_rule(rule) AS p;

SELECT throws_ok(format('SELECT opkm_rule(%L)', rule), state::char(5), NULL, left(rule, 40))
FROM (VALUES ('close > close[1]', '22P02'), ('a[1] < b', '22P02'), ('a[1] < a[2] <', '22P02'), ('a[0] < a[1]', '22P02'),
             ('a[-1] < a[1]', '22P02'), ('a[x] < a[1]', '22P02'), ('a[2] > a[1] * 2', '22P02'), ('a[1] < a[65]', '54000'),
             ((TABLE fullest) || ', c[1]', '54000'), ('a[1] < b[1] <= A[1]', '22023'), ('a[1], b[1]', '22023')) AS bad(rule, state);

CREATE FUNCTION complaint(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    hint text;
BEGIN
    EXECUTE query;
    RETURN 'none';
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RETURN concat_ws(' ', SQLSTATE, SQLERRM, hint);
END $$;

SELECT matches(complaint(format('SELECT opkm_rule(%L)', rule)), 'count forward', 'the hint for ' || rule)
FROM unnest('{"close > close[1]","close[0] > close[1]"}'::text[]) AS rule;
SELECT matches(complaint($$SELECT opkm_rule('a[2] > a[1] - b[1]')$$), 'no arithmetic', 'the hint for a difference');
SELECT is(opkm_locate(a, a.*, opkm_rule('b[2] < b[1]')), '{1}', 'an alias that is also a column') FROM (VALUES (1, 2), (2, 1)) AS a(a, b);
SELECT matches(complaint(format(call, value, 'opkm_rule(''a[1] < b[1]'')') || format(' FROM (VALUES %s) AS r(%s)', rows, columns)), expected,
               format('%s: %s', substring(call FROM 'opkm_\w+'), expected))
FROM (VALUES ('r', 'a, c', '(1, 2)', '^42703 .*"b".* has a, c'), ('ROW(a, b)', 'a, b', '(1, 2)', '^42703 .* has f1, f2 .*alias'),
             ('r', 'a, b, "B"', '(1, 2, 3)', '^42702 .*"b" and "B"'), ('a', 'a', '(1)', '^42804 .*alias'),
             ('r', 'a, b', '(1, current_date)', '^42804 .*integer.*date'), ('r', 'a, b', '(current_date, now())', '^42804'),
             ('r', 'a, b', $$(name 'x', name 'y' COLLATE "POSIX")$$, '^42804 .*COLLATE'),
             ('r', 'a, b', $$(1, 'high')$$, '^22P02 "high" in column "b"'), ('r', 'a, b', $$(1, 'true'::jsonb)$$, '^22P02'),
             ('r', 'a, b', '(1e400, 1::float8)', '^22003'), ('r', 'a, b', $$('1'::json, '2'::json)$$, '^42883')) AS faults(value, columns, rows, expected),
     unnest(ARRAY['SELECT opkm_count(ARRAY[%s], %s)', 'SELECT opkm_locate(1, %s, %s)', 'SELECT opkm_match_end(%s, %s) OVER ()']) AS call;
SELECT throws_ok($$SELECT opkm_count('{}'::pair[], opkm_rule('a[1] < c[1]'))$$, '42703', NULL, 'a named type is checked without a row');
SELECT throws_ok($$SELECT opkm_locate(i, r, opkm_rule('f1[1] < f1[2]')) FROM (VALUES (1, ROW(1)), (2, ROW(1.5))) AS rows(i, r)$$,
                 '42804', NULL, 'records of one series must keep their types');

SELECT * FROM finish();
