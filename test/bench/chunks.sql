\echo 'The chunks of docs/chunks.sql, with no index: ns per reading of 20 million; k = 1'

-- One sensor, read once a second: on the second, and then up to half a second late.
CREATE UNLOGGED TABLE readings (sensor int, ts timestamptz, value float8);
CREATE TABLE chunked (spacing text, m int, matches bigint, ns float8[]);

CREATE PROCEDURE fill_readings(jitter float8) LANGUAGE sql AS $$
    TRUNCATE readings;
    SELECT setseed(0.5);
    INSERT INTO readings
    SELECT 1, timestamptz '2020-01-01' + (i + jitter * random()) * interval '1 s', random()
    FROM (SELECT generate_series(1, 20000000)) AS numbers(i);
$$;

-- The shorter pattern is that of the other column benchmarks.
CREATE PROCEDURE measure_chunks(spacing text) LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO chunked
    SELECT spacing, cardinality(p), (SELECT count(*) FROM find(p, 1)), race(2e7, VARIADIC ARRAY(
        SELECT entrant(format('SELECT sum(date_part(''epoch'', ts)::bigint) FROM ' || source, p), 'times')
        FROM unnest(ARRAY['find(%L::int[], 1)',
                          '(SELECT unnest(opkm_locate(ts, value, %L::int[], 1)) FROM readings) AS found(ts)']) AS source))
    FROM (VALUES ('{3,8,1,5,7,2,6,4}'::int[]), ('{3,8,1,10,5,7,2,9,6,4}')) AS patterns(p);
END $$;

CALL fill_readings(0);
ALTER TABLE readings ADD PRIMARY KEY (sensor, ts);
VACUUM ANALYZE readings;
\i docs/chunks.sql
VACUUM ANALYZE chunks;
CALL measure_chunks('even');

CALL fill_readings(0.5);
VACUUM ANALYZE readings, chunks;
CALL measure_chunks('uneven');
DROP TABLE readings, chunks;

SELECT spacing, m, matches, shown(ns[1]) AS find, shown(ns[2]) AS opkm_locate, shown(ns[2] / ns[1]) AS gain FROM chunked;

INSERT INTO targets (what, ratio, at_least)
SELECT format('opkm_locate / chunks, %s times, worse pattern', spacing), min(ns[2] / ns[1]), 20 FROM chunked GROUP BY spacing;
