-- opkm_concat joins chunks as unnest and an ordered array_agg do, whatever their form and the plan.
\ir support/setup.sql
SELECT no_plan();

SELECT is(opkm_concat(key, chunk)::text, '{1,2,NULL,4,5}', 'in order of key, from subscript 1, without NULL keys and chunks')
FROM (VALUES (30, '[-7:-6]={4,5}'::int[]), (NULL, '{9}'), (10, '[0:1]={1,2}'), (15, '{}'), (20, NULL), (20, '{NULL}')) AS t(key, chunk);
SELECT is(opkm_concat(i, ARRAY[i]), NULL, 'no rows') FROM generate_series(1, 0) AS i;
SELECT is(opkm_concat(1, NULL::int[]), NULL, 'only a NULL chunk');
SELECT is(opkm_concat(i, '{}'::text[]), '{}', 'only empty chunks') FROM generate_series(1, 3) AS i;
SELECT is(opkm_concat(key COLLATE "C", ARRAY[length(key)]), '{2,1,3}', 'text keys') FROM unnest('{a,ccc,BB}'::text[]) AS key;
SELECT is(opkm_concat((i % 2, -i), ARRAY[i]), '{4,2,3,1}', 'rows as keys') FROM generate_series(1, 4) AS i;

SELECT throws_ok('SELECT opkm_concat(i / 2, ARRAY[i]) FROM generate_series(1, 3) AS i', '22023',
                 'key 1 occurs more than once in a group', 'a repeated key');
SELECT throws_ok($$SELECT opkm_concat(1, '{}'::int[]) FROM generate_series(1, 2)$$, '22023', NULL, 'also with empty chunks');
SELECT throws_ok('SELECT opkm_concat(7, ARRAY[[1],[2]])', '2202E', 'the chunk at key 7 has more than one dimension', 'two dimensions');
SELECT throws_ok($$SELECT opkm_concat(1, ''::int2vector)$$, '42804', 'opkm_concat cannot join values of type int2vector',
                 'a type whose subscripts must start at 0');
SELECT throws_ok('SELECT opkm_concat((starelid, staattnum), stavalues1) FROM pg_statistic', '42804', NULL, 'chunks of mixed types');

-- Random chunks. Series 0 has no NULL element, and the others have them in ever more of their chunks.
CREATE TYPE pair AS (n int, word text);
CREATE DOMAIN small AS int CHECK (VALUE < 100);
CREATE DOMAIN numbers AS int[];
CREATE TABLE drawn AS
SELECT key % 6 AS series, nullif(key, 7) AS key,
       CASE WHEN random() > 0.05 THEN random_series(CASE WHEN random() < 0.03 THEN 1100 ELSE floor(random() * 20)::int END, 50,
                                                    CASE WHEN random() < key % 6 / 8.0 THEN random() ELSE 0 END) END AS numbers
FROM generate_series(1, 180) AS key ORDER BY random();

CREATE TABLE chunks (LIKE drawn) PARTITION BY HASH (key);
CREATE TABLE compressed PARTITION OF chunks FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE external PARTITION OF chunks FOR VALUES WITH (MODULUS 2, REMAINDER 1);

-- record_image_eq compares the arrays' bytes, so it needs no operator and sees bitmaps and padding.
CREATE FUNCTION check_type(type text, element text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    ours constant text := 'SELECT series, opkm_concat(key, chunk) AS joined FROM chunks GROUP BY series';
    wrong constant text := format('SELECT series FROM (%s) AS ours FULL JOIN expected USING (series)
                                   WHERE NOT record_image_eq(ROW(ours.joined), ROW(expected.joined))', ours);
BEGIN
    EXECUTE format($sql$
        TRUNCATE chunks;
        ALTER TABLE chunks DROP IF EXISTS chunk, ADD chunk %1$s;
        ALTER TABLE external ALTER chunk SET STORAGE EXTERNAL;
        INSERT INTO chunks (series, key, chunk)
        SELECT series, key, CASE WHEN numbers IS NOT NULL THEN ARRAY(SELECT %2$s FROM unnest(numbers) AS n)::%1$s END FROM drawn;
        ANALYZE chunks (series);
        CREATE TABLE expected AS
        SELECT series, array_agg(chunk[i] ORDER BY key, i) AS joined
        FROM (SELECT series, key, chunk[:] FROM chunks WHERE key IS NOT NULL OFFSET 0) AS fetched, generate_subscripts(chunk, 1) AS i
        GROUP BY series$sql$, type, element);
    RETURN NEXT is_empty(wrong, type);

    CALL favour_parallel_plans();
    RETURN NEXT matches(plan_of(wrong), 'Gather.*Partial \w*Aggregate', type || ' has a parallel plan');
    EXECUTE 'CREATE TABLE differences AS ' || wrong;
    RETURN NEXT is_empty('TABLE differences', type || ', in parallel');
    SET max_parallel_workers_per_gather = 0;
    DROP TABLE expected, differences;
END $$;

SET max_parallel_workers_per_gather = 0;
SELECT check_type(type, element) FROM (VALUES
    ('boolean[]', 'n > 25'), ('int2[]', 'n'), ('float8[]', 'n / 7.0'), ('macaddr[]', $$'08:00:2b:01:02:' || n$$),
    ('timetz[]', $$time '0:00' + n * interval '1 min'$$), ('numeric[]', 'n ^ (n / 9.0)::int::numeric'), ('text[]', $$repeat('x', n)$$),
    ('pair[]', $$CASE WHEN n >= 0 THEN (n, repeat('x', n))::pair END$$), ('small[]', 'n'), ('numbers', 'n')) AS types(type, element);

CREATE VIEW expected AS
SELECT series, array_agg(n ORDER BY key, i) AS joined FROM drawn, unnest(numbers) WITH ORDINALITY AS elements(n, i)
WHERE key IS NOT NULL GROUP BY series;

SELECT bag_eq('SELECT series, opkm_concat(lpad(key::text, 3) COLLATE "C", chunk) FROM chunks GROUP BY series', 'TABLE expected',
              'keys that are passed by reference');

CREATE FUNCTION expanded(numbers int[]) RETURNS int[] LANGUAGE plpgsql STRICT PARALLEL SAFE AS $$
BEGIN
    IF cardinality(numbers) > 0 THEN
        numbers[1] := numbers[1];
    END IF;
    RETURN numbers;
END $$;
SELECT bag_eq('SELECT series, opkm_concat(key, expanded(chunk)) FROM chunks GROUP BY series', 'TABLE expected', 'expanded arrays');

SELECT is_empty(format($$
    SELECT FROM (SELECT opkm_concat(key, chunk) OVER w AS ours, array_agg(key) OVER w AS keys
                 FROM chunks WHERE series = 3 WINDOW w AS (ORDER BY md5(key::text) %s)) AS frames
    WHERE coalesce(ours, '{}') <> ARRAY(SELECT unnest(numbers) FROM (SELECT * FROM drawn WHERE key = ANY (keys) ORDER BY key) AS s)$$,
    frame), 'under OVER, ' || frame)
FROM unnest('{ROWS UNBOUNDED PRECEDING, ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING}'::text[]) AS frame;

SET enable_sort = off;
SET work_mem = '64kB';
SELECT bag_eq('SELECT key % 500, opkm_concat(key, ARRAY[key, NULL]) FROM generate_series(1, 1000) AS key GROUP BY 1',
              'SELECT key % 500, ARRAY[key, NULL, key + 500, NULL] FROM generate_series(1, 500) AS key', 'a hash aggregate that spills');
RESET enable_sort;
RESET work_mem;

CALL favour_parallel_plans();
CREATE TABLE anonymous AS SELECT opkm_concat(key, ARRAY[(key, series), NULL])::text AS joined FROM chunks;
SELECT is(joined, (SELECT array_agg(CASE WHEN i = 1 THEN (key, series) END ORDER BY key, i)::text
                   FROM drawn, generate_series(1, 2) AS i WHERE key IS NOT NULL), 'anonymous rows, in parallel')
FROM anonymous;
SET max_parallel_workers_per_gather = 0;

-- Chunks that are stored out of line: 20 series of 5 chunks, 8 MB in all.
CREATE TABLE days (series int, day int, vals float8[]);
ALTER TABLE days ALTER vals SET STORAGE EXTERNAL;
INSERT INTO days SELECT i % 20, i / 20, array_fill(i, ARRAY[10000]) FROM generate_series(0, 99) AS i;

CREATE FUNCTION hash_kilobytes(query text) RETURNS int LANGUAGE plpgsql SET work_mem = '256MB' SET enable_sort = off AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN plan #>> '{0,Plan,Peak Memory Usage}';
END $$;
SELECT cmp_ok(hash_kilobytes('SELECT opkm_concat(day, vals) FROM days GROUP BY series'), '<', 400,
              'a hash aggregate holds less than one series');
SELECT cmp_ok(blocks_read('SELECT opkm_concat(day, vals) FROM days GROUP BY series')::float8, '<',
              1.2 * blocks_read('SELECT vals[1] FROM days')::float8, 'each chunk is fetched once');

-- The limit is reached before any chunk is fetched.
SELECT throws_ok('SELECT opkm_concat((series, day, copy), vals) FROM days, generate_series(1, 125) AS copy', '54000',
                 'a group is too large for opkm_concat', 'chunks count with their uncompressed size');

SELECT * FROM finish();
