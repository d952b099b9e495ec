-- The recipe in docs/chunks.sql finds what a search of the readings does, whatever happens to them.
\ir support/setup.sql
SELECT no_plan();

CREATE TABLE readings (sensor int, ts timestamptz, value float8, PRIMARY KEY (sensor, ts));
CREATE FUNCTION at(minute float8) RETURNS timestamptz LANGUAGE sql
AS $$ SELECT timestamptz '2024-03-01Z' + minute * interval '1 min' $$;

-- Even times, uneven times, daily across a change of the clocks, and fewer readings than the overlap.
SET timezone = 'Europe/Berlin';
INSERT INTO readings
SELECT sensor, at(i * pace + jitter * random()), nullif(floor(random() * 20), 0)
FROM (VALUES (1, 4000, 1, 0), (2, 4000, 1, 0.5), (3, 1000, 1440, 0), (4, 30, 1, 0), (5, 1, 1, 0)) AS sensors(sensor, rows, pace, jitter),
     generate_series(1, rows) AS i;

\i docs/chunks.sql

-- With such a k, every window is an occurrence, so that none can be lost or doubled unseen.
CREATE FUNCTION check_after(change text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE change;
    RETURN NEXT is_empty('SELECT sensor, since FROM chunks WHERE ranks::int[] <> opkm_shape(ARRAY(
                              SELECT value FROM readings WHERE sensor = chunks.sensor AND ts >= since ORDER BY ts LIMIT own + 63))',
                         'no chunk is stale');
    RETURN QUERY
    SELECT bag_eq(format('SELECT * FROM find(%s)', arguments),
                  format('SELECT * FROM (SELECT sensor, ts, opkm_match_start(value, %s) OVER (PARTITION BY sensor ORDER BY ts) AS d
                                         FROM readings) AS s WHERE d >= 0', arguments),
                  format('%s after %s', left(arguments, 30), split_part(change, E'\n', 1)))
    FROM unnest(ARRAY['ARRAY(SELECT generate_series(1, 64)), 64', 'ARRAY[1], 1', 'ARRAY[3,8,1,5,7,2,6,4], 2',
                      $q$opkm_rule('< > <'), 0$q$, 'ARRAY(SELECT value FROM readings WHERE sensor = 1 ORDER BY ts OFFSET 790 LIMIT 40), 1']) AS arguments
    WHERE arguments NOT LIKE '%FROM readings%' OR (SELECT count(*) FROM readings WHERE sensor = 1) > 830;
END $$;

SELECT check_after(change) FROM unnest(ARRAY[
    'SELECT',
    'INSERT INTO readings VALUES (1, at(4001), 3), (2, at(-5), 3), (5, at(2), 1), (6, at(0), 1)',
    'INSERT INTO readings SELECT 1, at(i), random() FROM generate_series(4002, 6000) AS i',
    'INSERT INTO readings SELECT 1, since + interval ''1 s'', 99 FROM chunks WHERE sensor = 1 ORDER BY since OFFSET 2 LIMIT 1',
    'CREATE INDEX ON chunks USING gin (ranks opkm_ops); SET LOCAL enable_seqscan = off',
    'UPDATE readings SET value = -1 WHERE sensor = 2 AND ts = (SELECT ts FROM readings WHERE sensor = 2 AND ts >= (
         SELECT max(since) FROM chunks WHERE sensor = 2) ORDER BY ts OFFSET 62 LIMIT 1)',
    'DELETE FROM readings WHERE (sensor, ts) = (SELECT sensor, max(since) FROM chunks WHERE sensor = 2 GROUP BY sensor)',
    'DELETE FROM readings WHERE sensor = 1 AND ts BETWEEN at(850) AND at(3190)',
    'UPDATE readings SET sensor = 4, ts = ts + interval ''10 s'' WHERE sensor = 2 AND ts BETWEEN at(700) AND at(1700)',
    'DELETE FROM readings WHERE sensor = 3',
    'TRUNCATE readings']) AS change;

SELECT throws_ok('SELECT find(array_fill(1, ARRAY[65]))', '54000', NULL, 'a pattern longer than the overlap');

SELECT * FROM finish();
