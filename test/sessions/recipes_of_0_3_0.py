"""The recipes for long series as 0.3.0 gave them. People have copied them, so this text is frozen."""

CREATE = """
CREATE MATERIALIZED VIEW series AS
SELECT sensor, opkm_series(ts, ts) AS times, opkm_series(ts, value) AS vals
FROM readings GROUP BY sensor WITH NO DATA;
ALTER MATERIALIZED VIEW series ALTER times SET STORAGE EXTERNAL, ALTER vals SET STORAGE EXTERNAL;
REFRESH MATERIALIZED VIEW series;
CREATE FUNCTION pieces_of(ts anyarray, vals anycompatiblearray, stored_overlap int = NULL)
RETURNS TABLE (since anyelement, until anyelement, own int, overlap int, ranks int[], times anyarray)
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ts[i], ts[j], own, overlap, array_replace(whole[i:j], 0, NULL), ts[i:j]
    FROM (SELECT 400 AS own, coalesce(stored_overlap, 63) AS overlap) AS sizes,
         array_replace(public.opkm_shape(vals), NULL, 0) AS whole, -- an array with NULLs is slow to slice
         generate_series(1, cardinality(whole), own) AS i,
         LATERAL (SELECT least(i + own - 1 + overlap, cardinality(ts))) AS last(j) $$;

CREATE MATERIALIZED VIEW pieces AS
SELECT sensor, piece.* FROM (SELECT sensor, opkm_series(ts, ts) AS ts, opkm_series(ts, value) AS vals
                             FROM readings GROUP BY sensor) AS s, pieces_of(ts, vals) AS piece WITH NO DATA;
ALTER MATERIALIZED VIEW pieces ALTER ranks SET STORAGE MAIN, ALTER times SET STORAGE EXTERNAL;
REFRESH MATERIALIZED VIEW pieces;
CREATE UNIQUE INDEX ON pieces (sensor, until, since);
CREATE INDEX ON pieces USING gin (ranks opkm_ops);
ANALYZE pieces;
CREATE FUNCTION refuse(bad boolean, code text, message text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
AS $$ BEGIN IF bad THEN RAISE USING ERRCODE = code, MESSAGE = message; END IF; RETURN false; END $$;

CREATE FUNCTION find(pattern anycompatiblearray, k int = 0)
RETURNS TABLE (sensor readings.sensor%TYPE, first_ts readings.ts%TYPE, last_ts readings.ts%TYPE, mismatches int,
               since readings.ts%TYPE, until readings.ts%TYPE) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT sensor, fetched.times[start_pos], fetched.times[end_pos], mismatches, since, until
    FROM public.pieces, LATERAL (SELECT ranks, times || '{}' AS times OFFSET 0) AS fetched,
         public.opkm_search(fetched.ranks, pattern, k)
    WHERE public.opkm_contains(pieces.ranks, pattern, k) AND start_pos <= own
      AND NOT (SELECT public.refuse(cardinality(pattern) > overlap + 1, 'program_limit_exceeded',
                                    'the pieces allow patterns of up to ' || overlap + 1)
               FROM (SELECT overlap FROM public.pieces LIMIT 1) AS any_piece)
    ORDER BY k $$; -- sorts nothing, but keeps an outer join from putting off the refusal until a piece has matched
CREATE TABLE packed (LIKE pieces INCLUDING STORAGE, PRIMARY KEY (sensor, until));
INSERT INTO packed SELECT * FROM pieces
WHERE cardinality(times) = own + overlap AND until < now() - interval '1 hour';
CREATE INDEX ON packed USING gin (ranks opkm_ops) WITH (fastupdate = off);
ANALYZE packed;

CREATE VIEW unpacked AS
WITH RECURSIVE sensors(this_sensor) AS ( -- one step through the index for each
    (SELECT sensor FROM readings ORDER BY sensor DESC LIMIT 1) UNION ALL
    SELECT sensor FROM sensors,
           LATERAL (SELECT sensor FROM readings WHERE sensor < this_sensor ORDER BY sensor DESC LIMIT 1) AS next
    WHERE NOT refuse(this_sensor IS NULL, 'null_value_not_allowed', 'a reading has no sensor'))
SELECT this_sensor AS sensor, piece.* FROM sensors, LATERAL (
    SELECT opkm_series(ts, ts) AS ts, opkm_series(ts, value) AS vals FROM readings
    WHERE sensor = this_sensor AND ts <= 'infinity' -- with two bounds the planner expects few rows, and takes the index
      AND ts >= coalesce((SELECT times[own + 1] FROM packed WHERE sensor = this_sensor ORDER BY until DESC LIMIT 1),
                         '-infinity')
) AS rest, pieces_of(ts, vals, (SELECT overlap FROM packed LIMIT 1)) AS piece;

DROP MATERIALIZED VIEW pieces;
CREATE VIEW pieces AS TABLE packed UNION ALL TABLE unpacked;
"""

SEARCH_SERIES = """
SELECT sensor, ts[1] AS first_ts, ts[cardinality(ts)] AS last_ts, mismatches
FROM series, LATERAL (SELECT (SELECT times || '{}')[start_pos:end_pos] AS ts, mismatches
                      FROM opkm_search(vals, ARRAY[1,2,4,6,8,7,5,3], 1) OFFSET 0) AS found
ORDER BY first_ts;
"""

PACK = """
INSERT INTO packed SELECT * FROM unpacked
WHERE cardinality(times) = own + overlap AND until < now() - interval '1 hour';
"""

UNPACK = """
DO $$ BEGIN
    LOCK packed IN EXCLUSIVE MODE; -- or a packing that runs now would leave a gap
    DELETE FROM packed WHERE sensor = 'high' AND until >= '2013-06-01';
END $$;
"""
