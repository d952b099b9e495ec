-- Takes the recipes through the life of an empty table `readings`, and then drops them.
-- :drop_may drops the readings before June 2013.

-- Lengths about the edges of a piece and its overlap, with uneven times, ties and NULLs.
INSERT INTO readings
SELECT sensor, at(i + random() / 2), nullif(floor(random() * 20), 0)
FROM unnest('{900,1,64,401,463,464}'::int[]) WITH ORDINALITY AS sensors(length, sensor), generate_series(0, length - 1) AS i;
ANALYZE readings;

CALL pg_temp.run_example('Pieces for the index');
SELECT check_search('pieces', 'readings', 'Pieces for the index', 2);
DROP MATERIALIZED VIEW pieces;

CALL pg_temp.run_example('Set up');
CALL pg_temp.run_example('When readings change');
SELECT check_search('nothing stored');

-- Each step has another time zone, 14 hours ahead of UTC or 12 behind.
SET LOCAL timezone = 'Etc/GMT-14';
CALL pg_temp.store_days('2013-05-04', '2013-05-05');
CALL pg_temp.store_days('2013-05-10', '2013-05-12');
SELECT is(array_agg(cardinality(vals)), array_fill(24, ARRAY[12]), 'a range leaves no gap before it, and days are in UTC')
FROM days WHERE sensor = '1';
SET LOCAL timezone = 'Etc/GMT+12';
SELECT check_search('some days stored');

INSERT INTO readings SELECT 'live', now() - i * interval '30 min', random() FROM generate_series(-3, 99) AS i;
CALL pg_temp.store_days('infinity', 'infinity');
CALL pg_temp.store_days('infinity', 'infinity');
SELECT is(max(day), (now() AT TIME ZONE 'UTC')::date - 1, 'the new days are stored, but not today') FROM days;
INSERT INTO readings VALUES ('live', now() + interval '1 s', 5);
SELECT check_search('new readings are seen at once');
SELECT is(out_of_date(), '{}', 'no day is out of date');

SET LOCAL timezone = 'Etc/GMT-14';
CREATE TABLE as_stored AS TABLE readings;
INSERT INTO readings VALUES ('1', at(24 - 0.01), 99), ('late', at(48), 1);
UPDATE readings SET value = CASE WHEN value IS NULL THEN 1 END WHERE sensor = '1' AND ts >= at(744) AND ts < at(745);
DELETE FROM readings WHERE sensor = '3' AND ts >= at(24) AND ts < at(48);
SELECT check_search('a stored day sees no change', 'as_stored');
SELECT is(out_of_date(), '{2013-05-01,2013-05-02,2013-05-03,2013-06-01}', 'the days that are out of date');
CALL pg_temp.store_days('2013-05-01', '2013-05-03');
SELECT is(out_of_date(), '{2013-06-01}', 'a range is stored again, and no other day');
CALL pg_temp.store_days('2013-06-01', '2013-06-01');
SELECT check_search('changed days stored again');

UPDATE page SET section = replace(replace(section, '2014-01-01', '2013-05-09'), '2014-12-31', '2013-05-17');
SELECT check_search('a time range', '(SELECT * FROM readings WHERE ts >= at(8 * 24) AND ts < at(17 * 24)) AS ranged', 'Search', 2);

:drop_may
SELECT is(cardinality(out_of_date()), 31, 'the days of dropped readings are out of date');
SELECT substring(section FROM '`(DELETE FROM days[^`]*)`') FROM page \gexec
SELECT check_search('old readings dropped');

RESET timezone;
DROP TABLE days, as_stored CASCADE;
