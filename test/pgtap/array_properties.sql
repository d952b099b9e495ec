-- Every array function against the brute force, under every engine and instruction set.
\ir support/setup.sql
SELECT no_plan();

CREATE TABLE cases AS
SELECT id, t, p, cardinality(p) AS m, id % 4 AS k, id % 5 AS n, brute_profile(t, p) AS profile
FROM (SELECT id, random_series(id * 7 % 120, 2 + id % 9, id % 3 * 0.05) AS t,
             random_series(id % 9, 2 + id % 7, id % 2 * 0.15) || 1 AS p
      FROM generate_series(1, 250) AS id OFFSET 0) AS drawn;

CREATE TABLE expected AS
SELECT id, overlap::opkm_overlap, start, finish, distance
FROM cases, unnest('{all,first,best,merge,streak}'::text[]) AS overlap, brute_search(profile, m, k, overlap);

CREATE TABLE expected_best AS
SELECT id, start, start + m - 1 AS finish, profile[start] AS distance, place
FROM cases, unnest((brute_choose(profile, m, m, 'best'))[1 : n]) WITH ORDINALITY AS chosen(start, place);

CREATE FUNCTION check_scans(setting text, value text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    label constant text := format(' with %s = %s', setting, value);
BEGIN
    PERFORM set_config(setting, value, true);
    RETURN NEXT results_eq(
        'SELECT id, start FROM cases, opkm_matches(t, p, k) WITH ORDINALITY AS s(start, i) ORDER BY id, i',
        $q$ SELECT id, start FROM expected WHERE overlap = 'all' ORDER BY id, start $q$,
        'opkm_matches' || label);
    RETURN NEXT results_eq(
        'SELECT id, opkm_count(t, p, k), opkm_contains(t, p, k) FROM cases ORDER BY id',
        'SELECT id, found, found > 0 FROM cases,
         LATERAL (SELECT count(*)::int FROM unnest(profile) AS d WHERE d <= k) AS _(found) ORDER BY id',
        'opkm_count and opkm_contains' || label);
    RETURN NEXT results_eq(
        'SELECT id, overlap, start_pos, end_pos, mismatches
         FROM cases, unnest(enum_range(NULL::opkm_overlap)) AS overlap,
              opkm_search(t, p, k, overlap) WITH ORDINALITY AS s ORDER BY id, overlap, s.ordinality',
        'SELECT * FROM expected ORDER BY id, overlap, start', 'opkm_search' || label);
    RETURN NEXT results_eq(
        'SELECT id, s.* FROM cases, opkm_best(t, p, n) WITH ORDINALITY AS s ORDER BY id, s.ordinality',
        'SELECT * FROM expected_best ORDER BY id, place', 'opkm_best' || label);
    RETURN NEXT is_empty('SELECT id FROM cases WHERE profile_of(t, p) IS DISTINCT FROM profile', 'profiles' || label);
END $$;

-- opkm.simd is only an upper limit: on a CPU without that instruction set, another one would be tested in its name.
CREATE FUNCTION check_instruction_set(simd text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('opkm.simd', simd, true);
    IF simd <> 'off' AND current_setting('opkm.simd_in_use') <> simd THEN
        RETURN NEXT skip('this CPU has no ' || simd);
    ELSE
        RETURN NEXT is(current_setting('opkm.simd_in_use'), simd, simd || ' is in use');
        RETURN QUERY SELECT check_scans('opkm.simd', simd);
    END IF;
END $$;

SELECT check_instruction_set(simd) FROM unnest('{off,neon,avx2,avx512}'::text[]) AS simd;
SELECT check_scans('opkm.engine', 'signature');
RESET opkm.engine;

SELECT is_empty('SELECT id FROM cases WHERE opkm_shape(t) IS DISTINCT FROM brute_shape(t)', 'opkm_shape');

CREATE VIEW windows AS
SELECT id, t[start : start + m - 1] AS w, p, profile[start] AS distance
FROM cases, generate_series(1, cardinality(profile), 9) AS start;

SELECT is_empty('SELECT id FROM windows WHERE opkm_distance(w, p) IS DISTINCT FROM distance', 'opkm_distance');
SELECT is_empty($$
    SELECT id FROM windows, opkm_mismatches(w, p) AS ignored
    WHERE cardinality(ignored) IS DISTINCT FROM distance
       OR ignored IS DISTINCT FROM ARRAY(SELECT DISTINCT unnest(ignored) ORDER BY 1)
       OR ignored IS DISTINCT FROM opkm_mismatches(w::numeric[], opkm_shape(p))
       OR EXISTS (SELECT FROM generate_subscripts(p, 1) AS i, generate_subscripts(p, 1) AS j
                  WHERE NOT ARRAY[i, j] && ignored AND p[i] + p[j] IS NOT NULL
                    AND btint4cmp(w[i], w[j]) IS DISTINCT FROM btint4cmp(p[i], p[j]))
$$, 'opkm_mismatches gives a smallest set that works, and the same for the same shapes');

SELECT is_empty($$
    SELECT id FROM cases, string_to_array(opkm_sparkline(t), NULL) AS bars
    WHERE cardinality(bars) IS DISTINCT FROM cardinality(t)
       OR EXISTS (SELECT FROM unnest(t, bars) AS a(v, bar), unnest(t, bars) AS b(v, bar)
                  WHERE (a.v IS NULL) <> (a.bar = ' ') OR (a.v <= b.v AND a.bar > b.bar))
$$, 'opkm_sparkline keeps the order, with a space where a value is missing');

-- One pattern for many rows, each of which starts at the k that the row before needed. Some rows hold a copy.
CREATE TABLE short_rows AS
SELECT id, t, p, brute_profile(t, p) AS profile
FROM random_series(16, 40) AS p,
     LATERAL (SELECT id, random_series(id * 11 % 50, 40, id % 2 * 0.05) || p[: 16 - id % 7 * 2] ||
                         random_series(id % 7 * 2, 40) AS t
              FROM generate_series(1, 60) AS id UNION ALL SELECT 61, '{1}' OFFSET 0) AS drawn
ORDER BY random();

SELECT bag_eq(format('SELECT id, start_pos, mismatches, ordinality FROM short_rows, opkm_best(t::%s, p, %s) WITH ORDINALITY', type, n),
              format('SELECT id, start, profile[start], place FROM short_rows,
                      unnest((brute_choose(profile, 16, 16, ''best''))[: %s]) WITH ORDINALITY AS chosen(start, place)', n),
              format('the best %s of each of many short rows of %s', n, type))
FROM unnest('{1,2,9}'::int[]) AS n, unnest('{int[],float8[]}'::text[]) AS type;

-- Over several blocks, where opkm_best lowers its bound in mid-scan.
CREATE TABLE long_case AS
SELECT t, p, brute_profile(t, p) AS profile
FROM random_series(13000, 50, 0.01) AS t, random_series(9, 50) AS p;

SELECT is(profile_of(t, p), profile, 'a text of several blocks') FROM long_case;
SELECT is(ARRAY(SELECT start_pos FROM opkm_best(t, p, n)), chosen[1 : n], 'the best ' || n || ' of several blocks')
FROM long_case, brute_choose(profile, 9, 5, 'best') AS chosen, unnest('{1,2,3,10,60,200}'::int[]) AS n;

SELECT results_eq('SELECT start_pos, mismatches FROM long_case, opkm_best(t[:9000] || p || t || p, p)', 'VALUES (9001, 0)',
                  'the first of two copies, in a later block than near ones');

SELECT bag_eq(format('SELECT s.* FROM long_case, opkm_search(t, p, 4, %L) AS s', overlap),
              format('SELECT s.* FROM long_case, brute_search(profile, 9, 4, %L) AS s', overlap), overlap || ' over several blocks')
FROM unnest('{first,best,merge}'::text[]) AS overlap;

SELECT results_eq($$SELECT * FROM opkm_search(ARRAY[4,1,2,3,6,5,7,8], ARRAY[1,2,3], 0, 'merge')$$,
                  'VALUES (2, 5, 0), (6, 8, 0)', 'streaks that only touch stay apart');

SELECT is((SELECT count(*) FROM opkm_best(ARRAY[1,2,3,4,5,6,7], ARRAY[2,1], 2147483647)), 3::bigint,
          'opkm_best stops when no window is left');

CREATE TYPE three AS (a int, b int, c int);
SELECT results_eq(format($$SELECT * FROM opkm_best(ARRAY[(3,2,1), (6,5,4)]::three[], opkm_rule('a[1] < b[1] < c[1]'), %s)$$, n),
                  format('VALUES (1, 1, 2), (2, 2, 2) LIMIT %s', n), format('the best %s, at a distance over the length', n))
FROM generate_series(1, 2) AS n;

SELECT * FROM finish();
