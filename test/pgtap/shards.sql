-- A table sharded over two other servers: the search runs there, and agrees with a local one.
\ir support/setup.sql
SELECT no_plan();

CREATE EXTENSION postgres_fdw;
CREATE EXTENSION dblink;

CREATE TABLE readings (sensor int, ts timestamptz, value float8) PARTITION BY HASH (sensor);
CREATE TABLE series (sensor int, readings float8[]) PARTITION BY HASH (sensor);

-- test/with-server.sh starts the shards beside this server, on the ports after its own.
CREATE PROCEDURE add_shard(shard int) LANGUAGE plpgsql AS $$
DECLARE
    host constant text := current_setting('unix_socket_directories');
    port constant int := current_setting('port')::int + 1 + shard;
BEGIN
    PERFORM dblink_exec(format('host=%s port=%s user=%s dbname=postgres', host, port, current_user), '
        CREATE EXTENSION opkm;
        CREATE TABLE readings (sensor int, ts timestamptz, value float8);
        CREATE TABLE series (sensor int, readings float8[])');
    EXECUTE format($sql$
        CREATE SERVER shard_%1$s FOREIGN DATA WRAPPER postgres_fdw
        OPTIONS (host %2$L, port %3$L, dbname 'postgres', extensions 'opkm');
        CREATE USER MAPPING FOR CURRENT_USER SERVER shard_%1$s;
        CREATE FOREIGN TABLE readings_%1$s PARTITION OF readings FOR VALUES WITH (MODULUS 2, REMAINDER %1$s)
        SERVER shard_%1$s OPTIONS (table_name 'readings');
        CREATE FOREIGN TABLE series_%1$s PARTITION OF series FOR VALUES WITH (MODULUS 2, REMAINDER %1$s)
        SERVER shard_%1$s OPTIONS (table_name 'series')$sql$, shard, host, port);
END $$;

CALL add_shard(0);
CALL add_shard(1);

CREATE TABLE local_readings AS
SELECT i % 12 AS sensor, timestamptz '2024-01-01' + i * interval '1 min' AS ts,
       nullif(floor(random() * 30), 0) AS value
FROM generate_series(1, 2400) AS i ORDER BY random();
CREATE TABLE local_series AS
SELECT sensor, array_agg(value ORDER BY ts) AS readings FROM local_readings GROUP BY sensor;
INSERT INTO readings TABLE local_readings;
INSERT INTO series TABLE local_series;
ANALYZE readings, series;
SET enable_partitionwise_aggregate = on;

-- In a query, %s is the prefix of the table's name.
CREATE TABLE queries (shipped_calls int, query text);
INSERT INTO queries VALUES
    (2, 'SELECT sensor, opkm_locate(ts, value, ARRAY[1,3,2,4], 1) FROM %sreadings GROUP BY sensor'),
    (2, 'SELECT sensor, opkm_matches_agg(value, ARRAY[1,3,2,4], 1 ORDER BY ts) FROM %sreadings GROUP BY sensor'),
    (2, 'SELECT sensor, opkm_series(ts, value) FROM %sreadings GROUP BY sensor'),
    (2, 'SELECT sensor, times[start_pos], mismatches FROM (SELECT sensor, opkm_series(ts, ts), opkm_series(ts, value) '
        'FROM %sreadings GROUP BY sensor) AS s(sensor, times, series), opkm_best(series, ARRAY[1,3,2,4], 3)'),
    (2, 'SELECT sensor, opkm_concat(ts, ARRAY[value]) FROM %sreadings GROUP BY sensor'),
    (2, 'SELECT sensor, (opkm_find(opkm_series(ts, ts), opkm_series(ts, value), ARRAY[1,3,2,4])).first_key FROM %sreadings GROUP BY sensor'),
    (0, 'SELECT sensor, (opkm_find(array_agg(ts), array_agg(value), ARRAY[1,3,2,4])).first_key FROM %sreadings GROUP BY sensor'),
    (0, 'SELECT sensor, (opkm_closest(array_agg(ts), array_agg(value), ARRAY[1,3,2,4])).first_key FROM %sreadings GROUP BY sensor'),
    (2, 'SELECT sensor FROM %sseries WHERE opkm_contains(readings, ARRAY[1,3,2,4,5])'),
    (2, $$SELECT sensor FROM %sseries WHERE opkm_contains(readings, opkm_rule('x{1,3,2,4}, x[1] > 9.5'))$$),
    (2, 'SELECT sensor FROM %sseries WHERE opkm_count(readings, ARRAY[1,3,2,4], 1) > 60'),
    (2, $$SELECT sensor, opkm_locate(ts, value, opkm_rule('< > <= <'), 1) FROM %sreadings GROUP BY sensor$$),
    (2, $$SELECT sensor, opkm_matches_agg(value, opkm_rule('a < b > c, a < c') ORDER BY ts) FROM %sreadings GROUP BY sensor$$),
    (2, $$SELECT sensor FROM %sseries WHERE opkm_contains(readings, opkm_rule('< > < > < > < > <'))$$),
    (2, $$SELECT sensor, opkm_locate(ts, value, opkm_rule('x[3] < x[1] < x[4]')) FROM %sreadings GROUP BY sensor$$),
    (0, $$SELECT sensor, opkm_locate(ts, r, opkm_rule('value[1] < sensor[1] < value[2]')) FROM %sreadings AS r GROUP BY sensor$$),
    (0, $$SELECT sensor, opkm_matches_agg(r, opkm_rule('up[1] <= value[2]') ORDER BY ts) FROM (SELECT *, value * 2 AS up FROM %sreadings) AS r GROUP BY sensor$$),
    (0, 'SELECT sensor, opkm_locate(ts, value, ARRAY[1,3,2,4]) FROM %sreadings WHERE ts < now() GROUP BY sensor'),
    (0, 'SELECT opkm_locate(ts, value, ARRAY[1,3,2,4]) FROM %sreadings WHERE sensor = 3'),
    (0, $$SELECT sensor FROM %sseries WHERE opkm_count(readings, '{1,3,2,4}', 1) > 60$$),
    (1, 'SELECT opkm_locate(ts, value, ARRAY[1,3,2,4], 1) FROM %sreadings WHERE sensor = 3 GROUP BY sensor'),
    (0, 'SELECT opkm_locate(ts, value, ARRAY[1,3,2,4], 1) FROM %sreadings'),
    (0, 'SELECT opkm_series(ts, value) FROM %sreadings'),
    (0, 'SELECT opkm_concat(sensor, readings) FROM %sseries'),
    (0, 'SELECT sensor, opkm_count(readings, ARRAY[1,3,2,4]) FROM %sseries'),
    (0, 'SELECT sensor, start FROM %sseries, opkm_matches(readings, ARRAY[1,3,2,4]) AS start'),
    (0, 'SELECT sensor FROM %sseries WHERE opkm_contains(readings::int[], ARRAY[1,3,2,4,5])'),
    (0, 'SELECT ts, opkm_match_end(value, ARRAY[1,3,2,4]) OVER (PARTITION BY sensor ORDER BY ts) FROM %sreadings');

SELECT unnest(ARRAY[
    is((SELECT count(*)::int FROM regexp_matches(plan_of(remote), 'Remote SQL: [^\n]*opkm_', 'g')), shipped_calls,
       format('runs on %s shards: %s', shipped_calls, remote)),
    -- An aggregate returns a row even if it finds nothing, so the last column must not be NULL or {}.
    isnt_empty(format('SELECT FROM (%s) AS found WHERE found::text !~ %L', remote, '[(,](\{\})?\)$'), 'finds something'),
    bag_eq(remote, format(query, 'local_'), 'agrees with a local run')])
FROM queries, format(query, '') AS remote;

SELECT bag_eq('SELECT sensor, opkm_series(ts, value) FROM readings GROUP BY sensor', 'TABLE local_series',
              'opkm_series on shards is the ordered array_agg');

-- Shipped, a foreign table's row would be a ROW(...) without its names.
SELECT bag_eq(format(query, 'readings_0'), format(query, 'local_readings') || ' HAVING sensor IN (SELECT sensor FROM readings_0)',
              'cells in the rows of one foreign table')
FROM text($$SELECT sensor, opkm_locate(ts, r, opkm_rule('value[1] < sensor[1] < value[2]')) FROM %s AS r GROUP BY sensor$$) AS query;

SELECT * FROM finish();
