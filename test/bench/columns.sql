\echo 'Columns of timestamptz and float8: ns per row; m = 8, k = 1'

CREATE TABLE per_column_row (rows int, query text, ns float8, reference text, reference_ns float8,
                             at_most float8);

-- Races a query against a reference, which gets no workers. The answer must be `expected`, or else the reference's.
CREATE PROCEDURE compare(rows int, label text, query text, expected bigint, reference_label text,
                         reference text, at_most float8, workers int = 0) LANGUAGE sql AS $$
    SELECT set_config('max_parallel_workers_per_gather', workers::text, false);
    INSERT INTO per_column_row
    SELECT rows, label, ns[1], reference_label, ns[2], at_most
    FROM race(rows, entrant(query, 'count'),
              entrant(reference, CASE WHEN expected IS NULL THEN 'count' END, 'parallel_setup_cost', '1e15'),
              entrant(format('SELECT %L', expected), CASE WHEN expected IS NOT NULL THEN 'count' END)) AS ns;
    SELECT set_config('max_parallel_workers_per_gather', '0', false);
$$;

-- The least that any aggregate with these arguments can cost.
CREATE FUNCTION idle_step(int, float8, int[], int) RETURNS int
AS '$libdir/opkm_bench', 'bench_idle_step' LANGUAGE c;
CREATE AGGREGATE idle_aggregate(float8, int[], int) (SFUNC = idle_step, STYPE = int);

CREATE PROCEDURE measure_columns(rows int) LANGUAGE plpgsql AS $$
DECLARE
    pattern constant int[] := '{3,8,1,5,7,2,6,4}';
    arguments constant text := format('value, %L::int[], 1', pattern);
    locate constant text := format('SELECT cardinality(opkm_locate(ts, %s)) FROM ', arguments);
    windowed constant text := 'SELECT count(x) FROM (SELECT %s OVER (ORDER BY ts) FROM ordered) s(x)';
    one_in_twenty constant text := 'ordered WHERE value < 0.05';
    found bigint;
    exact bigint;
    covered bigint;
    turns bigint;
    source text;
    name text;
BEGIN
    PERFORM setseed(0.5);
    CREATE UNLOGGED TABLE ordered AS
    SELECT timestamptz '2020-01-01' + i * interval '1 s' AS ts, random() AS value
    FROM (SELECT generate_series(1, rows)) AS numbers(i);
    CREATE UNLOGGED TABLE shuffled AS SELECT * FROM ordered ORDER BY random();
    CREATE INDEX ON ordered (ts);
    ANALYZE ordered, shuffled;
    SELECT check_each(t, pattern, 1), check_each(t, pattern, 0),
           (SELECT 8 * count(*) FROM opkm_search(t, pattern, 1, 'first')), (SELECT count(*) FROM opkm_turns(v, 0.5))
    INTO found, exact, covered, turns
    FROM (SELECT array_agg(rank::int ORDER BY ts), array_agg(value ORDER BY ts)
          FROM (SELECT ts, value, rank() OVER (ORDER BY value) FROM ordered) AS ranked) AS packed(t, v);

    FOREACH source IN ARRAY '{ordered,shuffled}'::text[] LOOP
        CALL compare(rows, 'opkm_locate, ' || source, locate || source, found, 'sum',
                     'SELECT sum(value) FROM ' || source, CASE source WHEN 'ordered' THEN 2 ELSE 3 END);
        CALL compare(rows, format('opkm_locate, %s, default plan', source), locate || source, found,
                     'no worker', locate || source, 1.1, workers => 2);
        CALL compare(rows, 'opkm_matches_agg, ' || source,
                     format('SELECT cardinality(opkm_matches_agg(%s ORDER BY ts)) FROM %s', arguments, source),
                     found, 'array_agg', 'SELECT cardinality(array_agg(value ORDER BY ts)) FROM ' || source,
                     1.2);
    END LOOP;
    CALL compare(rows, 'opkm_locate, 1 row in 20, default plan', locate || one_in_twenty, NULL,
                 'no worker', locate || one_in_twenty, 1, workers => 2);
    CALL compare(rows, 'max, default plan', 'SELECT max(value) FROM ordered', NULL,
                 'no worker', 'SELECT max(value) FROM ordered', NULL, workers => 2);
    CALL compare(rows, 'idle_aggregate, ordered',
                 format('SELECT idle_aggregate(%s ORDER BY ts) FROM ordered', arguments), 0,
                 'array_agg', 'SELECT cardinality(array_agg(value ORDER BY ts)) FROM ordered', NULL);
    CALL compare(rows, 'opkm_matches_agg, sorted subquery',
                 format('SELECT cardinality(opkm_matches_agg(%s)) FROM (TABLE ordered ORDER BY ts) s', arguments),
                 found, 'array_agg', 'SELECT cardinality(array_agg(value)) FROM (TABLE ordered ORDER BY ts) s',
                 NULL);
    FOREACH name IN ARRAY '{opkm_match_start,opkm_match_end}'::text[] LOOP
        CALL compare(rows, name, format(windowed, format('%s(%s)', name, arguments)), found,
                     'lead', format(windowed, 'lead(value, 7)'), 1.3);
    END LOOP;
    CALL compare(rows, 'opkm_match_number', format(windowed, format('opkm_match_number(%s)', arguments)), covered,
                 'lead', format(windowed, 'lead(value, 7)'), 1.3);
    CALL compare(rows, 'opkm_turn', format(windowed, 'opkm_turn(value, 0.5)'), turns,
                 'lead', format(windowed, 'lead(value)'), 1.3);
    CALL compare(rows, 'opkm_match_start, k = 0',
                 format(windowed, format('opkm_match_start(value, %L::int[])', pattern)), exact,
                 'seven leads', $query$
        SELECT count(*) FROM (
            SELECT value AS a, lead(value) OVER w AS b, lead(value, 2) OVER w AS c,
                   lead(value, 3) OVER w AS d, lead(value, 4) OVER w AS e, lead(value, 5) OVER w AS f,
                   lead(value, 6) OVER w AS g, lead(value, 7) OVER w AS h
            FROM ordered WINDOW w AS (ORDER BY ts)) AS rows
        WHERE c < f AND f < a AND a < h AND h < d AND d < g AND g < e AND e < b $query$, NULL);
    DROP TABLE ordered, shuffled;
END $$;

CALL measure_columns(2000000);
CALL measure_columns(20000000);

-- The search alone, without the cookbook's dates, on a walk whose steps are 500 on average.
CREATE UNLOGGED TABLE prices AS
SELECT timestamptz '2020-01-01' + i * interval '1 s' AS ts, v::float8 AS value
FROM unnest(series('walk')) WITH ORDINALITY AS steps(v, i);
CREATE INDEX ON prices (ts);
VACUUM ANALYZE prices;

SELECT format('CALL compare(1000000, %L, %L, %s, %L, %L, 2)', 'head and shoulders, swing ' || swing,
              format('SELECT count(x) FROM (
                          SELECT opkm_match_start(value, opkm_rule(%L)) OVER (ORDER BY ts)
                          FROM (SELECT *, opkm_turn(value, %s) OVER (ORDER BY ts) AS turn FROM prices) AS marked
                          WHERE turn IS NOT NULL) AS s(x)', rule, swing),
              opkm_count(ARRAY(SELECT value FROM opkm_turns(series('walk'), swing)), opkm_rule(rule)),
              'lead', 'SELECT count(x) FROM (SELECT lead(value) OVER (ORDER BY ts) FROM prices) s(x)')
FROM unnest('{0,2000}'::int[]) AS swing, text('left > b < head > d < right, head > left, head > right') AS rule
\gexec

SELECT rows, query, shown(ns) AS ns, reference, shown(reference_ns) AS ns,
       shown(ns / reference_ns) AS ratio
FROM per_column_row ORDER BY query, rows;

INSERT INTO targets (what, ratio, at_most)
SELECT format('%s / %s, worse size', query, reference), max(ns / reference_ns), at_most
FROM per_column_row WHERE at_most IS NOT NULL GROUP BY query, reference, at_most ORDER BY query;

\echo 'The streaming forms: kB that the query holds at its last row, on a ramp with no occurrence'

CREATE FUNCTION kilobytes_held(query text, rows int) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    before bigint := allocated_bytes();
    during bigint;
BEGIN
    EXECUTE format(query, format('(SELECT generate_series(1, %s)) AS numbers(i)', rows), rows) INTO during;
    RETURN (during - before) / 1024.0;
END $$;

CREATE TABLE held AS
SELECT name, kilobytes_held(query, 1000) AS warm_up, kilobytes_held(query, 2000000) AS fewer,
       kilobytes_held(query, 20000000) AS more
FROM (SELECT 'opkm_matches_agg', 'SELECT allocated_bytes() + '
             'cardinality(opkm_matches_agg(i::float8, ARRAY[3,8,1,5,7,2,6,4], 1)) FROM %s'
      UNION ALL
      SELECT name, 'SELECT allocated_bytes() FROM (SELECT i, ' || name ||
             '(i::float8, ARRAY[3,8,1,5,7,2,6,4], 1) OVER () FROM %s) s(i, x) WHERE i = %s AND x IS NULL'
      FROM unnest('{opkm_match_start,opkm_match_end}'::text[]) AS name) AS forms(name, query);

SELECT name, shown(fewer) AS "2 million rows", shown(more) AS "20 million rows" FROM held;

INSERT INTO targets (what, ratio, at_most)
SELECT 'streaming forms: memory at 10 times the rows, worst', max(more / fewer), 1 FROM held;

\echo '100,000 groups of 20 rows under hash aggregation: ns per row, and bytes held per group'

CREATE TABLE grouped AS
SELECT i % 100000 AS sensor, i AS ts, random() AS value FROM generate_series(1, 2000000) AS i;
ANALYZE grouped;
SET work_mem = '1GB';
SET enable_sort = off;

SELECT split_part(call, '(', 1) AS aggregate,
       shown((race(2e6, entrant(format('SELECT count(x) FROM (%s) s(x)', query))))[1]) AS ns,
       shown(kilobytes_held(format('SELECT allocated_bytes() FROM (%s) s(x) WHERE x IS NOT NULL LIMIT 1',
                                   query), 0) * 1024 / 100000) AS bytes
FROM unnest(ARRAY['opkm_locate(ts, value, ARRAY[1,3,2,4], 1)',
                  'opkm_matches_agg(value, ARRAY[1,3,2,4], 1)', 'array_agg(value)', 'sum(value)']) AS call,
     format('SELECT %s FROM grouped GROUP BY sensor', call) AS query;

RESET work_mem;
RESET enable_sort;
