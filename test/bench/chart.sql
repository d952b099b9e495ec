\echo 'Drawing build/cost.svg'

-- On the ramp the baselines get 5,000 windows, or they would take hours.
CREATE TABLE curves AS
SELECT m, race(counters('auto', 'signature', 'filter', 'check'), noise, cut(noise, m), 3) AS easy,
       race(counters('auto', 'signature'), ramp, p, 3) ||
       race(counters('filter', 'check'), ramp[: m + 4999], p, 3, 5000) AS hard,
       race(counters('auto'), spiked, p, 3) AS spiked
FROM series('noise') AS noise, series('ramp') AS ramp, series('spiked ramp') AS spiked,
     unnest('{10,20,50,100,200,500,1000,2000,5000,10000}'::int[]) AS m, hard_pattern('ramp', m) AS p;

\copy (SELECT array_to_string(m::float8 || easy || hard || spiked, ' ') FROM curves ORDER BY m) TO 'build/cost.dat'
\! gnuplot test/bench/chart.gnuplot
