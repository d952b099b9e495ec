\echo 'Memory at the end of a query, in MB, on one table and on the same rows in 200 partitions'

CREATE UNLOGGED TABLE unpartitioned (id int, short int[], long int[]);
INSERT INTO unpartitioned
SELECT id, walk(id, 20), t FROM generate_series(1, 200) AS id, series('ten values', 2000000) AS t;
CREATE TABLE partitioned (LIKE unpartitioned) PARTITION BY LIST (id);
SELECT format('CREATE UNLOGGED TABLE partition_%s PARTITION OF partitioned FOR VALUES IN (%1$s)', id)
FROM generate_series(1, 200) AS id \gexec
INSERT INTO partitioned TABLE unpartitioned;

-- The growth of all memory contexts, with the plan, but without the catalog caches that a first run fills.
CREATE FUNCTION megabytes_at_end(relation text, condition text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    before numeric;
    after numeric;
BEGIN
    EXECUTE format('EXPLAIN SELECT FROM %s', relation);
    before := sum(total_bytes) FROM pg_backend_memory_contexts;
    EXECUTE format('SELECT (SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE count(id) >= 0) FROM %s WHERE %s',
                   relation, condition) INTO after;
    RETURN (after - before) / 2 ^ 20;
END $$;

CREATE TABLE partition_memory AS
SELECT what, megabytes_at_end('unpartitioned', condition) AS one, megabytes_at_end('partitioned', condition) AS many,
       pg_size_bytes(current_setting('work_mem')) / 2 ^ 20 AS work_mem
FROM (VALUES ('a stored array of 2 million', 'opkm_contains(long, ARRAY[1,2,3])'),
             ('a pattern of 100,000', format('opkm_count(short, %L::int[], 3) = 0', walk(0, 100000)))) AS cases(what, condition);

SELECT what, shown(one) AS "one table", shown(many) AS "200 partitions" FROM partition_memory;

INSERT INTO targets (what, ratio, at_most)
SELECT 'memory: 200 partitions / (twice one table + work_mem), ' || what, many / (2 * one + work_mem), 1 FROM partition_memory;

DROP TABLE unpartitioned, partitioned;
