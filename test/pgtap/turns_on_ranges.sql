-- Checks turning points on highs and lows, and with a swing for each row: examples, random series against a
-- brute force, the forms of a call, and errors.
\ir support/setup.sql
\ir support/turns.sql
SELECT no_plan();

SELECT is(turns(highs::numeric[], swing, relative, lows::numeric[]), expected, what)
FROM (VALUES ('a row that moves the peak does not end it', '{100,103,106,109}', '{94,97,100,103}', 0.05, true, '(1,-1,2) (4,1,)'),
             ('of two in one row, the peak', '{10,12,11,9}', '{8,5,7,8}', 3, false, '(2,1,3) (3,-1,)'),
             ('a row that equals the peak can end it', '{1,9,9}', '{1,8,2}', 3, false, '(1,-1,2) (2,1,3) (3,-1,)'),
             ('a row that lacks either is skipped', '{1,9,NULL,20,NaN,8}', '{1,8,0,NaN,0,2}', 3, false, '(1,-1,2) (2,1,6) (6,-1,)'),
             ('positions are those of the highs', '[-1:2]={10,12,11,9}', '[7:10]={8,5,7,8}', 3, false, '(0,1,1) (1,-1,)'),
             ('one row', '{9}', '{1}', 0, false, NULL), ('no row', '{}', '{}', 0, false, NULL)
     ) AS examples(what, highs, lows, swing, relative, expected);

SELECT is(turns_of_rows(array_agg(v), array_agg(greatest(0.2 * abs(v), 0.5)), false, NULL), '(1,1,2) (2,-1,7) (7,1,)', 'a swing with a floor')
FROM unnest('{10,0,0.01,0,0.01,0,10}'::numeric[]) AS v;
SELECT is(turns_of_rows(t::int[], swings::float8[], false, NULL), expected, what)
FROM (VALUES ('the swing of the extreme''s row counts', '{0,9,7,5}', '{1,4,0,0}', '(1,-1,2) (2,1,4) (4,-1,)'),
             ('and of equal extremes the first', '{0,9,9,7}', '{1,4,1,1}', '(1,-1,2) (2,1,)'),
             ('the later extreme can be the first turn', '{0,5,3,4}', '{9,2,9,0}', '(2,1,3) (3,-1,)'),
             ('an infinite swing, then a finite one', '{0,5,1,6,1}', '{1,Infinity,1,2,1}', '(1,-1,2) (4,1,5) (5,-1,)')
     ) AS examples(what, t, swings, expected);

CREATE TABLE cases AS
SELECT *, brute_turns(highs, array_fill(swing, ARRAY[cardinality(highs)]), relative, lows) AS on_ranges,
       brute_turns(highs, swings, relative, highs) AS by_row, brute_turns(highs, swings, relative, lows) AS on_ranges_by_row
FROM (SELECT id, id % 2 = 0 AS relative, unit * (id % 7) AS swing,
             array_agg(CASE WHEN random() >= id % 3 * 0.08 THEN middle + floor(random() * spread)::int END) AS highs,
             array_agg(CASE WHEN random() >= id % 3 * 0.08 THEN middle - floor(random() * spread)::int END) AS lows,
             array_agg(unit * floor(random() * 9)::int) AS swings
      FROM generate_series(1, 250) AS id, cast(CASE id % 2 WHEN 0 THEN 0.25 ELSE 1.5 END AS numeric) AS unit,
           cast(1 + id % 5 AS int) AS spread,
           LATERAL (SELECT v - 8 FROM unnest(random_series(1 + id % 31, 3 + id % 23)) AS v) AS series(middle)
      GROUP BY id, unit) AS drawn;

SELECT cmp_ok(least(count(on_ranges), count(by_row), count(on_ranges_by_row)), '>', 170::bigint, 'most random series have turns')
FROM cases;
SELECT is_empty(format('SELECT * FROM cases WHERE ' || disagreement, format(form, 'highs'), format(form, 'lows')),
                what || ': ' || format(form, 't'))
FROM unnest(ARRAY['%s::int2[]', '%s', '%s::int8[]', '%s::float4[]', $$array_replace(%s::float8[], NULL, 'NaN')$$, '%s::numeric[]',
                  '%s::text[]', $$array_replace(%s::text[], NULL, 'null')::jsonb[]$$]) AS form,
     (VALUES ('lows', 'turns(%s, swing, relative, %s) IS DISTINCT FROM on_ranges'),
             ('swings', 'turns_of_rows(%s, swings, relative, NULL) IS DISTINCT FROM by_row'),
             ('both', 'turns_of_rows(%s, swings, relative, %s) IS DISTINCT FROM on_ranges_by_row')) AS checks(what, disagreement);
SELECT is_empty(format('SELECT * FROM cases WHERE swing = 0 AND on_ranges IS DISTINCT FROM
                        turns(ARRAY(SELECT %1$s FROM unnest(highs) AS v), 0, relative, ARRAY(SELECT %1$s FROM unnest(lows) AS v))', value),
                value)
FROM unnest(ARRAY[$$date '2024-01-01' + v$$, $$v * interval '1 s'$$, 'int4send(v + 20)']) AS value;
SELECT is_empty('SELECT * FROM cases WHERE turns(highs, swing, relative, highs) IS DISTINCT FROM turns(highs, swing, relative)',
                'with the low equal to the high, all is as without');

CREATE FUNCTION starting_at(lower int, t int[]) RETURNS int[] LANGUAGE sql AS $$
    SELECT format('[%s:%s]=%s', lower, lower + cardinality(t) - 1, t)::int[]
$$;
SELECT is_empty($$
    SELECT * FROM cases WHERE on_ranges IS DISTINCT FROM (
        SELECT string_agg(ROW(pos + id, turn, known_pos + id)::text, ' ')
        FROM opkm_turns(starting_at(1 - id, highs), swing, relative, starting_at(id, lows)))
$$, 'other lower bounds');

-- Each case is a partition, with missing rows between its own, so that the rows read ahead spill to disk.
SET work_mem = '64kB';
SELECT set_eq($$
    SELECT id, string_agg(ROW(i / 100, turn, (i + delay) / 100)::text, ' ') FILTER (WHERE turn IS NOT NULL)
    FROM (SELECT id, i, opkm_turn(high, swing, relative, low) OVER w, opkm_turn_delay(high, swing, relative, low) OVER w
          FROM (SELECT id, i, relative, repeat(' ', 500) || CASE WHEN i % 100 = 0 THEN highs[i / 100] END AS high,
                       repeat(' ', 500) || lows[i / 100] AS low, coalesce(swings[i / 100], 0) AS swing
                FROM cases, generate_series(1, 100 * cardinality(highs)) AS i WHERE id <= 30 OFFSET 0) AS rows
          WINDOW w AS (PARTITION BY id ORDER BY i)) AS marked(id, i, turn, delay) GROUP BY id
$$, 'SELECT id, on_ranges_by_row FROM cases WHERE id <= 30', 'rows that spill');
RESET work_mem;

SELECT results_eq(format('SELECT turn FROM opkm_turns(%s)', arguments), ARRAY[1, -1], arguments)
FROM unnest(ARRAY['text => ARRAY[10,12,11,9], relative => false, swing => 3, low => ARRAY[8,5,7,8]',
                  $$ARRAY[10,12,11,9], '3', 'false', low => '{8,5,7,8}'$$,
                  'ARRAY[9,1]', $$ARRAY[9,1], '3'$$, 'ARRAY[9,1], 3', 'ARRAY[9,1], relative => true', $$ARRAY[9,1], '3', 'false'$$,
                  'text => ARRAY[9,1], swing => 3']) AS arguments;
SELECT is_empty(format('SELECT opkm_turns(ARRAY[9,1], %s)', arguments), 'a NULL argument gives no rows: ' || arguments)
FROM unnest(ARRAY['NULL', 'NULL, NULL', '0, false, NULL']) AS arguments;
SELECT results_eq(format('SELECT abs(%s(%s) OVER ())::int FROM unnest(ARRAY[9,1]) AS v LIMIT 1', name, arguments), ARRAY[1],
                  format('%s(%s)', name, arguments))
FROM unnest('{opkm_turn,opkm_turn_delay}'::text[]) AS name,
     unnest(ARRAY['v, 3, false, low => v', 'low => v, relative => false, swing => 3, value => v', $$v, '3', 'false', '1'$$,
                  'v', 'v, 3', $$v, '3'$$, $$v::text, '3'$$, 'v, relative => true', 'swing => 3, value => v']) AS arguments;

-- In a call, %1$s are the highs, %2$s the swing, %3$s says whether it is relative, and %4$s are the lows.
CREATE VIEW calls(call, is_column) AS
SELECT 'SELECT opkm_turns(%s, %s, %s, %s)', false
UNION ALL
SELECT format('SELECT %s(high, %%2$s, %%3$s, low) OVER () FROM unnest(%%1$s, %%4$s) WITH ORDINALITY AS rows(high, low, i)', name), true
FROM unnest('{opkm_turn,opkm_turn_delay}'::text[]) AS name;

SELECT throws_ok(query, state::char(5), NULL, query)
FROM calls, (VALUES ('22023', 'ARRAY[5,5]', '0', 'ARRAY[5,6]'), ('22023', 'ARRAY[5.0]', '0', 'ARRAY[5.1]'),
                    ('22023', $$'{9}'::text[]$$, '0', $$'{10}'::text[]$$), ('22023', 'ARRAY[1]', '-1', 'ARRAY[1]'),
                    ('22P02', $$'{9}'::text[]$$, '0', $$'{x}'::text[]$$), ('22P02', $$'{9}'::jsonb[]$$, '0', $$'{true}'::jsonb[]$$),
                    ('42804', 'ARRAY[true]', '1', 'ARRAY[false]'), ('42883', 'ARRAY[2]', '0', 'ARRAY[1.5]')) AS bad(state, highs, swing, lows),
     format(call, highs, swing, 'false', lows) AS query;
SELECT throws_ok(query, state::char(5), NULL, query)
FROM calls, (VALUES ('22023', 'ARRAY[1]'), ('22023', 'ARRAY[1,1,1]'), ('22023', $$'{}'$$), ('2202E', 'ARRAY[[1],[1]]')) AS bad(state, lows),
     format(call, 'ARRAY[2,2]', 0, 'false', lows) AS query
WHERE NOT is_column;

-- A bad swing raises an error in a row that is read ahead, in one that is no extreme, and in one that is skipped.
SELECT throws_ok(query, state::char(5), NULL, query)
FROM calls, generate_series(2, 4) AS bad_row,
     (VALUES ('22004', 'CASE i WHEN %s THEN NULL ELSE 9 END', 'false'), ('22023', 'CASE i WHEN %s THEN -1 ELSE 9 END', 'false'),
             ('22023', $$CASE i WHEN %s THEN 'NaN'::float8 ELSE 9 END$$, 'false'), ('22023', '9', 'i = %s')) AS bad(state, swing, relative),
     format(call, 'ARRAY[1,3,2,NULL]', format(swing, bad_row), format(relative, bad_row), 'ARRAY[1,3,2,NULL]') AS query
WHERE is_column;
SELECT throws_ok('SELECT opkm_turn(i = 1, i - 1) OVER () FROM generate_series(1, 2) AS i', '42804', NULL,
                 'a later swing over 0 needs numbers too');

SELECT throws_ok($$SELECT opkm_turns('[0:1]={5,5}'::int[], 0, false, '{5,6}')$$, '22023', 'low is above its high at position 1');
SELECT throws_ok('SELECT opkm_turn(2, 0, false, i) OVER () FROM generate_series(1, 3) AS i', '22023', 'low is above its high in row 3');
SELECT throws_like($$SELECT opkm_turns('{5,5}'::text[], 0, false, '[7:8]={5,x}')$$, '"x" at position 8 of the low%');

SELECT * FROM finish();
