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

-- Partitions share one compiled pattern, and so do two calls.
CREATE TABLE parted (LIKE rows) PARTITION BY HASH (i);
SELECT format('CREATE TABLE parted_%s PARTITION OF parted FOR VALUES WITH (MODULUS 20, REMAINDER %1$s)', i)
FROM generate_series(0, 19) AS i \gexec
INSERT INTO parted TABLE rows;
SET max_parallel_workers_per_gather = 0;
SELECT comparisons_in('SELECT opkm_count(t, p) FROM rows WHERE i = 1') AS one_compilation \gset
SELECT is(comparisons_in(query), 2::bigint * :one_compilation, 'two compilations: ' || query)
FROM unnest(ARRAY['SELECT FROM parted WHERE opkm_count(t, p) > 9',
                  'SELECT opkm_count(t, p), opkm_contains(t, p) FROM parted']) AS query;

-- Two patterns that each outgrow work_mem must not evict each other at every row.
SET work_mem = '64kB';
SELECT ARRAY(SELECT ROW(i)::counted FROM generate_series(1, 3000) AS i) AS up,
       ARRAY(SELECT ROW(i + 1)::counted FROM generate_series(1, 3000) AS i) AS also_up \gset
SELECT is(comparisons_in(format(query, 20)), comparisons_in(format(query, 3)), 'large patterns stay compiled')
FROM format('SELECT opkm_count(t, %L::counted[]), opkm_count(t, %L::counted[]) FROM rows WHERE i <= %%s', :'up', :'also_up') AS query;

-- Nor may two calls lose their patterns to each other once earlier patterns have filled the cache.
CREATE TABLE in_turn AS SELECT ARRAY[ROW(i)::counted, ROW(0)::counted] AS p, ARRAY[ROW(-i)::counted, ROW(0)::counted] AS q FROM generate_series(1, 100) AS i;
SELECT cmp_ok(comparisons_in(format(query, 30)), '<', 2 * comparisons_in(format(query, 3)), 'a full cache still admits what is in use')
FROM CAST('SELECT count(n) FROM in_turn, LATERAL (SELECT opkm_count(t, p) + opkm_count(t, q) FROM rows WHERE i <= %s OFFSET 0) AS s(n)' AS text) AS query;

-- Sets that are open side by side, while other patterns come and are evicted.
SELECT is_empty($$
    SELECT FROM (SELECT opkm_matches(p || p, p) AS twice, opkm_matches(p || p || p, p) AS thrice,
                        opkm_matches(p[2:] || p[2:], p[2:]) AS shorter FROM patterns WHERE i <= 200) AS s
    GROUP BY twice, thrice, shorter
    HAVING count(*) <> 200 OR (twice, thrice, shorter)::text NOT IN ('(1,1,1)', '(41,41,40)', '(,81,)')
$$, 'open sets keep their patterns and readers');
RESET work_mem;

-- Dropping an attribute changes how the same bytes are ordered, and PL/pgSQL keeps its call sites.
CREATE TYPE pair AS (a int, b int);
CREATE TABLE pairs AS SELECT ARRAY[(1,2)::pair, (2,1)::pair] AS p;
CREATE FUNCTION is_rise(p pair[]) RETURNS bool LANGUAGE plpgsql AS 'BEGIN RETURN opkm_contains(ARRAY[1,2], p); END';
SELECT ok(is_rise(p), 'a pattern of rows') FROM pairs;
ALTER TYPE pair DROP ATTRIBUTE a;
SELECT ok(NOT is_rise(p), 'is compiled again after ALTER TYPE') FROM pairs;

SELECT * FROM finish();
