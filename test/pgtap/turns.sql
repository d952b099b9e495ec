-- Checks opkm_turns, opkm_turn and opkm_turn_delay on single values: examples, random series against a
-- brute force, and moves that just reach or just miss the swing.
\ir support/setup.sql
\ir support/turns.sql
SELECT no_plan();

SELECT is(turns(t::numeric[], swing, relative), expected, format('%s by %s', t, swing))
FROM (VALUES ('{0,50,20,60,59,90,30,55,0}', 5, false, '(1,-1,2) (2,1,3) (3,-1,4) (6,1,7) (7,-1,8) (8,1,9) (9,-1,)'),
             ('{1,9,NULL,4,2,6}', 0, false, '(1,-1,2) (2,1,4) (5,-1,6) (6,1,)'),
             ('{1,9,NaN,4,2,6}', 0, false, '(1,-1,2) (2,1,4) (5,-1,6) (6,1,)'),
             ('{3,5,5,5,1}', 0, false, '(1,-1,2) (2,1,5) (5,-1,)'),
             ('{4,4,4}', 0, false, NULL), ('{}', 0, false, NULL), ('{NULL,1}', 0, false, NULL),
             ('{20.1,20.3,20.2}', 0.2, false, '(1,-1,2) (2,1,)'),
             ('{100,110,106,120,107}', 0.05, true, '(1,-1,2) (4,1,5) (5,-1,)'),
             ('{0,1e-9,0}', 0.5, true, '(1,-1,2) (2,1,3) (3,-1,)'),
             ('{5,4,3,6,9}', 3, false, '(3,-1,4) (5,1,)'),
             ('[-1:1]={1,3,2}', 0, false, '(-1,-1,0) (0,1,1) (1,-1,)'),
             ('{0,1e400}', 'Infinity'::float8, false, NULL)) AS examples(t, swing, relative, expected);

CREATE TABLE cases AS
SELECT t, swing, relative, brute_turns(t, swing, relative) AS expected
FROM (SELECT ARRAY(SELECT v - 8 FROM unnest(random_series(id % 40, 3 + id % 25, id % 3 * 0.1)) AS v) AS t, id % 2 = 0 AS relative,
             CASE WHEN id % 2 = 0 THEN id % 7 * 0.25 ELSE id % 11 * 1.5 END AS swing
      FROM generate_series(1, 300) AS id OFFSET 0) AS drawn;

SELECT cmp_ok(count(expected), '>', 200::bigint, 'most random series have turns') FROM cases;
SELECT is_empty(format('SELECT * FROM cases WHERE turns(%s, swing, relative) IS DISTINCT FROM expected', t), t)
FROM unnest(ARRAY['t::int2[]', 't', 't::int8[]', 't::float4[]', $$array_replace(t::float8[], NULL, 'NaN')$$, 't::numeric[]',
                  't::text[]', $$array_replace(t::text[], NULL, 'null')::jsonb[]$$]) AS t;
SELECT is_empty(format('SELECT * FROM cases WHERE swing = 0 AND turns(ARRAY(SELECT %s FROM unnest(t) AS v)) IS DISTINCT FROM expected', value), value)
FROM unnest(ARRAY[$$date '2024-01-01' + v$$, $$v * interval '1 s'$$, 'int4send(v + 8)']) AS value;

-- A series of two values has turns exactly if the move between them reaches the swing.
SELECT results_eq(format('SELECT turns(ARRAY[%s]::%s[], %s, %L) IS NOT NULL', pair, type, swing, relative), ARRAY[reached],
                  format('%s %s by %s', type, left(pair, 60), swing))
FROM (VALUES ('int4', '100000, 160000', '6e4', false, true), ('int4', '2147483647, -2147483648', '4294967295', false, true),
             ('int4', '2147483647, -2147483648', '4294967295.5', false, false),
             ('int8', '9223372036854775807, -9223372036854775808', '1.844674407370955e19', false, true),
             ('int8', '9223372036854775807, -9223372036854775808', '1.8446744073709552e19', false, false),
             ('int8', '-9223372036854775808, 9223372036854775807', '2', true, false),
             ('int8', '-9223372036854775808, 0', '1', true, true), ('int8', '-9223372036854775808, 0', '1e300', true, false),
             ('int8', '9223372036854775807, 9223372036854775806', '1e-300', true, true),
             ('int8', '9000000000000000000, 8100000000000000000', '0.1', true, true),
             ('int8', '9000000000000000000, 8100000000000000001', '0.1', true, false),
             ('int4', '100, 107', '0.07', true, true), ('int4', '0, 1', $$'Infinity'$$, true, true),
             ('int4', '1, 2', $$'Infinity'$$, true, false), ('numeric', '100, 107', '0.07', true, true),
             ('numeric', '0, 0.30000000000000004', '0.1::float8 + 0.2::float8', false, true),
             ('numeric', '0, 0.3', '0.1::float8 + 0.2::float8', false, false),
             ('numeric', '9e131071, -9e131071', '2', true, true), ('numeric', '9e131071, -9e131071', '1e308', true, false),
             ('numeric', '9e131071, 9e131071 - 1', '1', false, true), ('numeric', '9e131071, 9e131071 - 1', '1.5', false, false),
             ('numeric', '10e-16383, 9e-16383', '0.14', true, false), ('numeric', '10e-16383, 9e-16383', '0.1', true, true),
             ('numeric', '10e-16383, 4e-16383', '0.64', true, false), ('numeric', '1 + 1e-16383, 0.9 + 1e-16383', '0.1', true, false),
             ('float8', '1e308, -1e308', '2', true, true), ('float8', '1e308, -1e308', '3', true, false),
             ('float8', $$'Infinity', 1$$, '0.5', true, true), ('float8', '0, 1', $$'Infinity'$$, true, true)
     ) AS edges(type, pair, swing, relative, reached);

SET extra_float_digits = -10;
-- Under this setting float8out gives five digits, which would put each swing on the other side of its move.
SELECT is(turns(ARRAY[0, 1.23456], 1.23456), '(1,-1,2) (2,1,)', 'extra_float_digits does not round the swing up');
SELECT is(turns(ARRAY[0, 1.23453], 1.23454), NULL, 'extra_float_digits does not round the swing down');
RESET extra_float_digits;

SET work_mem = '64kB';
SELECT results_eq($$
    SELECT * FROM (SELECT sensor, i, opkm_turn(v, sensor) OVER w AS turn, opkm_turn_delay(v, sensor) OVER w
                   FROM generate_series(1, 2) AS sensor, generate_series(1, 30000) AS i,
                        cast(CASE i WHEN 2 THEN 2 WHEN 30000 THEN 0 ELSE 1 END AS numeric) AS v
                   WINDOW w AS (PARTITION BY sensor ORDER BY i)) AS marked WHERE turn IS NOT NULL
$$, 'VALUES (1, 1, -1, 1::int8), (1, 2, 1, 1), (1, 30000, -1, NULL), (2, 2, 1, 29998), (2, 30000, -1, NULL)',
    'a swing for each partition, and a turn that is known only after the rows have spilled');

SELECT * FROM finish();
