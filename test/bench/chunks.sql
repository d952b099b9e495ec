\echo 'opkm_find on 200 interleaved sensors of noise, one reading a minute: ns per reading; k = 1'

-- The days and the pieces are those of docs/long-series.md. To choose the sizes: -v chunk_sizes=4000000
\i test/recipes.sql
\if :{?chunk_sizes} \else \set chunk_sizes 4000000,40000000 \endif

CREATE TABLE timings (rows int, what text, ns float8);
CREATE TABLE peaks (rows int, work_mem text, bytes bigint);

-- Reading n is the same in every table. `numbers` is a query that gives their order.
CREATE PROCEDURE generate_readings(name text, numbers text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format($query$
        CREATE UNLOGGED TABLE %I AS
        SELECT n %% 200 AS sensor, to_timestamp(1577836800 + n / 200 * 60) AS ts, hashint4(n)::float8 AS value
        FROM (%s) AS numbers(n)$query$, name, numbers);
END $$;

-- A query for 0 to rows - 1, shuffled without a sort: each step permutes the numbers below a power of two.
CREATE FUNCTION shuffled_numbers(rows int) RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT n::int FROM (SELECT n # (n >> %2$s) FROM (SELECT ((n # (n >> %2$s)) * 2246822519) & %1$s FROM (
                       SELECT (generate_series(0, %1$s) * 2654435761) & %1$s) AS a(n) OFFSET 0) AS b(n)) AS c(n) WHERE n < %3$s',
                  (1 << bits) - 1, bits / 2, rows)
    FROM int4(ceil(log(2, rows))) AS bits
$$;

-- Both times of every match are fetched, and the first ones must be the same in all searches of one race.
CREATE FUNCTION searcher(search text, work_mem text = '4MB') RETURNS entrant LANGUAGE sql AS $$
    SELECT entrant(format($query$SELECT sum(date_part('epoch', first_key)::bigint) FILTER (WHERE last_key >= first_key)
                                 FROM (%s) AS found$query$, search), 'times', 'work_mem', work_mem)
$$;

CREATE FUNCTION locator(arguments text, work_mem text = '4MB') RETURNS entrant LANGUAGE sql AS $$
    SELECT searcher(format('SELECT ts AS first_key, ts AS last_key
                            FROM (SELECT unnest(opkm_locate(ts, value, %s)) FROM readings GROUP BY sensor) AS s(ts)', arguments), work_mem)
$$;

CREATE PROCEDURE time_entrants(rows int, labels text[], VARIADIC entrants entrant[]) LANGUAGE sql AS $$
    INSERT INTO timings SELECT rows, * FROM unnest(labels, race(rows, VARIADIC entrants))
$$;

CREATE PROCEDURE measure_storing(rows int) LANGUAGE plpgsql AS $$
DECLARE
    began constant timestamptz := clock_timestamp();
BEGIN
    CALL pg_temp.store_days('-infinity', 'infinity');
    INSERT INTO timings VALUES (rows, 'storing the days', 1e9 * date_part('epoch', clock_timestamp() - began) / rows);
END $$;

CREATE PROCEDURE measure_searches(rows int) LANGUAGE plpgsql AS $$
DECLARE
    arguments constant text := 'ARRAY[3,8,1,5,7,2,6,4], 1';
    total constant text := 'SELECT count(total) FROM (SELECT sum(value) FROM %s GROUP BY sensor) AS s(total)';
    gathered constant text := 'SELECT (opkm_find(array_agg(ts), array_agg(value), %s)).* FROM %s GROUP BY sensor';
    from_days constant text := pg_temp.search('Search', 1, arguments);
    memory text;
    before bigint;
    peak bigint;
BEGIN
    CALL time_entrants(rows,
        '{sum, array_agg, array_agg with max_gap, shuffled sum, shuffled array_agg,
          opkm_locate at 4MB, opkm_locate at 256MB, days at 4MB, days at 256MB}',
        entrant(format(total, 'readings')), searcher(format(gathered, arguments, 'readings')),
        searcher(format(gathered, arguments || ', max_gap => ''15 min''', 'readings')),
        entrant(format(total, 'shuffled')), searcher(format(gathered, arguments, 'shuffled')),
        locator(arguments), locator(arguments, '256MB'), searcher(from_days), searcher(from_days, '256MB'));

    -- Memory is sampled at matches, when the aggregate's groups and the series' two arrays all exist.
    -- A sample walks all of the session's contexts, which is slow, so only about 1,000 are taken.
    FOREACH memory IN ARRAY '{4MB,256MB}'::text[] LOOP
        PERFORM set_config('work_mem', memory, true);
        before := allocated_bytes();
        EXECUTE format('SELECT max(allocated_bytes()) FILTER (WHERE random() < %s) FROM (%s) AS found', 8e5 / rows, from_days) INTO peak;
        INSERT INTO peaks VALUES (rows, memory, peak - before);
    END LOOP;

    DELETE FROM days WHERE day = (SELECT max(day) FROM days);
    CALL time_entrants(rows, '{days but the last}', searcher(from_days));
END $$;

-- The index is for rare patterns. This one is cut from the readings, where two pieces meet.
CREATE PROCEDURE measure_pieces(rows int) LANGUAGE plpgsql AS $$
DECLARE
    arguments constant text := format('%L::float8[], 1', ARRAY(SELECT value FROM readings WHERE sensor = 7 ORDER BY ts OFFSET 790 LIMIT 24));
BEGIN
    CALL pg_temp.run_example('Pieces for the index');
    CALL time_entrants(rows, '{opkm_locate for m = 24, pieces for m = 24}',
                       locator(arguments), searcher(pg_temp.search('Pieces for the index', 2, arguments)));
END $$;

-- The pieces take long to build, so they are measured at the first size only.
SELECT format(step, rows)
FROM unnest(ARRAY[:chunk_sizes]) WITH ORDINALITY AS sizes(rows, size), unnest(ARRAY[
    $$CALL generate_readings('readings', 'SELECT generate_series(0, %s - 1)')$$,
    $$CALL generate_readings('shuffled', shuffled_numbers(%s))$$,
    $$CALL pg_temp.run_example('Set up', 'int', 'float8')$$,
    'VACUUM ANALYZE readings, shuffled',
    'CALL measure_storing(%s)',
    'CREATE INDEX ON readings (ts)',
    'VACUUM ANALYZE days',
    'CALL measure_searches(%s)',
    CASE size WHEN 1 THEN 'CALL measure_pieces(%s)' END,
    'DROP TABLE readings, shuffled, days CASCADE']) WITH ORDINALITY AS steps(step, place)
ORDER BY size, place \gexec

SELECT what, rows, shown(ns) FROM timings \crosstabview
SELECT rows, work_mem, bytes / 1024 AS "peak, kB", rows / 200 * 16 / 1024 AS "a series, kB" FROM peaks;

INSERT INTO targets (what, ratio, at_least, at_most)
SELECT format('%s / %s, %s million rows', a.what, b.what, rows / 1000000), a.ns / b.ns, at_least, at_most
FROM (VALUES (1, 'array_agg', 'sum', NULL, 1.6),
             (2, 'shuffled array_agg', 'shuffled sum', NULL, 2.5),
             (3, 'array_agg with max_gap', 'array_agg', NULL, 1.1),
             (4, 'opkm_locate at 4MB', 'days at 4MB', 12, NULL),
             (5, 'opkm_locate at 256MB', 'days at 256MB', 12, NULL),
             (6, 'storing the days', 'sum', NULL, 8),
             (7, 'opkm_locate for m = 24', 'pieces for m = 24', 200, NULL)) AS ratios(place, dividend, divisor, at_least, at_most)
JOIN timings AS a ON a.what = dividend JOIN timings AS b USING (rows) WHERE b.what = divisor ORDER BY place, rows;

-- A series is a sensor's times and values, at 8 bytes each. The table has 200 of them.
-- The plan and its hash tables take about 2 MB besides, which at 4 million rows is six series.
INSERT INTO targets (what, ratio, at_most)
SELECT format('peak memory / a series, days at %s, %s million rows', work_mem, rows / 1000000), bytes / (rows / 200 * 16.0), CASE WHEN rows < 40000000 THEN 10 ELSE 4 END
FROM peaks;

DROP TABLE timings, peaks;
DROP ROUTINE generate_readings, shuffled_numbers, searcher, locator, time_entrants, measure_storing, measure_searches, measure_pieces;
