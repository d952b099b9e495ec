-- Takes each recipe through the life of an empty table `readings`, and then drops the recipes.
-- :june is a table that takes the readings of June 2013, and :drop_may drops those before.

-- Lengths about the edges of the overlap and of a piece. Uneven times, ties, NULLs, and rises for the index to find.
INSERT INTO readings
SELECT sensor, at(i + random() / 2), CASE WHEN i % 400 NOT BETWEEN 12 AND 390 THEN 20 + (i + 9) % 400 * 0.5
                                          ELSE nullif(floor(random() * 20), 0) END
FROM unnest('{1900,1,63,64,400,401,462,463,464,863}'::int[]) WITH ORDINALITY AS sensors(length, sensor),
     generate_series(0, length - 1) AS i;
ANALYZE readings;
SET LOCAL enable_seqscan = off;

:create_series
:create_pieces
:create_find
SELECT check_series('series', :'search_series');
SELECT check_find('pieces');
SELECT is_empty('SELECT tgname FROM pg_trigger WHERE tgrelid = ''readings''::regclass AND tgname <> ''ts_insert_blocker''',
                'the readings have no trigger');

CREATE TABLE as_refreshed AS TABLE readings;
INSERT INTO :june VALUES ('1', at(800.75), 99), ('11', at(801), 1);
UPDATE readings SET value = NULL WHERE sensor = '10' AND ts BETWEEN at(400) AND at(402);
SELECT check_find('pieces before a refresh', 'as_refreshed');
REFRESH MATERIALIZED VIEW series;
REFRESH MATERIALIZED VIEW CONCURRENTLY pieces;
SELECT check_series('series after a refresh', :'search_series');
SELECT check_find('pieces after a refresh');

:create_growing
SELECT is(count(*), 8::bigint, 'only the full pieces are stored') FROM packed;
SELECT check_find('growing');

INSERT INTO readings SELECT sensor, at(i), random() FROM unnest('{1,2,12}'::int[]) AS sensor, generate_series(1900, 2399) AS i;
INSERT INTO :june VALUES ('7', at(750), 3);
DELETE FROM readings WHERE sensor = '3';
SELECT check_find('new readings, not yet packed');
:pack_new
:pack_new
SELECT is(count(*), 12::bigint, 'the pieces that have filled up are stored, once') FROM packed;
SELECT check_find('new readings, packed');

INSERT INTO :june VALUES ('1', at(744), -1), ('1', at(1261.9), 99);
SELECT is_empty('SELECT FROM find(ARRAY[1]) WHERE first_ts = at(744)', 'a stored piece sees no late reading');
:unpack_sensor_1
SELECT check_find('late readings, unpacked');
:pack_new
SELECT check_find('late readings, packed');

:drop_may
SELECT is_empty('SELECT FROM readings WHERE ts < at(744)', 'May is gone');
:drop_old
SELECT is_empty('SELECT FROM find(ARRAY[1]) WHERE first_ts < at(400) AND sensor = ''1''', 'and so are its pieces');
SELECT check_find('old readings dropped', 'readings', 'first_ts >= at(744)');
REFRESH MATERIALIZED VIEW series;
SELECT check_series('series, old readings dropped', :'search_series');

RESET enable_seqscan;
DROP MATERIALIZED VIEW series;
DROP TABLE packed, as_refreshed CASCADE;
DROP FUNCTION find, pieces_of, refuse;
