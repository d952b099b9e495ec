-- The data for docs/example.svg: the README's query, and the days that it finds.
CREATE EXTENSION opkm;
\i test/data/load.sql

CREATE VIEW model AS SELECT ARRAY[1,2,4,6,8,7,5,3] AS pattern;
CREATE VIEW matches AS
SELECT row_number() OVER (ORDER BY first_day) AS number, first_day, highs, opkm_mismatches(highs, pattern) AS ignored
FROM (SELECT unnest(opkm_locate(day, high, pattern, 1)) FROM weather, model) AS found(first_day), model,
     LATERAL (SELECT array_agg(high ORDER BY day) FROM weather
              WHERE day - first_day BETWEEN 0 AND cardinality(pattern) - 1) AS stretch(highs);

\copy (SELECT day, high FROM weather ORDER BY day) TO 'build/series.dat'
\copy (SELECT i, rank FROM model, unnest(pattern) WITH ORDINALITY AS elements(rank, i)) TO 'build/pattern.dat'
\copy (SELECT number, i, first_day + i::int - 1, high, (i = ANY (ignored))::int FROM matches, unnest(highs) WITH ORDINALITY AS days(high, i) ORDER BY 1, 2) TO 'build/matches.dat'
