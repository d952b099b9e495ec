\echo 'The ten closest stretches of 200 interleaved sensors, m = 30: ns per row, and the ratio to sum() by sensor'

CREATE TABLE closest (readings text, rows int, sum_ns float8, closest_ns float8, series_ns float8, array_agg_ns float8);

-- `sensor` is an expression of the number s, and `value` one of the integer v.
CREATE PROCEDURE measure_closest(label text, sensor text, value text, rows_each int, in_detail boolean)
LANGUAGE plpgsql AS $$
DECLARE
    gathered constant text := '(SELECT sensor, %s AS times, %s AS series FROM sensor_readings GROUP BY sensor) AS s';
    ours constant text := format(gathered, 'opkm_series(ts, ts)', 'opkm_series(ts, value)');
    theirs constant text := format(gathered, 'array_agg(ts ORDER BY ts)', 'array_agg(value ORDER BY ts)');

    -- Ties leave open which ten are found, so the answer is their distances.
    search constant text := $query$
        SELECT sum(mismatches) FILTER (WHERE first_ts < last_ts) FROM (
            SELECT sensor, times[start_pos] AS first_ts, times[end_pos] AS last_ts, mismatches
            FROM %s, opkm_best(series, %L::int[], 10) ORDER BY mismatches LIMIT 10) AS ten$query$;
    pattern constant int[] := walk(1000, 30);
    entrants entrant[] := ARRAY[
        entrant('SELECT count(total) FROM (SELECT sum(value) FROM sensor_readings GROUP BY sensor) AS s(total)'),
        entrant(format(search, ours, pattern), 'distances')];
BEGIN
    EXECUTE format($query$
        CREATE UNLOGGED TABLE sensor_readings AS
        SELECT %s AS sensor, timestamptz '2020-01-01' + i * interval '1 min' AS ts, %s AS value
        FROM (SELECT s, i, $1[s][i] AS v
              FROM (SELECT generate_series(0, cardinality($1) - 1)) AS numbers(n),
                   LATERAL (SELECT n %% 200 + 1, n / 200 + 1) AS places(s, i)) AS readings$query$, sensor, value)
    USING ARRAY(SELECT walk(s, rows_each) FROM generate_series(1, 200) AS s);
    ANALYZE sensor_readings;
    IF in_detail THEN
        entrants := entrants || entrant('SELECT sum(cardinality(times) + cardinality(series)) FROM ' || ours)
                             || entrant(format(search, theirs, pattern), 'distances');
    END IF;
    INSERT INTO closest SELECT label, 200 * rows_each, ns[1], ns[2], ns[3], ns[4] FROM race(200 * rows_each, VARIADIC entrants) AS ns;
    DROP TABLE sensor_readings;
END $$;

SELECT format('CALL measure_closest(%L, %L, %L, %s, %L)', label, sensor, value, rows_each, rows_each = 20000)
FROM unnest('{20000,200000}'::int[]) AS rows_each,
     (VALUES ('float8 by int', 's', 'v / 100::float8'),
             ('numeric by text', $$'sensor-' || s$$, 'v * 0.01')) AS kinds(label, sensor, value)
\gexec

SELECT readings, rows, shown(sum_ns) AS sum, shown(series_ns) AS "two opkm_series", shown(closest_ns) AS "ten closest",
       shown(closest_ns / sum_ns) AS ratio, shown(array_agg_ns) AS "with array_agg"
FROM closest ORDER BY readings, rows;

INSERT INTO targets (what, ratio, at_most)
SELECT format('ten closest / sum, %s, %s million rows', readings, rows / 1000000), closest_ns / sum_ns,
       CASE rows WHEN 4000000 THEN 2.5 END
FROM closest ORDER BY readings, rows;
