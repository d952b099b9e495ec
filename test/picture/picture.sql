-- The data for docs/example.svg: the README's query, and the days that it finds.
CREATE EXTENSION opkm;
\i test/data/load.sql

CREATE VIEW model AS SELECT ARRAY[1,2,4,6,8,7,5,3] AS pattern;
CREATE VIEW matches AS
SELECT row_number() OVER (ORDER BY first_key) AS number, found.*
FROM (SELECT (opkm_find(array_agg(day), array_agg(high), (TABLE model), 1)).* FROM weather) AS found;

\copy (SELECT day, high FROM weather ORDER BY day) TO 'build/series.dat'
\copy (SELECT i, rank FROM model, unnest(pattern) WITH ORDINALITY AS elements(rank, i)) TO 'build/pattern.dat'
\copy (SELECT number, day - first_key + 1, day, high, (day = ANY (ignored))::int FROM matches JOIN weather ON day BETWEEN first_key AND last_key ORDER BY 1, 2) TO 'build/matches.dat'
