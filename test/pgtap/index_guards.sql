-- With the index, a bad pattern or k fails where a scan fails, and nowhere else. So a join does not use the index
-- if that would bypass one of its conditions, and no subplan is copied into an index condition.
\ir support/setup.sql
SELECT no_plan();

CREATE TABLE series AS SELECT id, random_series(40, 1000000000) AS t FROM generate_series(1, 200) AS id;
CREATE INDEX ON series USING gin (t opkm_ops);
CREATE TABLE unused (LIKE series INCLUDING INDEXES);
ANALYZE series;

CREATE FUNCTION cut() RETURNS int[] LANGUAGE sql IMMUTABLE AS 'SELECT t[3 : 18] FROM series WHERE id = 7';
CREATE FUNCTION cut_as_rule() RETURNS text LANGUAGE sql IMMUTABLE AS $$
    SELECT string_agg(format('p%s', i), ',' ORDER BY i) || ',' || string_agg(format('p%s', i), '<' ORDER BY v)
    FROM unnest(cut()) WITH ORDINALITY AS positions(v, i)
$$;

-- The query's one value, or its SQLSTATE.
CREATE FUNCTION outcome(query text, indexed bool) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    PERFORM set_config('enable_seqscan', (NOT indexed)::text, true), set_config('enable_bitmapscan', indexed::text, true);
    EXECUTE query INTO result;
    RETURN result;
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;

-- Checks the outcome of a scan, the outcome where the index is preferred, and whether that plan uses the index.
CREATE FUNCTION gives(query text, expected text, uses_index bool = true) RETURNS text LANGUAGE sql AS $$
    SELECT is(concat_ws(' ', outcome(query, false), outcome(query, true), outcome('EXPLAIN (FORMAT JSON) ' || query, true) LIKE '%Bitmap Index Scan%'),
              concat_ws(' ', expected, expected, uses_index), query)
$$;

-- Each table has a good search and a bad one.
CREATE TABLE faults (name text, good text, bad text, pattern text DEFAULT 'p', k int DEFAULT 0, state text);
INSERT INTO faults (name, good, bad, state) VALUES
    ('empty', 'cut()', $$'{}'::int[]$$, '22023'),
    ('wildcards', 'cut()::float8[]', $$array_fill('NaN'::float8, ARRAY[20])$$, '22023'),
    ('square', 'cut()', 'array_fill(1, ARRAY[10, 10])', '2202E'),
    ('long', 'cut()', 'array_fill(1, ARRAY[1000001])', '54000'),
    ('word', 'cut()::text[]', $$cut()::text[] || 'x'::text$$, '22P02'),
    ('cut_rule', 'opkm_rule(cut_as_rule())', '(opkm_rule(cut_as_rule()))[9 :]', '22023'),
    ('empty_intervals', 'cut()::text[]::interval[]', $$'{}'::interval[]$$, '22023'),
    ('null_intervals', 'cut()::text[]::interval[]', 'array_fill(NULL::interval, ARRAY[20])', '22023'),
    ('square_intervals', 'cut()::text[]::interval[]', $$array_fill('1'::interval, ARRAY[10, 10])$$, '2202E');
INSERT INTO faults VALUES
    ('negative', 'cut()', 'cut()', 'p', -1, '22023'),
    ('syntax', 'cut_as_rule()', $$text 'a <> b'$$, 'opkm_rule(p)', 0, '22P02'),
    ('contradiction', 'cut_as_rule()', $$text 'a < b < a'$$, 'opkm_rule(p)', NULL, '22023');

SELECT format('CREATE TABLE %I AS SELECT true AS ok, %s AS p, 0 AS k UNION ALL SELECT false, %s, %L', name, good, bad, k) FROM faults \gexec

SELECT gives(format(query, name, format('opkm_contains(t, %s, k)', pattern)), coalesce(expected, state), uses_index)
FROM faults,
     (VALUES ('SELECT count(id) FROM %I LEFT JOIN series ON ok AND %s', '1', false),
             ('SELECT count(*) FROM %I WHERE NOT EXISTS (SELECT FROM series WHERE ok AND %s)', '1', false),
             ('SELECT count(id) FROM %I JOIN series ON ok AND %s', '1', true),
             ('SELECT count(*) FROM %I WHERE EXISTS (SELECT FROM series WHERE ok AND %s)', '1', true),
             ('SELECT count(id) FROM %I LEFT JOIN series ON (ok OR id < 0) AND %s', '1', true),
             ('SELECT count(id) FROM %I LEFT JOIN unused ON %s', '0', true),
             ('SELECT count(id) FROM %I LEFT JOIN series ON %s', NULL, true)) AS queries(query, expected, uses_index);
SELECT gives(format('SELECT count(id) FROM %I LEFT JOIN series ON opkm_contains(t, CASE WHEN ok THEN %s END, k)', name, pattern), '1')
FROM faults;

SELECT gives(format(query, format('opkm_contains(t, %s, %s)', bad, k)), coalesce(expected, state), false)
FROM faults,
     (VALUES ('SELECT count(*) FROM series WHERE id < 0 AND %s', '0'),
             ('SELECT count(*) FROM series WHERE (SELECT true) OR %s', '200'),
             ('SELECT count(*) FROM unused WHERE %s', '0'),
             ('SELECT count(*) FROM series WHERE %s', NULL)) AS queries(query, expected)
WHERE pattern = 'p' AND name <> 'long';

CREATE FUNCTION is_usable(p int[]) RETURNS bool STABLE LANGUAGE plpgsql AS 'BEGIN RETURN cardinality(p) > 0; END';
CREATE TABLE literals AS SELECT * FROM (VALUES (cut()::text, true), ('{', false), ('{', NULL)) AS given(p, ok);
SELECT gives(query, expected, uses_index)
FROM (VALUES ('SELECT count(id) FROM literals LEFT JOIN series ON ok AND opkm_contains(t, p::int[])', '1', false),
             ('SELECT count(id) FROM literals LEFT JOIN series ON opkm_contains(t, p::int[]) AND cardinality(p::int[]) > 0 AND ok', '1', false),
             ('SELECT count(id) FROM literals LEFT JOIN series ON id = length(p) * ok::int AND cardinality(p::int[]) > 0 AND opkm_contains(t, p::int[], 16)', '1', false),
             ('SELECT count(id) FROM empty LEFT JOIN series ON id > k AND ok AND opkm_contains(t, p)', '1', false),
             ('SELECT count(id) FROM empty LEFT JOIN series ON id > k AND cardinality(p) > 0 AND opkm_contains(t, p)', '1', false),
             ('SELECT count(id) FROM empty LEFT JOIN series ON id > k AND opkm_contains(t, CASE WHEN ok THEN p END)', '1', true),
             ('SELECT count(id) FROM empty LEFT JOIN series ON (SELECT false) AND opkm_contains(t, p)', '0', false),
             ('SELECT count(id) FROM empty AS a JOIN empty AS b USING (ok) LEFT JOIN series ON (b.ok OR id < 0) AND opkm_contains(t, a.p)', '1', false),
             ('SELECT count(id) FROM empty LEFT JOIN series ON opkm_contains(t, p) WHERE ok', '1', true),
             ('SELECT count(id) FROM empty LEFT JOIN series ON is_usable(p) AND opkm_contains(t, cut(), k) AND opkm_contains(t[:], p)', '1', false),
             ('SELECT count(id) FROM empty LEFT JOIN series ON ok AND (opkm_contains(t, p) OR opkm_contains(t, cut()))', '1', false),
             ('SELECT count(id) FROM empty LEFT JOIN series ON (ok OR random() < 0) AND opkm_contains(t, p)', '1', false),
             ('SELECT count(id) FROM literals JOIN series ON ok IS TRUE AND opkm_contains(t, p::int[]) OR opkm_contains(t, cut())', '3', false),
             ('SELECT count(*) FROM series WHERE id < 0 AND (opkm_contains(t, cut()) OR opkm_contains(t, cut(), (SELECT -1)))', '0', true),
             ($$SELECT count(*) FROM series WHERE current_setting('app.p', true) <> '' AND opkm_contains(t, current_setting('app.p')::int[])$$, '0', true),
             ('SELECT count(*) FROM series WHERE id < 0 AND opkm_contains(t, (SELECT ARRAY[point(1, 2)]))', '0', true),
             ('SELECT count(*) FROM series WHERE opkm_contains(t, (SELECT ARRAY[point(1, 2)]))', '42883', true),
             ($$SELECT count(*) FROM unused WHERE t @~> '{8}'::bigint[]$$, '0', true),
             ($$SELECT count(*) FROM series WHERE t @~> '{8}'::bigint[]$$, '22023', true)) AS queries(query, expected, uses_index);

-- Pattern n occurs only in series n. Each user mutes some, which a hashed subplan looks up.
-- That reads no table, since the penalty for a disabled scan would by itself keep a copy out of the plan.
CREATE TABLE patterns AS SELECT id AS n, t[3 : 18] AS p FROM series;
CREATE VIEW muted (reader, n) AS VALUES (1, 1), (1, 2), (2, 3), (3, 1);
ANALYZE patterns;
SELECT gives(format('SELECT string_agg((SELECT string_agg(id::text, %L ORDER BY id) FROM patterns %s WHERE n <= 3), %L ORDER BY u) '
                    'FROM generate_series(1, 3) AS u', ',', format(search, 'n NOT IN (SELECT n FROM muted WHERE reader = u)'), ';'),
             '3;1,2;2,3', false)
FROM unnest(ARRAY['LEFT JOIN series ON %s AND opkm_contains(t, p)', 'JOIN series ON opkm_contains(t, CASE WHEN %s THEN p END)',
                  'JOIN series ON opkm_contains(t, p, CASE WHEN %s THEN 0 END)']) AS search;
SELECT gives('WITH wanted AS MATERIALIZED (SELECT CASE WHEN n IN (SELECT n FROM muted) THEN p END AS p FROM patterns) '
             'SELECT count(*) FROM wanted JOIN series ON opkm_contains(t, p)', '3');

-- A volatile guard within a subplan lets in half of the 200 matches, but a quarter if it is tested twice.
SELECT gives(format('SELECT count(id) BETWEEN 75 AND 125 FROM patterns LEFT JOIN series ON ' || condition,
                    '(SELECT random() < 0.5 WHERE n > 0)'), 'true', false)
FROM unnest(ARRAY['%s AND opkm_contains(t, p)', 'opkm_contains(t, CASE WHEN %s THEN p END)']) AS condition;

-- One part has no index. The function costs more than a search of a part, and less than one of the whole.
CREATE TABLE parted (LIKE series) PARTITION BY RANGE (id);
CREATE TABLE indexed PARTITION OF parted FOR VALUES FROM (1) TO (199);
CREATE TABLE scanned PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT id, t FROM series, generate_series(1, 25);
CREATE INDEX ON indexed USING gin (t opkm_ops);
ANALYZE indexed, scanned;
CREATE VIEW united AS TABLE indexed UNION ALL TABLE scanned;
ANALYZE empty;
CREATE FUNCTION fits(t int[], p int[]) RETURNS bool STABLE LANGUAGE plpgsql
AS 'BEGIN RETURN cardinality(p) BETWEEN 1 AND cardinality(t); END';
RESET enable_seqscan;
RESET enable_bitmapscan;
SELECT unnest(ARRAY[results_eq(query, ARRAY[25::bigint], query), is(plan_of(query) LIKE '%Bitmap Index Scan%', uses_index, 'by its plan')])
FROM unnest('{parted,united}'::text[]) AS whole,
     (VALUES ('ok AND opkm_contains(t, p)', false), ('is_usable(p) AND opkm_contains(t, p)', false),
             ('fits(t, p) AND opkm_contains(t, p)', true), ('opkm_contains(t, CASE WHEN ok THEN p END)', true)) AS conditions(condition, uses_index),
     format('SELECT count(id) FROM empty LEFT JOIN %s ON %s', whole, condition) AS query;
SELECT gives('SELECT count(id) FROM empty LEFT JOIN parted ON id % 1 = k AND opkm_contains(t, CASE WHEN ok THEN p END) WHERE k = 0', '25');

CREATE ROLE app;
REVOKE EXECUTE ON FUNCTION opkm_index_query, opkm_index_admits, opkm_index_selectivity, opkm_array_support, opkm_rule,
    opkm_gin_extract_value, opkm_gin_extract_query, opkm_gin_consistent, opkm_gin_options FROM PUBLIC;
GRANT SELECT ON series, syntax TO app;
SET ROLE app;
SELECT gives(format('SELECT id FROM series WHERE opkm_contains(t, %s)', pattern), '7') FROM unnest('{cut(),(SELECT cut())}'::text[]) AS pattern;
SELECT is(outcome('SELECT id FROM syntax JOIN series ON ok AND opkm_contains(t, opkm_rule(p))', true), '42501',
          'but the index does not stand in for EXECUTE on opkm_rule');
RESET ROLE;

-- With a policy anywhere in the query, the list goes first although it costs more.
CREATE TABLE policed AS SELECT 1 AS one;
ALTER TABLE policed ENABLE ROW LEVEL SECURITY;
CREATE POLICY everyone ON policed USING (one = 1);
CREATE TABLE divisors AS SELECT divisor, cut() AS p FROM generate_series(0, 1) AS divisor;
GRANT SELECT ON policed, divisors TO app;
SET ROLE app;
SELECT gives('SELECT count(id) FROM policed, divisors LEFT JOIN series ON divisor IN (1,2,3,4,5,6) AND 9 / divisor > 0 AND opkm_contains(t, p)', '1', false);
RESET ROLE;

CALL favour_parallel_plans();
SELECT set_config(name, 'on', true) AS forced FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query') \gset
SET enable_seqscan = off;
SET enable_bitmapscan = on;
SELECT matches(plan_of(query), 'Gather.*Bitmap Index Scan', 'in a parallel query') || E'\n' || lives_ok(query, 'a bad rule waits too')
FROM text('SELECT count(id) FROM syntax LEFT JOIN series ON (ok OR id < 0) AND opkm_contains(t, opkm_rule(p))') AS query;

SELECT * FROM finish();
