-- The tour that "make demo" prints: a few searches of real weather data.
\pset footer off
CREATE EXTENSION opkm;
LOAD 'opkm';
\i test/data/load.sql

SELECT count(*) AS days, current_setting('opkm.simd_in_use') AS simd FROM weather \gset
\echo Loaded :days days of Seattle weather, from NOAA. Vector instructions in use: :simd
\echo
\set ECHO all
-- When did a warm spell build for five days and fade for three, with one day allowed out of line?
SELECT first_key, highs, opkm_sparkline(highs) AS shape, ignored
FROM (SELECT (opkm_find(array_agg(day), array_agg(high), ARRAY[1,2,4,6,8,7,5,3], 1)).* FROM weather) AS found,
     LATERAL (SELECT opkm_series(day, high) FROM weather WHERE day BETWEEN first_key AND last_key) AS spell(highs);

-- A rule fixes only some of the order: four rises and then four falls, however they interleave.
SELECT (opkm_find(array_agg(day), array_agg(high), opkm_rule('< < < < > > > >'))).* FROM weather;

-- Which twelve days look most like those from 2014-08-05, themselves included?
WITH series AS (
    SELECT opkm_series(day, day) AS days, opkm_series(day, high) AS highs,
           opkm_series(day, high) FILTER (WHERE day BETWEEN '2014-08-05' AND '2014-08-16') AS model
    FROM weather)
SELECT first_key, mismatches, round(correlation::numeric, 2) AS correlation,
       (SELECT opkm_sparkline(opkm_series(day, high)) FROM weather WHERE day BETWEEN first_key AND last_key) AS shape
FROM series, opkm_closest(days, highs, model, 5);

-- An index finds a pattern among many series. Here they are the 30 days from each day on.
CREATE TABLE months AS
SELECT day, array_agg(high) OVER (ORDER BY day ROWS BETWEEN CURRENT ROW AND 29 FOLLOWING) AS highs FROM weather;
CREATE INDEX ON months USING gin (highs opkm_ops);
ANALYZE months;

EXPLAIN (ANALYZE, BUFFERS OFF, COSTS OFF, TIMING OFF, SUMMARY OFF)
SELECT day FROM months WHERE opkm_contains(highs, ARRAY[1,2,4,6,8,7,5,3]);
\set ECHO none
\echo 'To try queries of your own on the weather, run "make psql".'
