-- Keeps a packed copy of readings (sensor int, ts timestamptz, value float8, PRIMARY KEY (sensor, ts)).
-- A chunk owns up to 900 readings, and repeats the 63 after them: enough for a pattern of 64.

CREATE TABLE chunks (
    sensor int,
    since timestamptz,
    own int NOT NULL,
    ranks smallint[] NOT NULL, -- only the order counts, and ranks keep it in a quarter of the space
    step interval,       -- where the readings are evenly spaced,
    times timestamptz[], -- and where they are not
    PRIMARY KEY (sensor, since)
);

-- The ranks stay in the row, uncompressed. The times go elsewhere, and are fetched only for a match.
ALTER TABLE chunks ALTER ranks SET STORAGE PLAIN, ALTER times SET STORAGE EXTERNAL;

-- Packs anew each chunk that holds, or should hold, a reading from first_ts to last_ts.
CREATE PROCEDURE repack(of_sensor int, first_ts timestamptz, last_ts timestamptz)
LANGUAGE plpgsql AS $$
DECLARE
    low timestamptz;
    high timestamptz;
BEGIN
    -- Writers of one sensor take turns, and each must see what the one before it committed.
    IF current_setting('transaction_isolation') = 'repeatable read' THEN
        RAISE feature_not_supported USING MESSAGE = 'chunks cannot be kept under REPEATABLE READ';
    END IF;
    PERFORM pg_advisory_xact_lock('chunks'::regclass::int, of_sensor);

    SELECT coalesce(max(since), '-infinity') INTO low FROM chunks
    WHERE sensor = of_sensor AND since <= (
        SELECT ts FROM readings WHERE sensor = of_sensor AND ts < first_ts ORDER BY ts DESC OFFSET 62 LIMIT 1);
    SELECT coalesce(min(since), 'infinity') INTO high FROM chunks WHERE sensor = of_sensor AND since > last_ts;
    DELETE FROM chunks WHERE sensor = of_sensor AND since >= low AND since < high;

    INSERT INTO chunks
    SELECT of_sensor, since, own, ranks,
           CASE WHEN is_even THEN step END, CASE WHEN is_even IS NOT TRUE THEN times END
    FROM (SELECT min(ts), count(*)::int
          FROM (SELECT ts, ntile((SELECT count(*)::int / 900 + 1 FROM readings
                                  WHERE sensor = of_sensor AND ts >= low AND ts < high)) OVER (ORDER BY ts) AS part
                FROM readings WHERE sensor = of_sensor AND ts >= low AND ts < high) AS numbered
          GROUP BY part) AS parts(since, own),
         LATERAL (SELECT opkm_shape(array_agg(value ORDER BY ts)), array_agg(ts ORDER BY ts), min(step),
                         min(step) = max(step) AND max(step) < '1 day'
                  FROM (SELECT ts, value, ts - lag(ts) OVER (ORDER BY ts) AS step FROM readings
                        WHERE sensor = of_sensor AND ts >= since ORDER BY ts LIMIT own + 63) AS rows
         ) AS packed(ranks, times, step, is_even);
END $$;

CREATE FUNCTION keep_chunks() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    span record;
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        TRUNCATE chunks;
        RETURN NULL;
    END IF;
    FOR span IN EXECUTE format(
        'SELECT sensor, min(ts), max(ts) FROM (%s) AS changed GROUP BY sensor ORDER BY sensor',
        CASE TG_OP WHEN 'INSERT' THEN 'TABLE added' WHEN 'DELETE' THEN 'TABLE removed'
                   ELSE 'TABLE added UNION ALL TABLE removed' END)
    LOOP
        CALL repack(span.sensor, span.min, span.max);
    END LOOP;
    RETURN NULL;
END $$;

CREATE TRIGGER chunks_insert AFTER INSERT ON readings REFERENCING NEW TABLE AS added
EXECUTE FUNCTION keep_chunks();
CREATE TRIGGER chunks_update AFTER UPDATE ON readings REFERENCING NEW TABLE AS added OLD TABLE AS removed
EXECUTE FUNCTION keep_chunks();
CREATE TRIGGER chunks_delete AFTER DELETE ON readings REFERENCING OLD TABLE AS removed
EXECUTE FUNCTION keep_chunks();
CREATE TRIGGER chunks_truncate AFTER TRUNCATE ON readings EXECUTE FUNCTION keep_chunks();

-- Every occurrence, once: from the chunk that owns its first reading.
CREATE FUNCTION find(pattern anyarray, k int = 0) RETURNS TABLE (sensor int, ts timestamptz, mismatches int)
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_custom_plan AS $$
BEGIN
    IF cardinality(pattern) > 64 THEN
        RAISE program_limit_exceeded USING MESSAGE = 'the chunks overlap only enough for a pattern of 64';
    END IF;
    RETURN QUERY
    SELECT found.sensor, coalesce(since + ((hit).start_pos - 1) * step, times[(hit).start_pos]), (hit).mismatches
    FROM (SELECT chunks.sensor, since, own, step, times, opkm_search(ranks, pattern, k) AS hit
          FROM chunks WHERE opkm_contains(ranks, pattern, k)) AS found
    WHERE (hit).start_pos <= own;
END $$;

-- The readings that are there already.
DO $$
DECLARE
    sensor int;
BEGIN
    FOR sensor IN SELECT DISTINCT readings.sensor FROM readings LOOP
        CALL repack(sensor, '-infinity', 'infinity');
    END LOOP;
END $$;
