-- A pattern is compiled once, and again when it changes. The comparisons of a type show when.
\ir support/setup.sql
SELECT no_plan();

CREATE SEQUENCE comparisons;
CREATE TYPE counted AS (n int);
CREATE FUNCTION counted_compare(a counted, b counted) RETURNS int LANGUAGE sql
AS $$ SELECT btint4cmp(a.n, b.n) + 0 * nextval('comparisons')::int $$;
CREATE FUNCTION counted_less(a counted, b counted) RETURNS bool LANGUAGE sql AS 'SELECT a.n < b.n';
CREATE FUNCTION counted_equal(a counted, b counted) RETURNS bool LANGUAGE sql AS 'SELECT a.n = b.n';
CREATE OPERATOR < (FUNCTION = counted_less, LEFTARG = counted, RIGHTARG = counted);
CREATE OPERATOR = (FUNCTION = counted_equal, LEFTARG = counted, RIGHTARG = counted);
CREATE OPERATOR CLASS counted_ops DEFAULT FOR TYPE counted USING btree
AS OPERATOR 1 <, OPERATOR 3 =, FUNCTION 1 counted_compare(counted, counted);

CREATE FUNCTION comparisons_in(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    before constant bigint := nextval('comparisons');
BEGIN
    EXECUTE query;
    RETURN nextval('comparisons') - before - 1;
END $$;

CREATE TABLE rows AS
SELECT i, i / 5 AS sensor, random_series(6, 9) AS t,
       CASE WHEN i / 5 % 2 = 0 THEN '{(1),(3),(2)}' ELSE '{(4),(6),(5)}' END::counted[] AS p
FROM generate_series(1, 500) AS i;

SELECT cmp_ok(comparisons_in('SELECT opkm_count(t, p) FROM rows WHERE i = 1'), '>', 0::bigint, 'compiling compares');
SELECT is(comparisons_in(query), 2 * comparisons_in('SELECT opkm_count(t, p) FROM rows WHERE i = 1'),
          'two patterns, two compilations: ' || query)
FROM unnest(ARRAY['SELECT opkm_count(t, p) FROM rows', 'SELECT opkm_matches(t, p) FROM rows',
                  'SELECT FROM rows, opkm_search(t, p)', 'SELECT FROM rows, opkm_best(t, p)',
                  'SELECT opkm_locate(i, t[1], p, 0) FROM rows GROUP BY sensor',
                  'SELECT opkm_matches_agg(t[1], p, 0) FROM rows GROUP BY sensor',
                  'SELECT opkm_match_end(t[1], p) OVER (PARTITION BY sensor) FROM rows']) AS query;

-- More patterns than the cache keeps, each twice. A permutation is at distance 0 from itself only.
CREATE TABLE patterns AS
SELECT i, ARRAY(SELECT v FROM generate_series(1, 40) AS v ORDER BY random() + 0 * i) AS p
FROM generate_series(1, 3000) AS i;

SELECT is_empty('SELECT i FROM patterns, generate_series(1, 2) WHERE opkm_distance(p[:], p) <> 0',
                'the pattern changes from row to row');
SET enable_sort = off;
SELECT is_empty($$
    SELECT i FROM generate_series(1, 40) AS ts, LATERAL (SELECT * FROM patterns WHERE ts > 0 OFFSET 0) AS interleaved
    GROUP BY i HAVING opkm_locate(ts, p[ts], p, 0) <> '{1}' OR opkm_matches_agg(p[ts], p, 0) <> '{1}'
$$, 'and from group to group');
RESET enable_sort;

-- PL/pgSQL keeps one call's state while its variables change in place.
CREATE FUNCTION counts_as_variables_change() RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE
    t int[] := '{1,2,3,4}';
    p int[] := '{1,2}';
    counts int[];
BEGIN
    FOR step IN 1 .. 4 LOOP
        BEGIN
            counts[step] := opkm_count(t, p);
        EXCEPTION WHEN invalid_parameter_value THEN
            counts[step] := -1;
        END;
        t[step] := 9 - step;
        p := CASE step WHEN 1 THEN '{NULL}' ELSE '{2,1}' END::int[];
    END LOOP;
    RETURN counts;
END $$;
SELECT is(counts_as_variables_change(), '{3,-1,2,3}', 'variables that change, and an error in between');

SELECT results_eq('SELECT (SELECT opkm_matches(ARRAY[1,2,3,0,i], ARRAY[i,1]) LIMIT 1) FROM generate_series(0, 2) AS i',
                  ARRAY[1, NULL, 3], 'a set that was cut short starts afresh');

SELECT * FROM finish();
