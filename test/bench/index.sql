\echo 'The index: milliseconds for a count of the rows that contain a pattern, planning included'

-- The largest table just fits the default shared_buffers, with the part of its index that a query reads.
CREATE EXTENSION IF NOT EXISTS pg_prewarm;

CREATE TABLE builds (rows text, index text, seconds float8, bytes bigint, table_bytes bigint);
CREATE TABLE lookups (rows text, index text, m int, k int, form text, matches bigint, indexed float8, scanned float8,
                      misses bigint);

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

-- How many pages this transaction did not find in shared buffers.
CREATE FUNCTION misses() RETURNS bigint LANGUAGE sql AS $$
    SELECT sum(pg_stat_get_xact_blocks_fetched(relation) - pg_stat_get_xact_blocks_hit(relation))::bigint
    FROM unnest('{arrays,by_shape}'::text[]) AS name, to_regclass(name) AS relation
$$;

-- Each load can push out pages of the one before.
CREATE PROCEDURE warm_up(query text) LANGUAGE plpgsql AS $$
DECLARE
    before bigint;
BEGIN
    FOR load IN 1 .. 20 LOOP
        before := misses();
        PERFORM pg_prewarm('arrays'), planned_and_run(query);
        EXIT WHEN misses() = before;
    END LOOP;
END $$;

-- The index is dropped, and then brought back by a rollback.
CREATE FUNCTION time_without_index(call text) RETURNS timing LANGUAGE plpgsql AS $$
DECLARE
    result timing;
BEGIN
    DROP INDEX by_shape;
    result := time_query(call, '{}'::int[], '{}', 0);
    RAISE transaction_rollback;
EXCEPTION WHEN transaction_rollback THEN
    RETURN result;
END $$;

-- As a subquery, the pattern is not known while planning, as in a join or a generic plan.
CREATE PROCEDURE look_up(rows text, index text, p int[], k int, form text = 'constant') LANGUAGE plpgsql AS $$
DECLARE
    query constant text := format('SELECT count(*) FROM arrays WHERE opkm_contains(t, (%s %L::int[]), %s)',
                                  CASE form WHEN 'subquery' THEN 'SELECT' END, p, k);
    call constant text := format('SELECT planned_and_run(%L)', query);
    indexed timing;
    scanned timing;
    fastest float8[];
    before bigint;
BEGIN
    CALL warm_up(query);
    before := misses();
    FOR round IN 1 .. 3 LOOP
        indexed := time_query(call, '{}'::int[], '{}', 0);
        scanned := time_without_index(call);
        fastest := ARRAY[least(fastest[1], indexed.ns), least(fastest[2], scanned.ns)];
    END LOOP;
    IF indexed.answer <> scanned.answer THEN
        RAISE '% answered %, not %', query, indexed.answer, scanned.answer;
    END IF;
    INSERT INTO lookups
    VALUES (rows, index, cardinality(p), k, form, indexed.answer::bigint, fastest[1] / 1e6, fastest[2] / 1e6, misses() - before);
END $$;

-- For each size, so many patterns, cut from rows that are spread over the table.
CREATE PROCEDURE look_up_cuts(rows text, index text, patterns int, sizes int[], form text = 'constant') LANGUAGE plpgsql AS $$
DECLARE
    size int[];
    p int[];
BEGIN
    FOREACH size SLICE 1 IN ARRAY sizes LOOP
        FOR p IN SELECT (t[2 * cardinality(t) / 5 :])[: size[1]] FROM arrays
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

-- Rules that order 24 positions fully, and short ones that the index cannot serve: as text, and as opkm_rule gives them.
CREATE TABLE rule_texts AS
SELECT true AS indexed, string_agg('p' || i, ',' ORDER BY i) || ',' || string_agg(concat(CASE WHEN v = below THEN '=' WHEN v > below THEN '<' END, 'p', i), '' ORDER BY v, i) AS rule
FROM (SELECT id, i, v, lag(v) OVER (PARTITION BY id ORDER BY v, i) AS below
      FROM arrays, unnest(t[100 : 123]) WITH ORDINALITY AS positions(v, i) WHERE id % 5000 = 0) AS ranked
GROUP BY id
UNION ALL VALUES (false, 'a < b > c < d > e, a < c < e, b < d');
CREATE TABLE parsed_rules AS SELECT indexed, opkm_rule(rule) AS rule FROM rule_texts;
ANALYZE rule_texts, parsed_rules;
INSERT INTO targets (what, ratio, at_most)
SELECT 'join to rules as text / as refcursor[], ' || kind, ms[1] / ms[2], 1.5
FROM (VALUES ('by the index', 'indexed'), ('with every row searched', 'NOT indexed')) AS joins(kind, condition),
     concat('SELECT count(*) FROM %s JOIN arrays ON opkm_contains(arrays.t, %s) WHERE ', condition) AS query,
     race(1e6, entrant(format(query, 'rule_texts', 'opkm_rule(rule)'), 'rows'), entrant(format(query, 'parsed_rules', 'rule'), 'rows')) AS ms;
DROP TABLE rule_texts, parsed_rules;

CALL build('100,000 walks', 'opkm_ops (length = 7)');
CALL look_up_cuts('100,000 walks', 'opkm_ops (length = 7)', 5, :'sizes');
CALL build('100,000 walks', 'opkm_ops (length = 10)');
CALL look_up_cuts('100,000 walks', 'opkm_ops (length = 10)', 5, :'sizes');

-- About 230 notes of a scale of twelve, mostly by step, of which the last third repeats the first.
CREATE FUNCTION tune() RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE
    steps constant int[] := '{0,0,0,0,1,1,1,1,1,-1,-1,-1,-1,-1,-1,2,2,-2,-2,3,-3,4}';
    scale constant int[] := '{55,57,59,60,62,64,65,67,69,71,72,74}';
    degree int := 4;
    notes int[] := '{}';
BEGIN
    FOR i IN 1 .. 8 * (8 + floor(random() * 24)::int) LOOP
        degree := degree + steps[1 + floor(random() * cardinality(steps))];
        degree := CASE WHEN degree < 1 THEN 2 - degree WHEN degree > 12 THEN 24 - degree ELSE degree END;
        notes := notes || scale[degree];
    END LOOP;
    RETURN notes || notes[: cardinality(notes) / 2];
END $$;

CREATE PROCEDURE look_up_tunes(count int) LANGUAGE plpgsql AS $$
DECLARE
    rows constant text := to_char(count, 'FM999,999 "tunes"');
    index text;
BEGIN
    PERFORM setseed(0.3);
    DROP TABLE arrays;
    CREATE UNLOGGED TABLE arrays AS SELECT id, tune() AS t FROM generate_series(1, count) AS id;
    ANALYZE arrays;
    FOREACH index IN ARRAY '{opkm_ops (length = 5),opkm_ops (length = 6),opkm_ops (length = 7),opkm_ops}'::text[] LOOP
        CALL build(rows, index);
        CALL look_up_cuts(rows, index, 7, '{{12,0},{12,1},{16,1},{24,1}}');
        COMMIT;
    END LOOP;
END $$;

CALL look_up_tunes(1000);
CALL look_up_tunes(20000);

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
       percentile_cont(0.5) WITHIN GROUP (ORDER BY scanned / indexed) AS gain, min(scanned / indexed) AS least_gain,
       sum(misses) AS misses
FROM lookups GROUP BY rows, index, form, m, k;

SELECT rows, index, form, m, k, patterns, matches, shown(indexed) AS indexed, shown(scanned) AS scanned,
       shown(gain) AS "median gain", shown(least_gain) AS least, misses AS "pages not in buffers"
FROM gains ORDER BY rows, index, form, k, m;

INSERT INTO targets (what, ratio, at_least)
SELECT format('scan / index, m = %s, k = %s, median', m, k), gain, at_least
FROM gains JOIN (VALUES (12, 0, 100), (24, 1, 50), (48, 3, 20), (16, 1, NULL)) AS wanted(m, k, at_least) USING (m, k)
WHERE (rows, index, form) = ('100,000 walks', 'opkm_ops', 'constant')
UNION ALL
SELECT 'scan / index, 1,000 tunes, m = 16, k = 1, median', gain, 5 FROM gains WHERE (rows, index, m, k) = ('1,000 tunes', 'opkm_ops', 16, 1);

INSERT INTO targets (what, ratio, at_most)
SELECT 'with the index / without, worst query', max(indexed / scanned), 1.5 FROM lookups
UNION ALL
SELECT target.* FROM builds AS ours JOIN builds AS theirs USING (rows),
     LATERAL (VALUES ('index / table, size', ours.bytes::float8 / ours.table_bytes, 1),
                     ('opkm_ops / array_ops, build time', ours.seconds / theirs.seconds, 1)) AS target
WHERE ours.index = 'opkm_ops' AND theirs.index = 'array_ops';
