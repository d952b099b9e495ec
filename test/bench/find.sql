\echo 'opkm_closest and opkm_best on the same arrays: 200 random walks of 20,000, m = 30, n = 10; ns per element'

CREATE FUNCTION race_closest(type text, value text) RETURNS float8[] LANGUAGE plpgsql AS $$
DECLARE
    search constant text := 'SELECT count(*) FROM stored_walks, %s(%s, %L::float8[], 10)';
    ns float8[];
BEGIN
    EXECUTE format('CREATE UNLOGGED TABLE stored_walks (times timestamptz[], series %s[])', type);
    ALTER TABLE stored_walks ALTER times SET STORAGE EXTERNAL, ALTER series SET STORAGE EXTERNAL;
    EXECUTE format($query$INSERT INTO stored_walks
                          SELECT opkm_series(i, timestamptz '2020-01-01' + i * interval '1 min'), opkm_series(i, %s)
                          FROM generate_series(1, 200) AS s, unnest(walk(s, 20000)) WITH ORDINALITY AS u(v, i) GROUP BY s$query$, value);
    ns := race(4e6, entrant(format(search, 'opkm_best', 'series', walk(1000, 30)), 'count'),
                    entrant(format(search, 'opkm_closest', 'times, series', walk(1000, 30)), 'count'));
    DROP TABLE stored_walks;
    RETURN ns;
END $$;

CREATE TABLE by_closest AS
SELECT type, race_closest(type, value) AS ns FROM (VALUES ('float8', 'v / 100::float8'), ('numeric', 'v * 0.01')) AS types(type, value);
SELECT type, shown(ns[1]) AS opkm_best, shown(ns[2]) AS opkm_closest FROM by_closest;

INSERT INTO targets (what, ratio, at_most) SELECT 'opkm_closest / opkm_best, ' || type, ns[2] / ns[1], 1.5 FROM by_closest;

\echo 'opkm_find on one stored series of 2 million readings, m = 12, k = 1: milliseconds'

-- Noise, with the pattern written over it every 200 readings. One value of each copy is off, so each has a key to ignore.
CREATE TABLE one_series (storage text, times timestamptz[], series float8[]);
DO 'BEGIN PERFORM setseed(0.5); END';
INSERT INTO one_series
SELECT 'default', opkm_series(i, timestamptz '2020-01-01' + i * interval '1 min'),
       opkm_series(i, CASE WHEN i % 200 = 5 THEN -1 ELSE coalesce(('{3,8,1,10,5,12,7,2,9,6,11,4}'::int[])[i % 200 + 1] + 1, random()) END)
FROM generate_series(0, 1999999) AS i;
ALTER TABLE one_series ALTER times SET STORAGE EXTERNAL, ALTER series SET STORAGE EXTERNAL;
INSERT INTO one_series SELECT 'EXTERNAL', times[:], series[:] FROM one_series;

CREATE TABLE by_matches AS
SELECT storage, race(1e6, entrant(format(search, '{7,2,9,6,11,4,3,8,1,10,5,12}', storage)),
                          entrant(format(search, '{3,8,1,10,5,12,7,2,9,6,11,4}', storage))) AS ms,
       (SELECT count(*) FROM opkm_find(times, series, '{7,2,9,6,11,4,3,8,1,10,5,12}', 1)) AS few,
       (SELECT count(*) FROM opkm_find(times, series, '{3,8,1,10,5,12,7,2,9,6,11,4}', 1)) AS many
FROM one_series, CAST('SELECT count(ignored) FROM one_series, opkm_find(times, series, %L::int[], 1) WHERE storage = %L' AS text) AS search;
SELECT storage, few AS matches, shown(ms[1]) AS ms, many AS matches, shown(ms[2]) AS ms FROM by_matches;

INSERT INTO targets (what, ratio, at_most)
SELECT format('opkm_find, %s storage: %s matches / %s', storage, many, few), ms[2] / ms[1], 3 FROM by_matches;

DROP TABLE one_series;
