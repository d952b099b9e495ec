\echo 'The recipes of docs/long-series.md, on 200 interleaved sensors of noise: ns per reading; k = 1'

\i test/recipes.sql
\if :{?packed_rows} \else \set packed_rows 20000000 \endif

CREATE UNLOGGED TABLE readings (sensor int, ts timestamptz, value float8);
DO 'BEGIN PERFORM setseed(0.5); END';
INSERT INTO readings
SELECT n % 200, timestamptz '2020-01-01' + (n / 200 + random() / 2) * interval '1 min', random()
FROM (SELECT generate_series(0, :packed_rows - 1)) AS numbers(n);
VACUUM ANALYZE readings;

-- The first is that of the other column benchmarks, and occurs often. The last is cut from the readings.
CREATE TABLE sought AS
VALUES ('{3,8,1,5,7,2,6,4}'::int[]), ('{3,8,1,10,5,7,2,9,6,4}'),
       (opkm_shape(ARRAY(SELECT value FROM readings WHERE sensor = 7 ORDER BY ts OFFSET 5190 LIMIT 24)));

-- The index is built apart, to time the search without it.
SELECT substring(:'create_pieces' FROM 'CREATE INDEX[^;]*gin[^;]*;') AS create_gin \gset
SELECT replace(:'create_pieces', :'create_gin', '') AS create_pieces \gset
:create_series
:create_pieces
:create_find

CREATE TABLE packing AS
SELECT ns[1] AS sum_ns, ns[2] AS series_ns, ns[3] AS pieces_ns FROM race(:packed_rows,
    entrant('SELECT count(total) FROM (SELECT sum(value) FROM readings GROUP BY sensor) AS s(total)'),
    entrant('REFRESH MATERIALIZED VIEW series; SELECT 1'),
    entrant('REFRESH MATERIALIZED VIEW pieces; SELECT 1')) AS ns;
VACUUM ANALYZE series, pieces;

-- Both times of every occurrence are fetched, and the first ones must be those of opkm_locate.
CREATE FUNCTION searcher(source text, p int[]) RETURNS entrant LANGUAGE sql AS $$
    SELECT entrant(format($query$SELECT sum(date_part('epoch', first_ts)::bigint) FILTER (WHERE last_ts >= first_ts)
                                 FROM (%s) AS found$query$, replace(source, 'ARRAY[1,2,4,6,8,7,5,3]', format('%L::int[]', p))), 'times')
$$;

CREATE TABLE searching AS
SELECT p, searcher(rtrim(:'search_series', E';\n'), p) AS series, searcher('SELECT * FROM find(ARRAY[1,2,4,6,8,7,5,3], 1)', p) AS find,
       (SELECT count(*) FROM find(p, 1)) AS matches, '{}'::float8[] AS ns
FROM sought AS s(p);

UPDATE searching SET ns = race(:packed_rows,
    searcher('SELECT ts AS first_ts, ts AS last_ts FROM (SELECT unnest(opkm_locate(ts, value, ARRAY[1,2,4,6,8,7,5,3], 1))
                                                         FROM readings GROUP BY sensor) AS s(ts)', p), series, find);

SELECT clock_timestamp() AS began \gset
:create_gin
SELECT 1e9 * date_part('epoch', clock_timestamp() - :'began') / :packed_rows AS gin_ns \gset

-- From here on, the series vouch for the answer.
UPDATE searching SET ns = ns || (race(:packed_rows, series, find))[2];

ALTER TABLE readings ADD PRIMARY KEY (sensor, ts);
:create_growing
UPDATE searching SET ns = ns || (race(:packed_rows, series, find))[2];

SELECT shown(sum_ns) AS sum, shown(series_ns) AS "packing series", shown(pieces_ns) AS "packing pieces", shown(:gin_ns) AS "the index"
FROM packing;
SELECT cardinality(p) AS m, matches, shown(ns[1]) AS opkm_locate, shown(ns[2]) AS series, shown(ns[3]) AS pieces,
       shown(ns[4]) AS "with the index", shown(ns[5]) AS growing
FROM searching ORDER BY m;

INSERT INTO targets (what, ratio, at_most)
SELECT 'packing / sum, ' || recipe, ns / sum_ns, 8
FROM packing, LATERAL (VALUES ('series', series_ns), ('pieces', pieces_ns)) AS recipes(recipe, ns);

-- The targets are for selective searches.
INSERT INTO targets (what, ratio, at_least)
SELECT format('opkm_locate / %s, m = %s', recipe, m), ns[1] / ns[place], target
FROM searching, cardinality(p) AS m, LATERAL (VALUES
    ('series', 2, CASE WHEN m > 8 THEN 20 END),
    ('pieces', 3, CASE WHEN m > 8 THEN 20 END),
    ('pieces with the index', 4, CASE m WHEN 24 THEN 200 END),
    ('a table that grows', 5, CASE WHEN m > 8 THEN 20 END)) AS recipes(recipe, place, target)
ORDER BY place, m;

DROP TABLE readings, packed CASCADE;
DROP FUNCTION find, pieces_of, refuse, searcher;
