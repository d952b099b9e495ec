-- Numbers and shapes in rules: examples, the stored form, each kind of column, the index and the errors.
-- cells.sql holds every function to the brute force on such rules.
\ir support/setup.sql
SELECT no_plan();

SELECT is(profile_of(t, opkm_rule(rule)), profile, format('%s on %s', rule, t)) FROM (VALUES
    ('x[1] >= 50, x[2] >= 50, x[3] >= 50', '{3,4,70,60,80}'::int[], '{2,1,0}'::int[]),
    ('z[1] > 2, z[2] > 2, z[3] > 2', '{0,1,0,3,NULL,5}', '{3,2,2,1}'),
    ('5 < x[1] < x[2] < x[3]', '{1,2,6,7}', '{2,1}'),
    ('-1.5 <= z[1] < z[2] <= 1.5', '{-2,-1,1,2}', '{1,0,1}'),
    ('x[2] > 0', '{NULL,1,NULL}', '{0,1}'),
    ('1 < x[1] < 2', '{1,2}', '{1,1}'),
    ('x{1,3,2}', '{10,30,20,25}', '{0,2}')) AS examples(rule, t, profile);
SELECT is(opkm_mismatches('{1,7,6,9}'::int[], opkm_rule('5 < x[1] < x[2], x[3] < x[4] < 9')), '{1,4}', 'a cell out of bounds is the one to ignore');

SELECT results_eq(format('SELECT start_pos, end_pos FROM opkm_search(%L::int[], opkm_rule(%L), 0, ''streak'')', t, rule), 'VALUES ' || streaks,
                  'streaks of ' || rule)
FROM (VALUES ('x[1] > 10', '{2,14,15,13,4,12}', '(2,4), (6,6)'), ('<', '{1,2,3,0,4}', '(1,3), (4,5)'),
             ('> <', '{5,1,6,2,7}', '(1,3), (3,5)')) AS examples(rule, t, streaks);
SELECT is(array_agg(n), '{1,1,1,2,2}', 'a row that two streaks share belongs to the earlier')
FROM (SELECT opkm_match_number(v, opkm_rule('> <'), 0, 'streak') OVER () FROM unnest('{5,1,6,2,7}'::int[]) AS v) AS s(n);
SELECT results_eq($$SELECT * FROM opkm_search(array_fill(1, ARRAY[10000]), opkm_rule('x[1] = 1'), 0, 'streak')$$, 'VALUES (1, 10000, 0)',
                  'a streak across blocks');

SELECT is(opkm_rule(shape)::text, opkm_rule(chain)::text, shape || ' means ' || chain) FROM (VALUES
    ('close{1,3,2}', 'close[1] < close[3] < close[2]'), ('close{20.5,NULL,20.5,NULL}', 'close[1] = close[3], close[4]'),
    ('close{< <= >}', 'close[1] < close[2] <= close[3] > close[4]'),
    ('x' || '{1e+100,NaN,-Infinity,-0,0,1e-07}'::float8[]::text, 'x[3] < x[4] = x[5] < x[6] < x[1]')) AS forms(shape, chain);
SELECT is(profile_of(t, opkm_rule('x' || p::text)), brute_profile(t, p), 'a shape is the array pattern ' || p::text)
FROM random_series(200, 5, 0.03) AS t, unnest('{6,9,64}'::int[]) AS m, random_series(m, 7, 0.2) AS p;

-- Stored rules are data: these forms, which are format 4, must not change.
CREATE VIEW forms(rule, printed) AS VALUES
    ('t[1] > 25', '{t[1]>25}'),
    ('-1.5 <= z[1] < z[2] <= +1.50', '{z[1]>=-1.5,"z[1]<z[2],z[2]<=+1.50"}'),
    ('5 = x[2], 3 < x[2], x[2] > 4, x[2] < 9', '{x[1],"x[2]>4,x[2]=5,x[2]<9"}'),
    ('high{1,2,3}, low{3,2,1}, volume[3] > 1e6',
     '{"high[1],low[1]","high[1]<high[2],low[1]>low[2]","high[2]<high[3],low[2]>low[3],volume[3]>1e6"}');
SELECT is(opkm_rule(rule)::text, printed, rule || ' is stored as ' || printed) FROM forms;
SELECT is(opkm_rule(array_to_string(printed::refcursor[], ','))::text, printed, rule || ' reads back') FROM forms;
SELECT is(profile_of(ARRAY[-2,-1,1,2], '{z[1]>=-1.5,"z[1]<z[2],z[2]<=+1.50"}'::refcursor[]), '{1,0,1}', 'a stored rule searches');
SELECT is(profile_of(ARRAY(SELECT generate_series(1, 65)), opkm_rule(string_agg(format('%s <= x[%1$s] < %1$s.5', n), ','))), '{0,64}',
          'numbers do not count as cells') FROM generate_series(1, 64) AS n;

-- Each operator, with each number, on each type, as the server compares them. Values come as rows and alone.
CREATE TABLE comparisons AS
SELECT operator, number, opkm_rule(format('x[1] %s %s', operator, number)) AS p
FROM unnest('{<,<=,=,>=,>}'::text[]) AS operator,
     unnest('{0,-0.0,2,2.5,-2.5,0.1,1e-30,32767,1e30,-1e30,9007199254740993,9223372036854775807,9223372036854775807.5,
              -9223372036854775808,-9223372036854775808.5,0.10000000000000000001}'::text[]) AS number;
CREATE FUNCTION check_type(type text, series text, compared text) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT bag_eq(format(query, rows), format($q$
               SELECT operator, number, i FROM comparisons, %s, LATERAL (SELECT (%s), number::%s) AS s(a, b)
               WHERE a <> 'NaN' AND CASE operator WHEN '<' THEN a < b WHEN '<=' THEN a <= b WHEN '=' THEN a = b WHEN '>=' THEN a >= b ELSE a > b END$q$,
               rows, CASE type WHEN 'jsonb' THEN 'x #>> ''{}''' ELSE 'x' END || ')::' || compared || ' + (0', compared), format('%s, %s', type, label))
    FROM format('(SELECT i::int, x FROM unnest(%L::%s[]) WITH ORDINALITY AS s(x, i)) AS r', series, type) AS rows, (VALUES
        ('an array', 'SELECT operator, number, opkm_matches(t, p) FROM comparisons, (SELECT array_agg(x) FROM %s) AS s(t)'),
        ('an array of rows', 'SELECT operator, number, opkm_matches(t, p) FROM comparisons, (SELECT array_agg(r) FROM %s) AS s(t)'),
        ('a column', 'SELECT operator, number, unnest(opkm_locate(i, x, p)) FROM comparisons, %s GROUP BY 1, 2'),
        ('a window', 'SELECT operator, number, i FROM (SELECT *, opkm_match_end(x, p) OVER (PARTITION BY operator, number ORDER BY i) AS d
                                                       FROM comparisons, %s) AS s WHERE d = 0')) AS checks(label, query)
$$;
CREATE DOMAIN level AS int;
SELECT check_type(type, series, compared) FROM (VALUES
    ('int2', '{0,2,3,-2,-3,NULL,32767,-32768}', 'numeric'), ('level', '{0,2,3,-2,-3,NULL,2147483647,-2147483648}', 'numeric'),
    ('int8', '{0,2,-3,NULL,9007199254740992,9007199254740993,9223372036854775807,-9223372036854775808}', 'numeric'),
    ('float4', '{0,-0,2.5,0.1,1e30,NULL,NaN,Infinity,-Infinity}', 'float8'),
    ('float8', '{0,-0,2.5,0.1,1e30,NULL,NaN,Infinity,-Infinity,9007199254740992}', 'float8'),
    ('numeric', '{0,2.00,2.5,-2.5,0.1,1e30,NULL,NaN,9007199254740993}', 'numeric'),
    ('numeric', '{0,2,0.1,0.10000000000000000001,0.10000000000000000002,NULL,9223372036854775807.5,1e-2000}', 'numeric'),
    ('text', '{0,2.0,2.5,-3,1e-1,NULL,NaN,9223372036854775807}', 'numeric'),
    ('jsonb', '{0,2.0,"\"2.5\"",-3,0.1,NULL,"null",9223372036854775807}', 'numeric')) AS types(type, series, compared);

SELECT results_eq(format($q$SELECT first_key, last_key, ignored::text FROM opkm_find(ARRAY[40,30,20,10], %s, opkm_rule('5 < f1[1] < f1[2]'), 1)$q$, series),
                  $$VALUES (10, 20, '{10}'), (20, 30, '{}'), (30, 40, '{40}')$$, 'opkm_find on ' || series)
FROM unnest(ARRAY['ARRAY[2,7,6,1]::int2[]', 'ARRAY[2,7,6,1]::float4[]', 'ARRAY[2,7,6,1]::numeric[]', 'ARRAY[2,7,6,1]::text[]',
                  $$'{2,7,6,1}'::jsonb[]$$, 'ARRAY[ROW(2),ROW(7),ROW(6),ROW(1)]']) AS series;
SELECT results_eq($$SELECT first_key, correlation FROM opkm_closest(ARRAY[1,2,3,4], ARRAY[1,2,6,7], opkm_rule('5 < x[1] < x[2]'))$$,
                  'VALUES (3, NULL::float8)', 'opkm_closest');

SELECT is(profile_of(ARRAY[0.1::float8], opkm_rule('0.1 < x[1] >= 0.10000000000000000001')), '{1}', 'two bounds that are one float');
SELECT is(profile_of(ARRAY(SELECT r FROM (VALUES (9007199254740993, 0::float8)) AS r(a, b)), opkm_rule(rule)), profile, rule)
FROM (VALUES ('b[1] < 9007199254740992 < a[1]', '{0}'::int[]), ('b[1] < a[1] > 9007199254740992', '{1}')) AS cases(rule, profile);
SELECT is(ARRAY[opkm_count(ARRAY[2,3], p), opkm_count(ARRAY[ROW(2.6)], p), opkm_count(ARRAY[2.6,2.4]::float8[], p), opkm_count(ARRAY[ROW(3)], p)],
          '{1,1,1,1}', 'one rule on several types in one query') FROM opkm_rule('f1[1] > 2.5') AS p, generate_series(1, 2);

-- Longer rules on plain values, across blocks and in parallel, against the same rule on rows.
CREATE TABLE readings AS SELECT i::int, v FROM unnest(random_series(9000, 9, 0.02)) WITH ORDINALITY AS s(v, i);
ANALYZE readings;
CREATE VIEW rising(p) AS SELECT opkm_rule('2 < v[1] < v[2] <= v[3] < 7.5');
CREATE TABLE expected AS SELECT opkm_locate(i, readings, p, 1) AS starts FROM readings, rising;
SELECT cmp_ok(cardinality(starts), '>', 1000, 'the rule often matches') FROM expected;
SELECT is(ARRAY(SELECT opkm_matches(ARRAY(SELECT v FROM readings ORDER BY i), p, 1)), starts, 'a long array') FROM rising, expected;
CALL favour_parallel_plans();
SELECT unnest(ARRAY[matches(plan_of(query), 'Partial Aggregate', 'a parallel plan'), results_eq(query, 'TABLE expected', 'in parallel, on ' || value)])
FROM unnest('{v::int2,v::float4,v::numeric,v::text,to_jsonb(v)}'::text[]) AS value,
     format('SELECT opkm_locate(i, %s, p, 1) FROM readings, rising', value) AS query;
SET max_parallel_workers_per_gather = 0;

-- The index knows only the order of the cells, so it may keep too many rows, but must lose none.
CREATE TABLE indexed AS SELECT id, random_series(30 + 0 * id, 9, 0.02) AS t FROM generate_series(1, 600) AS id;
CREATE INDEX ON indexed USING gin (t opkm_ops (length = 4));
ANALYZE indexed;
CREATE TABLE searches AS
SELECT rule, k, format('SELECT id FROM indexed WHERE opkm_contains(t, opkm_rule(%L), %s)', rule, k) AS query,
       ARRAY(SELECT id FROM indexed WHERE opkm_count(t, opkm_rule(rule), k) > 0) AS ids
FROM unnest(ARRAY['x{1,2,3,4}, x[1] > 1', 'x[1] > 5, x[2] > 5, x[3] > 5, x[4] > 5', 'x[1] = 5, x[2] < 5 < x[3], x[4] = 5',
                  'x{4,3,2,1}, x[5] > 4, x[6] <= 3', 'x[1] > 7, x{NULL,1,4,2,3}']) AS rule, generate_series(0, 1) AS k;
SELECT ok(bool_and(cardinality(ids) > 0), 'each search finds rows') FROM searches;
SET enable_seqscan = off;
SELECT bag_eq(query, ids, format('the index loses no row of %s, k = %s', rule, k)) FROM searches;
SELECT matches(plan_of(query), 'Bitmap Index Scan', 'the index serves ' || rule) FROM searches WHERE rule LIKE '%{%' AND k = 0;
RESET enable_seqscan;

SELECT throws_ok(format('SELECT opkm_rule(%L)', rule), state::char(5), NULL, left(rule, 40))
FROM (VALUES ('a < 5', '22P02'), ('x[1] < 1 < 2', '22P02'), ('x[1] < Infinity', '22P02'), ('x[1] < NaN', '22P02'), ('x[1] < 2 * 3', '22P02'),
             ('x{}', '22P02'), ('x{1,2', '22P02'), ('x{<,>}', '22P02'), ('x{{1,2},{3,4}}', '22P02'), ('a < b, x{1,2}', '22P02'),
             ('x[1] < 1e10000', '22003'), ('x[1] < ' || repeat('1', 1001), '22003'),
             ('5 < x[1] <= 5', '22023'), ('a[1] > 5, b[2] < 3, a[1] <= b[2]', '22023'), ('x{1}', '22023'), ('x{1,2}, x{>}', '22023'),
             ('x' || array_fill(1, ARRAY[65])::text, '54000'), ('x{' || repeat('< ', 64) || '}', '54000'),
             (format('x%s, y%1$s', array_fill(1, ARRAY[33])), '54000')) AS bad(rule, state);
SELECT throws_ok(format(call, value, 'opkm_rule(''f1[1] < 1e400'')'), state::char(5), NULL, format('%s on %s', substring(call FROM 'opkm_\w+'), value))
FROM (VALUES ('current_date', '42804'), ('ROW(true)', '42804'), ('1::float8', '22003'), ($$text 'up'$$, '22P02'),
             ($$jsonb 'true'$$, '22P02'), ($$ROW(jsonb '"up"')$$, '22P02')) AS bad(value, state),
     unnest(ARRAY['SELECT opkm_count(ARRAY[%s], %s)', 'SELECT opkm_locate(1, %s, %s)', 'SELECT opkm_match_end(%s, %s) OVER ()']) AS call;

SELECT * FROM finish();
