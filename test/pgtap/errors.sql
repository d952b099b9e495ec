-- Every function raises the documented SQLSTATE for every kind of bad input.
\ir support/setup.sql
SELECT no_plan();

-- In a call, %1$s is the text, %2$s the pattern and %3$s is k or n.
CREATE TABLE calls (call text, is_column bool, has_pattern bool, has_k bool);
INSERT INTO calls
SELECT format('SELECT %s(%%s, %%s, %%s)', name), false, true, true
FROM unnest('{opkm_matches,opkm_contains,opkm_count,opkm_search,opkm_best}'::text[]) AS name
UNION ALL
SELECT format('SELECT %s(%%s, %%s)', name), false, true, false
FROM unnest('{opkm_distance,opkm_mismatches}'::text[]) AS name
UNION ALL
SELECT format('SELECT %s(%%s)', name), false, false, false
FROM unnest('{opkm_shape,opkm_sparkline}'::text[]) AS name
UNION ALL
SELECT format('SELECT %s FROM unnest(%%1$s) WITH ORDINALITY AS rows(v, i)', call), true, true, true
FROM unnest(ARRAY['opkm_matches_agg(v, %2$s, %3$s)', 'opkm_locate(i, v, %2$s, %3$s)',
                  'opkm_match_start(v, %2$s, %3$s) OVER ()', 'opkm_match_end(v, %2$s, %3$s) OVER ()',
                  'opkm_match_number(v, %2$s, %3$s) OVER ()']) AS call;

CREATE FUNCTION raises(call text, state text, t text = 'ARRAY[1,2]', p text = 'ARRAY[1,2]', k text = '1')
RETURNS text LANGUAGE sql AS $$
    SELECT throws_ok(format(call, t, p, k), state::char(5), NULL, format(call, t, p, k))
$$;

SELECT lives_ok(format(call, 'ARRAY[1,2]', 'ARRAY[1,2]', 1), 'good input passes: ' || call) FROM calls;

SELECT raises(call, '22023', k => '-1') FROM calls WHERE has_k;
SELECT raises(call, state, p => p)
FROM calls, (VALUES ('22023', $$'{}'::int[]$$), ('22023', $$'{NULL,NULL}'::int[]$$),
                    ('22023', $$'{NaN,NULL}'::float8[]$$), ('2202E', 'ARRAY[[1],[2]]'),
                    ('22P02', $$'{1,x}'::text[]$$), ('42883', $$'{1,2}'::json[]$$),
                    ('54000', 'array_fill(1, ARRAY[1000001])')) AS bad(state, p)
WHERE has_pattern;
SELECT raises(call, state, t => t)
FROM calls, (VALUES ('22P02', $$'{1,x}'::text[]$$), ('22P02', $$'{x}'::varchar[]$$),
                    ('22003', $$'{1,1e999999}'::text[]$$), ('42883', $$'{1,2}'::json[]$$)) AS bad(state, t);
SELECT raises(call, '2202E', t => 'ARRAY[[1],[2]]') FROM calls WHERE NOT is_column;
SELECT raises(call, '22023', t => t) FROM calls, unnest(ARRAY['ARRAY[1]', 'ARRAY[1,2,3]']) AS t
WHERE has_pattern AND NOT has_k;

CREATE FUNCTION hint_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    hint text;
BEGIN
    EXECUTE query;
    RETURN NULL;
EXCEPTION WHEN invalid_text_representation THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RETURN hint;
END $$;

-- A driver sends back a rule that it read as strings.
SELECT alike(hint_of(query), '%::refcursor[]%', query)
FROM calls, unnest(ARRAY[opkm_rule('<')::text, opkm_rule('inf >= nan')::text, '{NULL,close[1]<open[1]}']) AS rule,
     unnest('{"",::text[],::varchar[]}'::text[]) AS type,
     format(call, 'ARRAY[1,2]::float8[]', quote_literal(rule) || type, 0) AS query
WHERE has_pattern;
SELECT alike(hint_of($$SELECT opkm_matches('{1,2}', '{a,a<b}')$$), '%::refcursor[]%', 'a rule among two literals');
SELECT alike(hint_of($$SELECT opkm_rule(opkm_rule('< >')::text)$$), '%::refcursor[]%', 'a rule that is parsed again');
SELECT alike(hint_of($$SELECT opkm_rule('{NULL,1,2}')$$), '%ARRAY[%', 'but not a pattern of values');
SELECT is(opkm_count(ARRAY[1,2,1], opkm_rule('a < b')::text[]::refcursor[]), 1, 'the hint''s cast works');
SELECT unalike(hint_of(format('SELECT opkm_count(%s)', arguments)), '%refcursor%', 'no rule in ' || arguments)
FROM unnest(ARRAY[$$ARRAY[1], '{1,n/a}'$$, $$ARRAY[1], '{1,<5}'$$, $$ARRAY['a','a<b'], '{1}'$$]) AS arguments;

SELECT unnest(ARRAY[raises(call, '22004', p => 'NULL::int[]'), raises(call, '22004', k => 'NULL'),
                    raises(call, '22004', k => 'nullif(i::int, 2)'), raises(call, '22023', k => 'i::int'),
                    raises(call, '22023', p => 'ARRAY[0, i]')])
FROM calls WHERE is_column;

SELECT lives_ok(format(call, 'ARRAY[1,2]', 'ARRAY[round(1, i::int), 2]', 0), '1.0 is 1.00: ' || call)
FROM calls WHERE is_column;

SELECT throws_ok(format('SELECT opkm_match_number(i, ARRAY[1], 0, %s) OVER () FROM generate_series(1, 2) AS i', overlap),
                 state::char(5), NULL, 'overlap is ' || overlap)
FROM (VALUES ($$'all'$$, '22023'), ('NULL', '22004'), ($$('{first}'::opkm_overlap[])[i]$$, '22004'),
             ($$('{first,best}'::opkm_overlap[])[i]$$, '22023')) AS bad(overlap, state);

-- Here %2$s is the swing and %3$s says whether it is relative.
CREATE VIEW turn_calls(call, is_column) AS
SELECT 'SELECT opkm_turns(%s, %s, %s)', false
UNION ALL
SELECT format('SELECT %s(v, %%2$s, %%3$s) OVER () FROM unnest(%%1$s) WITH ORDINALITY AS rows(v, i)', name), true
FROM unnest('{opkm_turn,opkm_turn_delay}'::text[]) AS name;

SELECT raises(call, state, t, swing, 'false')
FROM turn_calls, (VALUES ('22023', 'ARRAY[1,2]', '-1'), ('22023', 'ARRAY[1,2]', $$'NaN'$$), ('22023', 'ARRAY[now()]', '-1e-9'),
                         ('42804', 'ARRAY[current_date]', '1'), ('42804', 'ARRAY[true]', '1'),
                         ('42804', $$'{true,false}'::jsonb[]$$, '1'), ('22P02', $$'{1,true}'::jsonb[]$$, '0'),
                         ('22P02', $$'{1,x}'::text[]$$, '0'), ('42883', $$'{1,2}'::json[]$$, '0')) AS bad(state, t, swing);
SELECT raises(call, '2202E', 'ARRAY[[1],[2]]', '0', 'false') FROM turn_calls WHERE NOT is_column;
SELECT raises(call, state, 'ARRAY[1,2]', swing, relative)
FROM turn_calls, (VALUES ('22004', 'NULL', 'false'), ('22004', '0', 'NULL'), ('22004', 'nullif(i, 2)', 'false'),
                         ('22023', '1 - i', 'false'), ('22023', '0', 'i = 1')) AS bad(state, swing, relative)
WHERE is_column;

SELECT throws_like(format('SELECT opkm_locate(key, v, ARRAY[1,2], 0) FROM (VALUES %s) AS rows(key, v)', rows),
                   'key % occurs more than once%', 'one key twice: ' || rows)
FROM unnest(ARRAY['(1, 1), (2, 2), (1, 3)', '(1, 1), (1, NULL)', '(1, NULL), (0, 1), (1, NULL)',
                  '(1.0, 1), (1.00, 2)', $$('a', 1), ('a', 2)$$]) AS rows;
SELECT throws_ok('SELECT opkm_locate(1, v, ARRAY[1], 0) FROM generate_series(1, 2) AS v', '22023', NULL,
                 'one key twice');
SELECT throws_ok('SELECT opkm_locate(point(1, 2), 1, ARRAY[1], 0)', '42883', NULL, 'a key with no ordering');
SELECT throws_ok($$SELECT opkm_matches('1,2', '{1}')$$, '22P02', NULL, 'a literal that is no array');
SELECT throws_like($$SELECT opkm_count(array_fill('1'::text, ARRAY[5000], ARRAY[0]) || 'x'::text, '{1,2}')$$,
                   '"x" at position 5000 of the text%', 'a position in a later block');

SELECT is(opkm_count(array_fill(1, ARRAY[1000001]), array_fill(1, ARRAY[1000000])), 2, 'the longest pattern');

SELECT * FROM finish();
