\echo 'The index: milliseconds for a count of the rows that contain a pattern, planning included'

CREATE TABLE builds (rows text, index text, seconds float8, bytes bigint, table_bytes bigint);
CREATE TABLE lookups (rows text, index text, m int, k int, form text, matches bigint, indexed float8, scanned float8);

CREATE PROCEDURE build(rows text, index text) LANGUAGE plpgsql AS $$
DECLARE
    began timestamptz;
BEGIN
    DROP INDEX IF EXISTS by_shape;
    began := clock_timestamp();
    EXECUTE format('CREATE INDEX by_shape ON arrays USING gin (t %s)', index);
    INSERT INTO builds
    VALUES (rows, index, extract(epoch FROM clock_timestamp() - began), pg_relation_size('by_shape'), pg_table_size('arrays'));
END $$;

CREATE FUNCTION planned_and_run(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    answer bigint;
BEGIN
    EXECUTE query INTO answer;
    RETURN answer;
END $$;

-- As a subquery, the pattern is not known while planning, as in a join or a generic plan.
CREATE PROCEDURE look_up(rows text, index text, p int[], k int, form text = 'constant') LANGUAGE sql AS $$
    INSERT INTO lookups
    SELECT rows, index, cardinality(p), k, form, planned_and_run(query), ms[1], ms[2]
    FROM format('SELECT count(*) FROM arrays WHERE opkm_contains(t, (%s %L::int[]), %s)',
                CASE form WHEN 'subquery' THEN 'SELECT' END, p, k) AS query,
         format('SELECT planned_and_run(%L)', query) AS call,
         race(1e6, entrant(call, 'rows'), entrant(call, 'rows', 'enable_bitmapscan', 'off')) AS ms
$$;

-- For each size, so many patterns, cut from rows that are spread over the table.
CREATE PROCEDURE look_up_cuts(rows text, index text, patterns int, sizes int[], form text = 'constant') LANGUAGE plpgsql AS $$
DECLARE
    size int[];
    p int[];
BEGIN
    FOREACH size SLICE 1 IN ARRAY sizes LOOP
        FOR p IN SELECT t[100 : 99 + size[1]] FROM arrays
                 WHERE id = ANY (SELECT (SELECT max(id) FROM arrays) / patterns * i FROM generate_series(1, patterns) AS i) LOOP
            CALL look_up(rows, index, p, size[2], form);
        END LOOP;
    END LOOP;
END $$;

\set sizes '{{12,0},{24,1},{48,3},{16,1}}'

CREATE UNLOGGED TABLE arrays AS SELECT id, walk(id, 250) AS t FROM generate_series(1, 100000) AS id;
VACUUM ANALYZE arrays;
CALL build('100,000 walks', 'array_ops');
CALL build('100,000 walks', 'opkm_ops');
CALL look_up_cuts('100,000 walks', 'opkm_ops', 15, :'sizes');
CALL look_up_cuts('100,000 walks', 'opkm_ops', 3, '{{5,0},{8,0},{12,1},{32,3},{48,12},{150,12}}');
CALL look_up_cuts('100,000 walks', 'opkm_ops', 5, :'sizes'::int[] || '{{5,0},{32,3}}', 'subquery');
CALL build('100,000 walks', 'opkm_ops (length = 7)');
CALL look_up_cuts('100,000 walks', 'opkm_ops (length = 7)', 5, :'sizes');
CALL build('100,000 walks', 'opkm_ops (length = 10)');
CALL look_up_cuts('100,000 walks', 'opkm_ops (length = 10)', 5, :'sizes');

DROP TABLE arrays;
CREATE UNLOGGED TABLE arrays AS SELECT id, walk(id, 250) AS t FROM generate_series(1, 1000000) AS id;
VACUUM ANALYZE arrays;
CALL build('1,000,000 walks', 'opkm_ops');
CALL look_up_cuts('1,000,000 walks', 'opkm_ops', 5, :'sizes');

DROP TABLE arrays;
CREATE UNLOGGED TABLE arrays AS
SELECT id, ARRAY(SELECT generate_series(id, id + 249)) AS t FROM generate_series(1, 100000) AS id;
VACUUM ANALYZE arrays;
CALL build('100,000 ramps', 'opkm_ops');
CALL look_up_cuts('100,000 ramps', 'opkm_ops', 1, '{{24,1}}');
CALL look_up_cuts('100,000 ramps', 'opkm_ops', 1, '{{24,1}}', 'subquery');

-- Every stretch of 250 readings of five real series. So about 230 rows contain any pattern.
DROP TABLE arrays;
CREATE UNLOGGED TABLE arrays AS
SELECT row_number() OVER ()::int AS id, whole[first : first + 249] AS t
FROM (SELECT array_agg((10 * v)::int ORDER BY day)
      FROM weather, unnest(ARRAY[rain, high, low, wind]) WITH ORDINALITY AS measures(v, measure) GROUP BY measure
      UNION ALL SELECT array_agg((10 * ppm)::int ORDER BY day) FROM co2) AS series(whole),
     generate_series(1, cardinality(whole) - 249) AS first;
VACUUM ANALYZE arrays;
CALL build('real series', 'opkm_ops');
CALL look_up_cuts('real series', 'opkm_ops', 15, :'sizes');
DROP TABLE arrays;

SELECT rows, index, shown(seconds) AS seconds, shown(bytes / 1e6) AS "MB", shown(bytes::float8 / table_bytes) AS "of the table" FROM builds;

CREATE VIEW gains AS
SELECT rows, index, form, m, k, count(*) AS patterns, percentile_disc(0.5) WITHIN GROUP (ORDER BY matches) AS matches,
       percentile_cont(0.5) WITHIN GROUP (ORDER BY indexed) AS indexed, percentile_cont(0.5) WITHIN GROUP (ORDER BY scanned) AS scanned,
       percentile_cont(0.5) WITHIN GROUP (ORDER BY scanned / indexed) AS gain, min(scanned / indexed) AS least_gain
FROM lookups GROUP BY rows, index, form, m, k;

SELECT rows, index, form, m, k, patterns, matches, shown(indexed) AS indexed, shown(scanned) AS scanned,
       shown(gain) AS "median gain", shown(least_gain) AS least
FROM gains ORDER BY rows, index, form, k, m;

INSERT INTO targets (what, ratio, at_least)
SELECT format('scan / index, m = %s, k = %s, median', m, k), gain, at_least
FROM gains JOIN (VALUES (12, 0, 100), (24, 1, 50), (48, 3, 20), (16, 1, NULL)) AS wanted(m, k, at_least) USING (m, k)
WHERE (rows, index, form) = ('100,000 walks', 'opkm_ops', 'constant');

INSERT INTO targets (what, ratio, at_most)
SELECT 'with the index / without, worst query', max(indexed / scanned), 1.5 FROM lookups
UNION ALL
SELECT target.* FROM builds AS ours JOIN builds AS theirs USING (rows),
     LATERAL (VALUES ('index / table, size', ours.bytes::float8 / ours.table_bytes, 1),
                     ('opkm_ops / array_ops, build time', ours.seconds / theirs.seconds, 1)) AS target
WHERE ours.index = 'opkm_ops' AND theirs.index = 'array_ops';
