-- The recipes of docs/long-series.md find what opkm_locate does, and read no more than they must.
\ir support/setup.sql
\ir support/recipes.sql
SELECT no_plan();

CREATE TABLE readings (sensor int, ts timestamptz, value float8, PRIMARY KEY (sensor, ts));
\set june readings
\set drop_may 'DELETE FROM readings WHERE ts < at(744);'
\ir support/recipes_on_readings.sql
DROP TABLE readings;

CREATE TABLE readings (sensor text, ts timestamptz, value numeric, PRIMARY KEY (sensor, ts)) PARTITION BY RANGE (ts);
CREATE TABLE may PARTITION OF readings FOR VALUES FROM (MINVALUE) TO (at(744));
CREATE TABLE june PARTITION OF readings FOR VALUES FROM (at(744)) TO (at(1464));
CREATE TABLE later PARTITION OF readings DEFAULT;
\set june june
\set drop_may 'DROP TABLE may;'
\ir support/recipes_on_readings.sql
DROP TABLE readings;

-- Plans, with a time that has no zone and a key that has a length. Each sensor has 50 pieces.
CREATE TABLE readings (sensor varchar(9), ts timestamp, value real, PRIMARY KEY (sensor, ts));
INSERT INTO readings SELECT i % 4, at(i / 4), random() FROM generate_series(0, 79999) AS i;
ANALYZE readings;
:create_series
:create_pieces
:create_find

-- Half of all windows rise. Fetching the times for each would take several pages.
SELECT cmp_ok(blocks_read(replace(:'search_series', 'ARRAY[1,2,4,6,8,7,5,3], 1', 'ARRAY[1,2]')), '<', 4000,
              'a series'' times are fetched once');
SELECT cmp_ok(blocks_read(replace(:'search_series', 'ARRAY[1,2,4,6,8,7,5,3], 1', 'ARRAY[1,1,1,1]')), '<',
              blocks_read('SELECT times[1] FROM series'), 'and not at all without a hit');
SELECT cmp_ok(blocks_read('SELECT * FROM find(ARRAY[1,2])'), '<', 4000, 'a piece''s times are fetched once');

SELECT opkm_shape(ARRAY(SELECT value FROM readings WHERE sensor = '2' ORDER BY ts OFFSET 790 LIMIT 24)) AS rare \gset
PREPARE search(int[], int) AS SELECT sensor::text, first_ts, last_ts, mismatches FROM find($1, $2);
PREPARE search_sensor(int[], text) AS SELECT * FROM find($1) WHERE sensor = $2;
PREPARE search_some(text, timestamp) AS SELECT * FROM find('{1,2}') WHERE sensor = $1 AND until >= $2;

CREATE FUNCTION check_plans(stored text, rare int[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    mode text;
    label text;
    too_long constant int[] := rare || rare || rare[:17];
BEGIN
    FOREACH mode IN ARRAY '{force_custom_plan,force_generic_plan}'::text[] LOOP
        PERFORM set_config('plan_cache_mode', mode, true);
        label := format(', %s, %s', stored, mode);
        RETURN NEXT results_eq(format('EXECUTE search(%L, 1)', rare), $q$VALUES ('2', at(790)::timestamp, at(813)::timestamp, 0)$q$,
                               'an occurrence across two pieces' || label);
        RETURN NEXT matches(plan_of(format('EXECUTE search(%L, 1)', rare)), format('Index Scan on %s_ranks_idx', stored),
                            'the index is used' || label);
        RETURN NEXT cmp_ok(rows_read($q$EXECUTE search_some('2', at(19000))$q$, stored), '<=', 5.0,
                           'a WHERE on sensor and time reads only those pieces' || label);
        RETURN NEXT is_empty(format('EXECUTE search(%L, 0)', too_long[:64]), 'the longest pattern' || label);
        RETURN NEXT throws_ok(format('EXECUTE search(%L, 0)', too_long), '54000', 'the pieces allow patterns of up to 64',
                              'a longer one, for which the index has no row' || label);
        RETURN NEXT throws_ok(format($q$EXECUTE search_sensor(%L, 'none')$q$, too_long), '54000', NULL,
                              'a longer one, for a sensor that has no piece' || label);
        RETURN NEXT is_empty('EXECUTE search(NULL, 0)', 'a NULL pattern' || label);
    END LOOP;
    RESET plan_cache_mode;

    RETURN NEXT cmp_ok(rows_read($q$SELECT * FROM find('{1,2}') WHERE sensor = '2'$q$, stored), '<=', 52.0,
                       'a WHERE on the sensor alone, ' || stored);
    RETURN NEXT cmp_ok(rows_read($q$SELECT * FROM find('{1,2}') WHERE until >= '2015-07-20'$q$, stored), '<=', 12.0,
                       'a WHERE on time alone, ' || stored);
    RETURN NEXT results_eq(format('SELECT count(*) FROM (VALUES (%L::int[]), (%L)) AS given(p), find(p, 1)', rare, rare[2:]),
                           'VALUES (2::bigint)', 'patterns from a join, ' || stored);
    RETURN NEXT throws_ok(format('SELECT * FROM (VALUES (%L::int[]), (%L)) AS given(p), find(p)', rare, too_long), '54000', NULL,
                          'one of them too long, ' || stored);
    RETURN NEXT throws_ok(format('SELECT * FROM (VALUES (%L::int[]), (%L)) AS given(p) LEFT JOIN find(p) ON true', rare, too_long),
                          '54000', NULL, 'the same in an outer join, ' || stored);
    RETURN NEXT matches(plan_of(format('SELECT * FROM (VALUES (%L::int[]), (%L)) AS given(p) LEFT JOIN find(p) ON true', rare, rare)),
                        format('Index Scan on %s_ranks_idx', stored), 'an outer join uses the index, ' || stored);

    -- The planner expects ten sensors, which is more than there are.
    SET LOCAL enable_seqscan = off;
    RETURN NEXT cmp_ok(rows_read($q$SELECT * FROM find('{1,2}') WHERE sensor = ANY (ARRAY(SELECT '2'))$q$, stored), '<=', 52.0,
                       'sensors from a subquery, ' || stored);
    RESET enable_seqscan;
END $$;

SELECT check_plans('pieces', :'rare');

:create_growing
SELECT check_plans('packed', :'rare');
SELECT cmp_ok(rows_read('SELECT * FROM find(ARRAY[1,2])', 'readings'), '<', 4 * 470.0, 'only unpacked readings are read');
SELECT cmp_ok(rows_read($$SELECT * FROM find(ARRAY[1,2]) WHERE sensor = '2'$$, 'readings'), '<', 470.0, 'and of one sensor');

INSERT INTO readings SELECT 'live', now() - i * interval '1 s', i FROM generate_series(1, 4000) AS i;
:pack_new
SELECT is_empty($$SELECT FROM packed WHERE sensor = 'live'$$, 'a full piece that reaches into the last hour is not stored');
INSERT INTO readings VALUES ('live', now() - interval '3550.5 s', 0);
SELECT is(count(*), 1::bigint, 'so a late reading in it is seen') FROM find(ARRAY[3,1,2]) WHERE sensor = 'live';

DROP TABLE readings, packed CASCADE;
DROP FUNCTION find, pieces_of, refuse;
CREATE TABLE readings (sensor uuid, ts date, value bigint, PRIMARY KEY (sensor, ts));
INSERT INTO readings SELECT md5((i % 2)::text)::uuid, date '2000-01-01' + i, 99 * random() FROM generate_series(1, 1000) AS i;
:create_pieces
:create_find
:create_growing
SELECT check_find('dates');

DROP TABLE readings, packed CASCADE;
DROP FUNCTION find, pieces_of, refuse;
CREATE SCHEMA plant;
CREATE TABLE plant.log (device text COLLATE "C", at timestamptz, temp numeric(4, 1), UNIQUE (device, at));
INSERT INTO plant.log SELECT i % 20, at(i), nullif(floor(20 * random()), 0) FROM generate_series(1, 10000) AS i;
INSERT INTO plant.log VALUES ('1', NULL, 1), ('ends', '-infinity', 1), ('ends', 'infinity', 2);
ANALYZE plant.log;
CREATE VIEW readings AS SELECT device AS sensor, at AS ts, temp AS value FROM plant.log;
:create_pieces
:create_find
:create_growing
SELECT check_find('a view of other names, with NULL and infinite times', '(SELECT * FROM readings WHERE ts IS NOT NULL) AS timed');
SET LOCAL enable_seqscan = off;
SELECT cmp_ok(rows_read($$SELECT * FROM find(ARRAY[1,2]) WHERE sensor = '2' COLLATE "C"$$, 'packed'), '<=', 4.0,
              'a WHERE under the sensor''s collation reads only its pieces');

INSERT INTO plant.log VALUES (NULL, at(1), 1);
SELECT throws_ok('SELECT * FROM find(ARRAY[1])', '22004', 'a reading has no sensor', 'a NULL sensor is not passed over');
CREATE OR REPLACE VIEW readings AS SELECT device AS sensor, at AS ts, temp AS value FROM plant.log WHERE device IS NOT NULL;
SELECT is(count(*), 10002::bigint, 'unless the view leaves it out') FROM find(ARRAY[1], 1);

SELECT * FROM finish();
