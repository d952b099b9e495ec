-- Rules in every function, against the definition. The core's tests cover the engine's edges.
\ir support/setup.sql
SELECT no_plan();

CREATE VIEW examples(rule, t, profile) AS VALUES
    ('< >', '{2,7,3}'::int[], '{0}'::int[]), ('< > < > <', '{1,5,2,7,4,6}', '{0}'), ('< = <', '{1,2,2,3}', '{0}'),
    ('<= <= <= <= <=', '{2,2,2,3,3,7}', '{0}'), ('a<b<c<d<e', '{3,4,1,2,5}', '{2}'),
    ('left > b < head > d < right, head > left, head > right', '{50,20,90,30,55}', '{0}'),
    ('left > b < head > d < right, head > left, head > right', '{50,20,90,30,95}', '{1}'),
    ('a, b, c, a < c', '{1,NULL,2,0}', '{0,1}'), ('_2 < > _3, _2 < _3', '{1,3,2,1}', '{0,1}');
SELECT is(profile_of(t, opkm_rule(rule)), profile, format('%s on %s', rule, t)) FROM examples;

-- Stored rules are data: these forms must not change.
SELECT is(opkm_rule(rule)::text, printed, rule || ' is stored as ' || printed)
FROM (VALUES ('< >', '{_1,_1<_2,_2>_3}'), ('a, B, c, C >= A', '{a,B,a<=c}'), ('< _1 = , x <= _1 <= x', '{_2,_2<_1,_1=_3,_1=x}'),
             ('left > b < head > d < right, head > left, head > right',
              '{left,left>b,"left<head,b<head",head>d,"head>right,d<right"}')) AS forms(rule, printed);
SELECT is(opkm_rule(array_to_string(opkm_rule(rule), ','))::text, opkm_rule(rule)::text, rule || ' reads back')
FROM (SELECT DISTINCT rule FROM examples) AS rules;

-- `implied` says all that the rule does, as a condition on the values that are left, with the others NULL.
CREATE TABLE rules (id serial, rule text, m int, wildcards int, implied text);
INSERT INTO rules (rule, m, wildcards, implied) VALUES
    ('< > <', 4, 0, 'v[1] < v[2] AND v[2] > v[3] AND v[3] < v[4]'),
    ('<= < =', 4, 0, 'v[1] <= v[2] AND v[2] < ALL (v[3:4]) AND v[1] < ALL (v[3:4]) AND v[3] = v[4]'),
    ('a, b, a >= c, d < c', 4, 1, 'v[1] >= v[3] AND v[4] < v[3] AND v[4] < v[1]'),
    ('a < b > c, a = c', 3, 0, 'v[1] < v[2] AND v[2] > v[3] AND v[1] = v[3]'),
    ('left > b < head > d < right, head > left, head > right', 5, 0, 'v[1] > v[2] AND v[4] < v[5] AND v[3] > ALL (v[1:2] || v[4:5])');

CREATE FUNCTION brute_rule_profile(t int[], rule rules) RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE
    profile int[];
BEGIN
    EXECUTE format('SELECT array_agg(distance ORDER BY start) FROM (
                        SELECT start, min(cardinality(array_positions(v, NULL))) - %s AS distance
                        FROM generate_series(0, cardinality($1) - $2) AS start, generate_series(0, (1 << $2) - 1) AS kept,
                             LATERAL (SELECT ARRAY(SELECT CASE WHEN kept >> i - 1 & 1 = 1 THEN $1[start + i] END
                                                   FROM generate_series(1, $2) AS i)) AS left_over(v)
                        WHERE (%s) IS NOT FALSE AND (%1$s = 0 OR v[2] IS NULL) GROUP BY start) AS windows',
                   rule.wildcards, rule.implied) INTO profile USING t, rule.m;
    RETURN profile;
END $$;

CREATE TABLE cases AS
SELECT id, opkm_rule(rule) AS p, m, t, brute_rule_profile(t, rules) AS profile
FROM rules, random_series(1100, 5, 0.03) AS t;
CREATE TABLE readings AS SELECT id, i::int, v FROM cases, unnest(t) WITH ORDINALITY AS rows(v, i) ORDER BY random();
CREATE VIEW joined AS SELECT id, i, v, p, k FROM readings JOIN cases USING (id), generate_series(0, 2) AS k;
CREATE TABLE expected AS
SELECT id, k, overlap, found.*
FROM cases, generate_series(0, 2) AS k, unnest(enum_range(NULL::opkm_overlap)) AS overlap,
     brute_search(profile, m, k, overlap::text) AS found;
CREATE VIEW starts AS SELECT id, k, start, distance FROM expected WHERE overlap = 'all';
ANALYZE cases, readings;

CREATE FUNCTION check_rules(label text) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT bag_eq(query, expected, substring(query FROM 'opkm_\w+') || label) FROM (VALUES
        ('SELECT id, k, overlap, found.* FROM cases, generate_series(0, 2) AS k, unnest(enum_range(NULL::opkm_overlap)) AS overlap,
          opkm_search(t, p, k, overlap) AS found', 'TABLE expected'),
        ('SELECT id, k, opkm_matches(t::numeric[], p, k) FROM cases, generate_series(0, 2) AS k', 'SELECT id, k, start FROM starts'),
        ('SELECT id, k, opkm_count(t::float8[], p, k)::int8, opkm_contains(t, p, k) FROM cases, generate_series(0, 2) AS k',
         'SELECT id, k, count(*), true FROM starts GROUP BY id, k'),
        ('SELECT id, (opkm_best(t, p, 300)).start_pos FROM cases',
         $q$SELECT id, unnest((brute_choose(profile, m, m, 'best'))[: 300]) FROM cases$q$),
        ('SELECT id, k, unnest(opkm_locate(i, v, p, k)) FROM joined GROUP BY id, k', 'SELECT id, k, start FROM starts'),
        ('SELECT id, k, unnest(opkm_matches_agg(v, p, k ORDER BY i))::int FROM joined GROUP BY id, k', 'SELECT id, k, start FROM starts'),
        ('SELECT * FROM (SELECT id, k, i, opkm_match_start(v, p, k) OVER (PARTITION BY id, k ORDER BY i) AS d FROM joined) AS s WHERE d >= 0',
         'TABLE starts'),
        ('SELECT * FROM (SELECT id, k, i, opkm_match_end(v, p, k) OVER (PARTITION BY id, k ORDER BY i) AS d FROM joined) AS s WHERE d >= 0',
         $q$SELECT id, k, finish, distance FROM expected WHERE overlap = 'all'$q$),
        ($q$SELECT id, k, min(i), max(i) FROM (SELECT id, k, i, opkm_match_number(v, p, k, 'merge') OVER (PARTITION BY id, k ORDER BY i) AS n
                                               FROM joined) AS s WHERE n > 0 GROUP BY id, k, n$q$,
         $q$SELECT id, k, start, finish FROM expected WHERE overlap = 'merge'$q$)) AS checks(query, expected)
$$;

SELECT check_rules('');
SET opkm.simd = off;
SELECT check_rules(' without SIMD');
RESET opkm.simd;

SELECT is_empty($$
    SELECT FROM cases, generate_series(1, 300) AS start, LATERAL (SELECT t[start : start + m - 1]) AS slice(w)
    WHERE opkm_distance(w, p) <> profile[start] OR cardinality(opkm_mismatches(w, p)) <> profile[start]
$$, 'opkm_distance and opkm_mismatches');
SELECT is(opkm_mismatches(ARRAY[3,4,1,2,5], opkm_rule('< < < <')), opkm_mismatches(ARRAY[3,4,1,2,5], ARRAY[1,2,3,4,5]),
          'a rule that orders all its positions picks what the array picks');
SELECT is(opkm_mismatches(t, opkm_rule(rule)), ignored, 'the set that is picked, which indexes may store')
FROM (VALUES ('{1,3,4}'::int[], '< >', '{3}'::int[]), ('{2,1,NULL,0}', '<= <= <=', '{1,2,3}')) AS picks(t, rule, ignored);

SELECT is(opkm_count(array_fill(1, ARRAY[70]), opkm_rule(repeat('>= ', 63))), 7, 'the longest rule');
SELECT throws_ok(format('SELECT opkm_rule(%s)', rule), state::char(5), NULL, rule)
FROM (VALUES ($$'<>'$$, '22P02'), ($$'1 < 2'$$, '22P02'), ($$'a < b,'$$, '22P02'), ($$'a < b < a'$$, '22023'), ($$'a, b'$$, '22023'),
             ($$''$$, '22023'), ($$repeat('< ', 64)$$, '54000'), ($$repeat('a<b,', 5000000) || 'c'$$, '54000'),
             ($$repeat('a', 20000000)$$, '54000')) AS bad(rule, state);
SELECT lives_ok($$SELECT opkm_count(ARRAY[1], opkm_rule('<' || repeat('a', 65000) || '>'))$$, 'a large rule can be read back');
SELECT is(opkm_rule(array_to_string(rule, ','))::text, rule::text, 'and its elements, joined')
FROM unnest('{40000,131000}'::int[]) AS size, opkm_rule('<' || repeat('a', size) || '>') AS rule;
SELECT throws_ok($$SELECT opkm_rule('<' || repeat('a', 140000) || '>')$$, '54000', NULL, 'no rule is made that could not be');
SELECT throws_ok(format('SELECT opkm_count(ARRAY[1,2], %s)', p), state::char(5), NULL, p || ' is no rule')
FROM (VALUES ($$(opkm_rule('< > <'))[2 :]$$, '22023'), ($$opkm_rule('<') || opkm_rule('<')$$, '22023'), ($$'{}'::refcursor[]$$, '22023'),
             ($$'{a,NULL}'::refcursor[]$$, '22P02'), ($$'{{a},{a<b}}'::refcursor[]$$, '2202E'),
             ($$array_fill('a'::refcursor, ARRAY[100000])$$, '54000')) AS bad(p, state);
SELECT throws_like($$SELECT opkm_locate(i, i, opkm_rule(repeat('< ', i))) FROM generate_series(1, 2) AS i$$,
                   'pattern must not change%', 'a rule that changes');
SELECT lives_ok($$SELECT opkm_locate(i, i, p) FROM (SELECT 1, p FROM cases WHERE id = 1 UNION ALL SELECT 2, opkm_rule('< > <')) AS rows(i, p)$$,
                'a rule is the same, stored or not');

CALL favour_parallel_plans();
SELECT matches(plan_of('SELECT opkm_locate(i, v, p, k) FROM joined GROUP BY id, k'), 'Partial \w*Aggregate', 'a parallel plan');
SELECT check_rules(' in parallel');

SELECT * FROM finish();
