-- Checks that each argument is ordered by its own collation, whatever the others have, also where the
-- planner rewrites the argument. src/pg/base/arguments.c explains the cases.
\ir support/setup.sql
SELECT NOT EXISTS (SELECT FROM pg_collation WHERE collname = 'en-x-icu') AS lacks_icu \gset
\if :lacks_icu
\echo 1..0 # SKIP this server has no ICU
\quit
\endif
SELECT no_plan();

-- a, B, c rises in English, but not in C. Unlike text, name is not read as a number.
CREATE TABLE arrays (english name[] COLLATE "en-x-icu", bytewise name[] COLLATE "C", plain name[],
                     digits text[] COLLATE "C");
INSERT INTO arrays VALUES ('{a,B,c}', '{a,B,c}', '{a,B,c}', '{1,2,3}');

SELECT results_eq(format('SELECT %s::int FROM arrays', format(call, arguments)), ARRAY[distance],
                  format(call, arguments))
FROM unnest(ARRAY['opkm_distance(%s)', 'cardinality(opkm_mismatches(%s))', '(1 - opkm_count(%s))',
                  '(NOT opkm_contains(%s))', '(SELECT 1 - count(*) FROM opkm_matches(%s))',
                  '(opkm_search(%s, 3)).mismatches', '(opkm_best(%s)).mismatches']) AS call,
     (VALUES ('english, digits', 0), ('digits, english', 0), ('english, bytewise', 1), ('bytewise, english', 1),
             ('english, digits COLLATE "POSIX"', 0), ('plain, digits COLLATE "en-x-icu"', 1),
             ($$'{a,B,c}'::name[] COLLATE "en-x-icu", '{a,B,c}'::name[]$$, 1)) AS pairs(arguments, distance);

CREATE TABLE rows (key text COLLATE "en-x-icu", plain_key text, number int, english name COLLATE "en-x-icu",
                   plain name, digit text, pattern name[] COLLATE "en-x-icu");
INSERT INTO rows SELECT v, v, i, v, v, i, '{a,B,c}' FROM unnest('{a,B,c}'::text[]) WITH ORDINALITY AS _(v, i);

CREATE VIEW calls(call, found) AS VALUES
    ('opkm_locate(key, digit, ARRAY[1,2,3])', '{a}'),
    ('opkm_locate(plain_key, english, ARRAY[2,1,3])', '{B}'),
    ('opkm_locate(plain_key, number, pattern)', '{}'),
    ('opkm_locate(number, plain::text::bytea, pattern)', '{}'),
    ('opkm_matches_agg(english, ARRAY[1,2,3])', '{1}'),
    ('opkm_matches_agg(digit, pattern, 0)', '{1}');

SELECT results_eq(format('SELECT DISTINCT (%s %s)::text COLLATE "default" FROM rows', call, over), ARRAY[found],
                  call || over)
FROM calls, unnest('{""," OVER ()"}'::text[]) AS over;

SELECT results_eq($$SELECT opkm_match_start(plain, pattern COLLATE "en-x-icu", 3) OVER (ORDER BY number) FROM rows LIMIT 1$$,
                  ARRAY[1], 'a window function');

SELECT is((SELECT count(*) FROM arrays, opkm_turns(english)) || ' ' || (SELECT count(*) FROM arrays, opkm_turns(bytewise)), '2 3', 'turns');

-- Nothing tells these two calls apart while they run.
SELECT throws_ok('SELECT opkm_locate(key, digit, pattern) OVER (), opkm_locate(plain_key, digit, pattern) OVER () FROM rows',
                 '42P22', NULL, 'twin calls under one OVER, with keys of two collations');
SELECT results_eq($$SELECT DISTINCT opkm_locate(key, digit, pattern) OVER () = '{a}',
                                    opkm_locate(plain_key COLLATE "C", digit, pattern) OVER () = '{}' FROM rows$$,
                  'VALUES (true, true)', 'COLLATE tells them apart');
SELECT throws_ok('SELECT opkm_distance(english || ARRAY[]::name[] || (SELECT other FROM (SELECT bytewise COLLATE "POSIX") AS _(other)),
                                       ARRAY[1,2,3,4,5,6]) FROM arrays',
                 '42P22', NULL, 'an argument whose own collation is undecided');

-- The planner drops an argument's collation in a branch of UNION ALL, and when it folds a constant.
CREATE DOMAIN word AS name COLLATE "default";
CREATE TABLE old (id int, t word[]);
CREATE TABLE new (id int, t word[] COLLATE "en-x-icu");
INSERT INTO old SELECT i, '{a,B,c,D,e,F,g,H}' FROM generate_series(1, 3) AS i;
CREATE VIEW united AS TABLE old UNION ALL TABLE new;
CREATE INDEX ON old USING gin (t opkm_ops);
CREATE INDEX ON new USING gin (t opkm_ops);
CREATE INDEX in_english ON old USING gin (t COLLATE "en-x-icu" opkm_ops);

SET enable_seqscan = off;
SELECT results_eq('SELECT count(*)::int FROM united WHERE ' || condition, ARRAY[3], 'in a branch: ' || condition)
FROM unnest(ARRAY['opkm_contains(t, ARRAY[1,2,3,4,5,6,7,8])', $$opkm_contains(t, '{1,2,3,4,5,6,7,8}')$$,
                  'opkm_contains(t, (SELECT ARRAY[1,2,3,4,5,6,7,8]))', 'opkm_contains(ARRAY[1,2,3,4,5,6,7,8], t)',
                  'opkm_count(t, ARRAY[1,2]) = 7', 'opkm_distance(t, ARRAY[1,2,3,4,5,6,7,8]) = 0',
                  $$opkm_shape(t) = '{1,2,3,4,5,6,7,8}'$$, 't @~> ARRAY[8,0,0,7,1,2027024]::bigint[]']) AS condition;
SELECT matches(plan_of('SELECT FROM united WHERE opkm_contains(t, ARRAY[1,2,3,4,5,6,7,8])'), 'in_english',
               'the index is the one in the call''s collation');

-- This pattern rises in its own collation, but not in the one that the branch has lost.
CREATE TABLE bytewise AS SELECT '{A,B,C,D,a,b,c,d}'::word[] AS p;
SELECT results_eq(query, ARRAY[3::bigint], query) || E'\n' || matches(plan_of(query), 'in_english', 'by the index')
FROM unnest(ARRAY['SELECT count(*) FROM united, bytewise WHERE opkm_contains(t, p)',
                  'SELECT count(*) FROM united, bytewise WHERE opkm_contains(t, p[: 8])',
                  'SELECT count(*) FROM united WHERE opkm_contains(t, (SELECT p FROM bytewise))']) AS query;

CREATE TABLE ramp AS SELECT ARRAY[1,2,3,4,5,6,7,8] AS numbers;
CREATE INDEX ON ramp USING gin (numbers opkm_ops);
INSERT INTO new SELECT id, '{}' FROM old;
CREATE FUNCTION under_both_plans(query text, expected text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    mode text;
    found text;
BEGIN
    EXECUTE 'PREPARE folded(word[]) AS ' || query;
    FOREACH mode IN ARRAY '{force_custom_plan,force_generic_plan}'::text[] LOOP
        PERFORM set_config('plan_cache_mode', mode, true);
        EXECUTE $call$EXECUTE folded('{a,B,c,D,e,F,g,H}')$call$ INTO found;
        RETURN NEXT is(found, expected, mode || ': ' || query);
    END LOOP;
    DEALLOCATE folded;
END $$;
SELECT under_both_plans(query, expected)
FROM (VALUES ('SELECT opkm_shape(coalesce($1, t)) FROM new', '{1,2,3,4,5,6,7,8}'),
             ($$SELECT opkm_count(coalesce($1, t), '{1,2}') FROM new$$, '7'),
             ('SELECT count(*) FROM new, opkm_matches(coalesce($1, t), ARRAY[1,2])', '21'),
             ('SELECT count(*) FROM new, opkm_turns(coalesce($1, t))', '6'),
             ('SELECT count(*) FROM new, opkm_shapes(coalesce($1, t), 2)', '3'),
             ('SELECT count(*) FROM new, ramp WHERE opkm_contains(numbers, coalesce($1, t))', '3'),
             ('SELECT count(*) FROM new, ramp WHERE opkm_contains(numbers, coalesce($1, t), id / 9)', '3'),
             ('SELECT opkm_matches_agg((coalesce($1, t))[id], ARRAY[1,2,3] ORDER BY id) FROM new', '{1}'),
             ('SELECT opkm_matches_agg((coalesce($1, t))[id], ARRAY[1,2,3]) OVER () FROM new', '{1}'),
             ('SELECT opkm_locate(id, (coalesce($1, t))[id], ARRAY[1,2,3]) FROM new', '{1}'),
             ('SELECT opkm_match_start((coalesce($1, t))[id], ARRAY[1,2,3]) OVER (ORDER BY id) FROM new', '0')) AS queries(query, expected);
RESET enable_seqscan;

CREATE TABLE keyed (key text, plain text, other text COLLATE "POSIX");
INSERT INTO keyed VALUES ('B', '1', '1'), ('a', '2', '2');
SELECT throws_ok('SELECT opkm_series(key, CASE WHEN true THEN plain ELSE other END) FROM keyed', '42P22', NULL,
                 'a key does not take a collation that the value may have lost');
SELECT is(opkm_series(key COLLATE "C", CASE WHEN true THEN plain ELSE other END), '{1,2}', 'COLLATE settles that') FROM keyed;

CALL favour_parallel_plans();
SELECT results_eq(format('SELECT %s::text COLLATE "default" FROM rows', call), ARRAY[found], call || ' in parallel')
FROM calls WHERE call LIKE 'opkm_locate%';
SELECT matches(plan_of(format('SELECT %s::text COLLATE "default" FROM rows', call)), 'Partial Aggregate', call || ' has a parallel plan')
FROM calls WHERE call LIKE 'opkm_locate%';

SELECT * FROM finish();
