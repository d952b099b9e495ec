-- The column functions on a TimescaleDB hypertable agree with the array functions, and the recipes with them.
CREATE EXTENSION timescaledb;
\ir ../pgtap/support/setup.sql
SELECT no_plan();

CREATE TABLE series AS SELECT sensor, random_series(3000, 9, 0.02) AS t FROM generate_series(1, 4) AS sensor;
CREATE TABLE readings (sensor int, ts timestamptz NOT NULL, i int, value float8);
SELECT FROM create_hypertable('readings', 'ts', chunk_time_interval => interval '1 day') \gset
INSERT INTO readings
SELECT sensor, timestamptz '2024-01-01' + i * interval '5 min', i, v
FROM series, unnest(t) WITH ORDINALITY AS elements(v, i) ORDER BY random();
ANALYZE readings;
SELECT cmp_ok((SELECT count(*) FROM show_chunks('readings')), '>', 10::bigint, 'the rows lie in many chunks');

CREATE FUNCTION check_all(label text) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT bag_eq(format(query, pattern), format('SELECT sensor, %s FROM series, %s', fields, format(source, pattern)),
                  format('%s, %s, %s', substring(query FROM 'opkm_\w+'), pattern, label))
    FROM text('SELECT * FROM (SELECT sensor, i, %s OVER (PARTITION BY sensor ORDER BY ts) AS x FROM readings) AS s WHERE x IS NOT NULL') AS windowed,
         unnest(ARRAY['ARRAY[1,3,2,4]', $q$opkm_rule('< > <= <')$q$]) AS pattern, LATERAL (VALUES
        ('SELECT sensor, unnest(opkm_locate(ts, value, %s, 1)) FROM readings GROUP BY sensor',
         $q$timestamptz '2024-01-01' + start * interval '5 min'$q$, 'opkm_matches(t, %s, 1) AS start'),
        ('SELECT sensor, unnest(opkm_matches_agg(value, %s ORDER BY ts))::int FROM readings GROUP BY sensor', 'start', 'opkm_matches(t, %s) AS start'),
        ('SELECT sensor, opkm_matches(opkm_series(ts, value), %s, 1) FROM readings GROUP BY sensor', 'start', 'opkm_matches(t, %s, 1) AS start'),
        (format(windowed, 'opkm_match_start(value, %s, 1)'), 'start_pos, mismatches', 'opkm_search(t, %s, 1)'),
        (format(windowed, 'opkm_match_end(value, %s, 1)'), 'end_pos, mismatches', 'opkm_search(t, %s, 1)'),
        (format(windowed, 'opkm_match_number(value, %s)'), 'generate_series(start_pos, end_pos), ordinality',
         $q$opkm_search(t, %s, 0, 'first') WITH ORDINALITY$q$),
        (format(windowed, 'opkm_turn(value, 3)'), 'pos, turn', 'opkm_turns(t, 3)'),
        (format(windowed, 'opkm_turn_delay(value, 3)'), 'pos, (known_pos - pos)::bigint', 'opkm_turns(t, 3) WHERE known_pos > 0')
    ) AS checks(query, fields, source)
$$;

CREATE VIEW gathered AS SELECT sensor, opkm_series(ts, i) AS places, opkm_series(ts, value) AS t FROM readings GROUP BY sensor;
PREPARE expected AS SELECT sensor, ARRAY(SELECT generate_series(1, 3000)), t::float8[] FROM series;

SELECT check_all('serially');
SELECT bag_eq('TABLE gathered', 'expected', 'opkm_series, serially');
CALL favour_parallel_plans();
SELECT matches(plan_of('SELECT opkm_locate(ts, value, ARRAY[1,2]) FROM readings GROUP BY sensor'), 'Partial \w*Aggregate',
               'partial aggregates');
SELECT matches(plan_of('TABLE gathered'), 'Partial \w*Aggregate', 'partial aggregates of opkm_series');
SELECT check_all('in parallel');
SELECT bag_eq('TABLE gathered', 'expected', 'opkm_series, in parallel');

DROP TABLE series;
DROP TABLE readings CASCADE;
CREATE TABLE readings (sensor text, ts timestamptz, value numeric, PRIMARY KEY (ts, sensor));
SELECT FROM create_hypertable('readings', 'ts', chunk_time_interval => interval '2 weeks') \gset
SET max_parallel_workers_per_gather = 0;
\set drop_may 'DO $$ BEGIN ASSERT (SELECT count(*) FROM drop_chunks(''readings'', older_than => at(744))) > 1; END $$;'
\set drop_may :drop_may 'DELETE FROM readings WHERE ts < at(744);'
\ir ../pgtap/support/recipes.sql
\ir ../pgtap/support/recipes_on_readings.sql

SELECT * FROM finish();
