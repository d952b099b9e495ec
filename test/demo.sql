\pset footer off
CREATE EXTENSION opkm;
LOAD 'opkm';
\i test/data/load.sql

SELECT count(*) AS days, current_setting('opkm.simd_in_use') AS simd FROM weather \gset
\echo Loaded :days days of Seattle weather, from NOAA. Vector instructions in use: :simd
\echo
\set ECHO all
-- When did the daily high rise for a week and then fall below it all, give or take one day?
SELECT unnest(opkm_locate(day, high, ARRAY[2,3,4,5,6,7,8,1], 1)) AS first_day FROM weather;

-- Which twelve days look most like those from 2014-08-05, themselves included?
WITH series AS (
    SELECT array_agg(day ORDER BY day) AS days, array_agg(high ORDER BY day) AS highs,
           array_agg(high ORDER BY day) FILTER (WHERE day BETWEEN '2014-08-05' AND '2014-08-16') AS model
    FROM weather)
SELECT days[start_pos] AS first_day, mismatches, opkm_sparkline(highs[start_pos:end_pos]) AS shape
FROM series, opkm_best(highs, model, 5);
