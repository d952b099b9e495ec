-- opkm_find and opkm_closest: the documented cases, bad input, and seeded cases against the brute force.
\ir support/setup.sql
SELECT no_plan();

CREATE FUNCTION rows_of(call text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format($q$SELECT coalesce(string_agg(f::text, ' '), '') FROM %s AS f$q$, call) INTO result;
    RETURN replace(replace(result, '"', ''), '2024-05-', '');
END $$;
CREATE FUNCTION may(VARIADIC days int[]) RETURNS date[] LANGUAGE sql
AS $$ SELECT ARRAY(SELECT date '2024-04-30' + unnest(days)) $$;

SELECT is(rows_of(call), expected, call) FROM (VALUES
    ($$opkm_find(ARRAY[30,10,40,20], ARRAY[7,1,2,5], '{1,2,3}')$$, '(10,30,3,0,{})'),
    ($$opkm_find(ARRAY[1,2,3,4,5], ARRAY[10,20,5,40,50], '{1,2,3,4,5}', 1)$$, '(1,5,5,1,{3})'),
    ($$opkm_find(may(1,2,3,9,10), ARRAY[1,2,3,4,5], '{1,2,3}', max_gap => '1 day')$$, '(01,03,3,0,{})'),
    ($$opkm_find(may(1,2,3), ARRAY[1,2,3], '{1,2}', max_gap => '23:59:59')$$, ''),
    ($$opkm_find(may(1,31), ARRAY[1,2], '{1,2}', max_gap => '1 month')$$, '(01,31,2,0,{})'),
    ($$opkm_find('{-infinity,2024-05-01,2024-05-02,infinity}'::date[], ARRAY[1,2,3,4], '{1,2}', max_gap => '9999999 years')$$, '(01,02,2,0,{})'),
    ($$opkm_find('{-infinity,2024-05-01,infinity}'::timestamp[], ARRAY[1,2,3], '{1,2}', max_gap => '9999999 years')$$, ''),
    ($$opkm_find('{-infinity,infinity}'::date[], ARRAY[1,2], '{1,2}')$$, '(-infinity,infinity,2,0,{})'),
    ($$opkm_find(ARRAY[1,2,3,4], ARRAY[1,2,3,0], '{1,2}', 0, 'merge')$$, '(1,3,3,0,)'),
    ($$opkm_find(ARRAY[1,NULL,3], '{1,bad,2}'::text[], '{1,2}')$$, '(1,3,2,0,{})'),
    ($$opkm_find(ARRAY[2,1,1], ARRAY[3,1,2], '{1,2,3}', allow_duplicates => true)$$, '(1,2,3,0,{})'),
    ($$opkm_find('{9,10,8}'::text[], ARRAY[3,1,2], '{1,2,3}')$$, '(10,9,3,0,{})'),
    ($$opkm_find('[5:6]={1,2}'::int[], '[-3:-2]={1,2}'::int[], '{1,2}')$$, '(1,2,2,0,{})'),
    ($$opkm_find(ARRAY[1,2], ARRAY[ROW(1,2), ROW(2,NULL::int)], opkm_rule('f1[1] < f2[1]'), 1)$$, '(1,1,1,0,{}) (2,2,1,1,{2})'),
    ($$opkm_find('{}'::int[], '{}'::int[], '{1}')$$, ''),
    ($$opkm_find('{NULL}'::int[], '{1}'::int[], '{1}')$$, ''),
    ($$opkm_find(NULL::int[], ARRAY[1], '{1}')$$, ''),
    ($$opkm_find(ARRAY[1], ARRAY[1], '{1}', allow_duplicates => NULL)$$, ''),
    ($$opkm_closest(ARRAY[1], ARRAY[1], '{1}', NULL)$$, ''),
    ($$opkm_closest(ARRAY[1], ARRAY[1], '{1}', 0)$$, ''),
    ($$opkm_closest(ARRAY[1,2,3], ARRAY[1e300,2e300,3e300]::float8[], '{1,2,3}')$$, '(1,3,3,0,{},1)'),
    ($$opkm_closest(ARRAY[1,2,3,4], '{1,2,Infinity,3}'::float8[], '{3,2,NULL,1}')$$, '(1,4,4,2,{2,4},-1)'),
    ($$opkm_closest(ARRAY[1,2,3], ARRAY[0.1,0.1,0.1]::float8[], '{1,1,1}')$$, '(1,3,3,0,{},)'),
    ($$opkm_closest(ARRAY[1,2], may(1,2), '{1,2}')$$, '(1,2,2,0,{},)'),
    ($$opkm_closest(ARRAY[1,2], ARRAY[1,2], opkm_rule('<'))$$, '(1,2,2,0,{},)')) AS cases(call, expected);

SELECT results_eq($$SELECT first_key, last_key, mismatches, round(correlation::numeric, 3)
                    FROM opkm_closest(ARRAY[1,2,3,4,5,6,7,8], ARRAY[1,2,90,5,4,10,20,30], '{1,2,3}', 2)$$,
                  'VALUES (6, 8, 0, 1.000), (1, 3, 0, 0.871)', 'correlation breaks a tie');

SELECT throws_ok(format('SELECT %s(%s)', function, arguments), state, NULL, format('%s(%s)', function, arguments))
FROM unnest('{opkm_find,opkm_closest}'::text[]) AS function, (VALUES
    ($$ARRAY[1,2], ARRAY[1], '{1}'$$, '22023'), ($$ARRAY[1,1], ARRAY[1,2], '{1}'$$, '22023'),
    ($$ARRAY[1.0,2,1.00], ARRAY[1,2,3], '{1}'$$, '22023'), ($$ARRAY[1], ARRAY[1], '{1}', -1$$, '22023'),
    ($$may(1), ARRAY[1], '{1}', max_gap => '-1 s'$$, '22023'), ($$ARRAY[1], ARRAY[1], '{}'$$, '22023'),
    ($$ARRAY[[1]], ARRAY[1], '{1}'$$, '2202E'), ($$ARRAY[1], ARRAY[[1]], '{1}'$$, '2202E'),
    ($$ARRAY[1], 1, '{1}'$$, '42804'), ($$ARRAY[1], '{1}', '{1}'$$, '42804'),
    ($$ARRAY[1], ARRAY[1], '{1}', max_gap => '1 s'$$, '42804'), ($$ARRAY[1], ARRAY[ROW(1,2)], '{1}'$$, '42804'),
    ($$ARRAY[1], ARRAY[ROW(1,2)], opkm_rule('<')$$, '42804'), ($$'{1}'::json[], ARRAY[1], '{1}'$$, '42883'),
    ($$'1'::int2vector, ARRAY[1], '{1}'$$, '42804'), ($$ARRAY[1], ARRAY['x'], '{1}'$$, '22P02')) AS bad(arguments, state);

-- Seeded cases. A reading's number gives the true order; its day has gaps and, in odd cases, repeats.
CREATE TABLE cases AS
SELECT id, random_series(id % 7, 5, 0.1) || 2 AS p, id % 3 AS k, 1 + id % 5 AS n,
       CASE WHEN id % 4 > 0 THEN interval '36 hours' END AS max_gap
FROM generate_series(1, 48) AS id;
CREATE TABLE readings AS
SELECT id, i, v, date '2024-01-01' + (sum(step) OVER w)::int AS day, sum((step > 1 AND max_gap IS NOT NULL)::int) OVER w AS part
FROM (SELECT id, max_gap, i::int, v, CASE WHEN random() < 0.08 THEN 2 WHEN random() < 0.1 AND id % 2 = 1 THEN 0 ELSE 1 END AS step
      FROM cases, unnest(random_series(10 + 2 * id, 7, 0.05)) WITH ORDINALITY AS u(v, i)) AS steps
WINDOW w AS (PARTITION BY id ORDER BY i);

CREATE TABLE parts AS
SELECT id, min(i) AS first_row, array_agg(day ORDER BY i) AS days, array_agg(v ORDER BY i) AS t, p, cardinality(p) AS m, k, n,
       brute_profile(array_agg(v ORDER BY i), p) AS profile
FROM readings JOIN cases USING (id) GROUP BY id, part, p, k, n;

CREATE FUNCTION ignored_days(days date[], t int[], p int[], start int) RETURNS date[] LANGUAGE sql AS $$
    SELECT ARRAY(SELECT days[start + unnest(opkm_mismatches(t[start : start + cardinality(p) - 1], p)) - 1])
$$;
CREATE TABLE found AS
SELECT id, overlap, row_number() OVER (PARTITION BY id, overlap ORDER BY first_row + start) AS place,
       days[start] AS first_key, days[finish] AS last_key, finish - start + 1 AS length, distance AS mismatches,
       CASE WHEN overlap < 'merge' THEN ignored_days(days, t, p, start) END AS ignored
FROM parts, unnest(enum_range(NULL::opkm_overlap)) AS overlap, brute_search(profile, m, k, overlap::text);

CREATE TABLE windows AS
SELECT id, n, m, first_row + start AS row, days[start] AS first_key, days[start + m - 1] AS last_key, profile[start] AS mismatches,
       ignored_days(days, t, p, start) AS ignored,
       (SELECT round(corr(t[start + j - 1], p[j])::numeric, 9) FROM generate_series(1, m) AS j) AS correlation
FROM parts, generate_subscripts(profile, 1) AS start;

-- The pairs in order, and shuffled in a way that keeps equal days in order, with a NULL key among them.
CREATE TABLE arrays AS
SELECT id, shuffled, array_agg(day ORDER BY place, i) AS days, array_agg(v ORDER BY place, i) AS t
FROM (SELECT id, i, v, day FROM readings UNION ALL SELECT id, 0, 3, NULL FROM cases WHERE id % 5 = 0) AS r,
     unnest('{f,t}'::bool[]) AS shuffled, LATERAL (SELECT CASE WHEN shuffled THEN hashtext(concat(day, id)) END) AS s(place)
GROUP BY id, shuffled;

CREATE TABLE typings AS
SELECT * FROM (VALUES ('days', 't'), ('days::timestamp[]', 't::numeric[]'), ('days::timestamptz[]', 't::float8[]'),
                      ('days', 't::text[]'), ('days', 't::text[]::jsonb[]'), ('days', 't::int2[]')) AS v(keys, series);

SELECT cmp_ok(count(*), '>', 1000::bigint, 'the cases have matches') FROM found;
SELECT bag_eq(format($$SELECT id, overlap, place, first_key::date, last_key::date, length, mismatches, ignored::date[]
                       FROM cases JOIN arrays USING (id), unnest(enum_range(NULL::opkm_overlap)) AS overlap,
                            opkm_find(%s, %s, p, k, overlap, max_gap, id %% 2 = 1)
                            WITH ORDINALITY AS f(first_key, last_key, length, mismatches, ignored, place)
                       WHERE shuffled = %L$$, keys, series, shuffled),
              'TABLE found', format('opkm_find(%s, %s), shuffled: %s', keys, series, shuffled))
FROM typings, unnest('{f,t}'::bool[]) AS shuffled;

-- Rounding decides between windows of equal correlation, so each pick is checked to be one of the best that are left.
CREATE FUNCTION wrong_picks(keys text, series text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    c record;
    pick record;
    taken int[];
BEGIN
    FOR c IN SELECT * FROM cases JOIN arrays USING (id) WHERE id % 2 = 0 LOOP
        taken := '{}';
        FOR pick IN EXECUTE format('SELECT first_key::date, last_key::date, length, mismatches, ignored::date[], correlation
                                    FROM (SELECT $1, $2) AS a(days, t), opkm_closest(%s, %s, $3, $4, $5)', keys, series)
                    USING c.days, c.t, c.p, c.n, c.max_gap LOOP
            taken := taken || (
                SELECT row FROM (SELECT *, rank() OVER (ORDER BY mismatches, correlation DESC NULLS LAST,
                                                        CASE WHEN correlation IS NULL THEN row END)
                                 FROM windows WHERE id = c.id AND NOT EXISTS (SELECT FROM unnest(taken) AS o WHERE abs(o - row) < m)) AS w
                WHERE rank = 1 AND (first_key, last_key, m, mismatches, ignored, correlation) IS NOT DISTINCT FROM
                      (pick.first_key, pick.last_key, pick.length, pick.mismatches, pick.ignored, round(pick.correlation::numeric, 9)));
        END LOOP;
        IF array_position(taken, NULL) > 0 OR cardinality(taken) > c.n OR cardinality(taken) < c.n AND EXISTS (
            SELECT FROM windows WHERE id = c.id AND NOT EXISTS (SELECT FROM unnest(taken) AS o WHERE abs(o - row) < m)) THEN
            RETURN NEXT format('case %s took %s', c.id, taken);
        END IF;
    END LOOP;
END $$;
SELECT is_empty(format('SELECT wrong_picks(%L, %L)', keys, series), format('opkm_closest(%s, %s)', keys, series)) FROM typings;

-- Long stored arrays, over many blocks: compressed, and out of line.
CREATE TABLE stored (keys bigint[], packed int[], external numeric[]);
ALTER TABLE stored ALTER external SET STORAGE EXTERNAL;
INSERT INTO stored SELECT ARRAY(SELECT generate_series(10, 400000, 10)), t, t FROM random_series(40000, 50, 0.001) AS t;
SELECT results_eq(format('SELECT first_key, mismatches, cardinality(ignored) FROM stored, opkm_find(keys, %s, ARRAY[1,3,2,5,4,6], 1, ''best'')', series),
                  'SELECT 10::bigint * start_pos, mismatches, mismatches FROM stored, opkm_search(packed, ARRAY[1,3,2,5,4,6], 1, ''best'')',
                  'opkm_find on ' || series)
FROM unnest('{packed,external}'::text[]) AS series;
SELECT results_eq(format('SELECT first_key, mismatches FROM stored, opkm_closest(keys, packed, opkm_rule(%L), %s)', rule, n),
                  format('SELECT 10::bigint * start_pos, mismatches FROM stored, opkm_best(packed, opkm_rule(%L), %s)', rule, n),
                  format('without correlations, opkm_closest of %s is opkm_best', n))
FROM repeat('< ', 11) AS rule, unnest('{1,7,5000}'::int[]) AS n;
SELECT cmp_ok(blocks_read('SELECT count(*) FROM stored, opkm_find(keys, external, ARRAY[1,2,3], 1)'), '<=',
              blocks_read('SELECT keys[1], external[1] FROM stored') + 10, 'thousands of matches fetch the arrays once');

-- Keys that are compared by their type's own function, and under their own collation.
SELECT results_eq($$SELECT first_key::text FROM opkm_find(ARRAY[ROW(2,1), ROW(1,2), ROW(1,1)], ARRAY[3,2,1], '{1,2}')$$,
                  ARRAY['(1,1)', '(1,2)'], 'rows as keys');

SELECT matches(plan_of('SELECT * FROM opkm_closest(ARRAY[1,2,3,4,5,6,7,8], ARRAY[1,2,3,4,5,6,7,8], ARRAY[1,2], 3)'), 'rows=3 ', 'estimate of opkm_closest');
SELECT matches(plan_of('SELECT * FROM opkm_find(ARRAY[1,2,3,4,5,6,7,8,9], ARRAY[1,2,3,4,5,6,7,8,9], ARRAY[1,2])'), 'rows=4 ', 'estimate of opkm_find');

-- In workers. CREATE TABLE AS can run in parallel, which a cursor cannot.
CALL favour_parallel_plans();
SET parallel_leader_participation = off;
ALTER TABLE arrays SET (parallel_workers = 2);
\set search 'SELECT id, shuffled, (opkm_find(days, t, ARRAY[1,3,2], 1, allow_duplicates => true))::text AS f, (opkm_closest(days, t, ARRAY[1,3,2], 2, NULL, true))::text AS c FROM arrays'
SELECT matches(plan_of(:'search'), 'Gather.*ProjectSet', 'both run under a Gather');
CREATE TABLE in_parallel AS :search;
SET max_parallel_workers_per_gather = 0;
SELECT bag_eq(:'search', 'TABLE in_parallel', 'and give the same rows there');

SELECT * FROM finish();
