-- The index never changes an answer, and is planned where it helps. Upkeep is in test/sessions/test_index.py.
\ir support/setup.sql
\ir support/index.sql
SELECT no_plan();

CREATE FUNCTION check_index(text text, options text = '') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    verdict text;
BEGIN
    EXECUTE format('CREATE INDEX by_shape ON series USING gin ((%s) opkm_ops %s)', text, options);
    verdict := index_verdict(text);
    DROP INDEX by_shape;
    RETURN is(verdict, 'agrees', concat_ws(' ', text, options));
END $$;

CREATE DOMAIN wrapped AS int[];
ALTER TABLE series ADD names name[] COLLATE "POSIX", ADD wrapped wrapped, ADD strings text[], ADD json jsonb[];
INSERT INTO series
SELECT id, t, ARRAY(SELECT to_char(v, '00') FROM unnest(t) AS v), t, t::text[], array_replace(t::text[], NULL, 'null')::jsonb[]
FROM generate_series(1, 400) AS id, drawn_series(id) AS t;

SELECT check_index(text)
FROM unnest(ARRAY['readings', 'readings::int2[]', 'readings::int8[]', $$array_replace(readings::float8[], NULL, 'NaN')$$,
                  'readings::numeric[]', 'names', 'wrapped', 'strings', 'json']) AS text;
SELECT check_index('readings', format('(length = %s)', length)) FROM unnest('{2,5,11}'::int[]) AS length;

SELECT throws_ok(format('CREATE INDEX ON series USING gin (%s)', key), state::char(5), NULL, key)
FROM (VALUES ('readings opkm_ops (length = 1)', '22023'), ('readings opkm_ops (length = 17)', '22023'), ('id opkm_ops', '42804'),
             ('(ARRAY[[id]]) opkm_ops', '2202E'), ('(ARRAY[point(id, id)]) opkm_ops', '42883'),
             ($$(strings || 'x'::text) opkm_ops$$, '22P02')) AS bad(key, state);
SELECT throws_ok($$CREATE TABLE long (t text[]); CREATE INDEX ON long USING gin (t opkm_ops (length = 12));
                   INSERT INTO long SELECT random_series(140000, 1000000)::text[] || 'x'::text$$,
                 '22P02', NULL, 'a bad element after too many shapes');
SELECT ok(amvalidate(oid), 'the class is well formed') FROM pg_opclass WHERE opcname = 'opkm_ops';

-- The keys are stored data. These queries find a row only by the key that they name.
CREATE TABLE pinned (id int, t int[]);
INSERT INTO pinned VALUES (1, '{10,30,20}'), (2, '{7,7,7,NULL,1,2}'), (3, '{}'), (4, NULL), (5, '{1,2,3,4,5,6,7,8}');
INSERT INTO pinned SELECT 6, random_series(200000, 9);
CREATE INDEX pinned_3 ON pinned USING gin (t opkm_ops (length = 3)) WHERE id < 6;
CREATE INDEX pinned_8 ON pinned USING gin (t opkm_ops);

CREATE FUNCTION explained(query text, runs bool = false) RETURNS json LANGUAGE plpgsql AS $$
DECLARE
    result json;
BEGIN
    EXECUTE format('EXPLAIN (ANALYZE %s, FORMAT JSON) %s', runs::text, query) INTO result;
    RETURN result -> 0 -> 'Plan';
END $$;
CREATE FUNCTION candidates(query text) RETURNS float8 LANGUAGE sql
AS $$ SELECT (explained(query, true) #>> '{Plans,0,Actual Rows}')::float8 $$;

SET enable_seqscan = off;
SELECT is(opkm_index_query(ARRAY[10,30,20,20], 0, 3), '{3,0,0,2,1,12,1,3,1,1}', 'the codes of 10,30,20 and 30,20,20');
SELECT is(candidates(format('SELECT FROM pinned WHERE t @~> %L::bigint[]', query)), rows::float8, label)
FROM (VALUES ('{8,0,0,7,1,2027024}', 2, 'a rise of eight is the key 2027024, at the default length'),
             ('{8,0,0,7,1,5}', 1, 'a row with too many shapes is always a candidate'),
             ('{8,0}', 5, 'one key lists every row but NULL'),
             ('{9,0,0,8,1,5}', 5, 'a query of another length rules out nothing')) AS queries(query, rows, label);
DROP INDEX pinned_8;
SELECT is(ARRAY(SELECT id FROM pinned WHERE id < 6 AND t @~> ARRAY[3, 0, 0, 2, 1, code]::bigint[]), ids, 'key ' || code)
FROM (VALUES (12, '{1}'::int[]), (7, '{2}'), (14, '{5}'), (0, '{}'), (-1, '{2}')) AS keys(code, ids);
RESET enable_seqscan;

SELECT throws_ok(format('SELECT ARRAY[1] @~> %L::bigint[]', query), '22023', NULL, 'a malformed query: ' || query)
FROM unnest(ARRAY['{}', '{8}', '{8,0,1}', '{1,0}', '{17,0}', '{8,-1}', '{8,0,0,7,1,NULL}', '{{8,0}}', '{8,0,0,7,0,0}', '{8,0,0,7,2,5}',
                  '{8,0,0,7,1,-2}', '{8,0,1,8,1,5,0,7,1,5}', '{8,0,-1,7,1,5}', '{8,0,0,2147483647,1,5}',
                  '{8,0' || repeat(',0,7,1,5', 129) || '}', '{8,0,0,7,33' || repeat(',5', 33) || '}',
                  (SELECT '{8,0' || string_agg(format(',0,7,2,%s,%s', i, 200 + i), '') || '}' FROM generate_series(1, 100) AS i)]) AS query;

-- Every place and value of one mismatch, in patterns so short that it can leave no full window.
CREATE TABLE tight AS
SELECT p, p[: place - 1] || value || p[place + 1 :] AS t
FROM generate_series(14, 19) AS m, random_series(m, 6 + m % 2 * 900) AS drawn,
     LATERAL (SELECT ARRAY(SELECT 2 * unnest(opkm_shape(drawn)))) AS doubled(p),
     generate_series(1, m) AS place, unnest(NULL::int || ARRAY(SELECT generate_series(1, 2 * m + 1))) AS value;
CREATE INDEX ON tight USING gin (t opkm_ops);
SET enable_seqscan = off;
SELECT matches(plan_of(query), 'Bitmap Index Scan', 'short windows at the ends') || E'\n' ||
       is_empty(query, 'lose no occurrence')
FROM text('SELECT FROM (SELECT p, count(*) FROM tight GROUP BY p) AS patterns
           WHERE count <> (SELECT count(*) FROM tight WHERE opkm_contains(t, patterns.p, 1) AND tight.p = patterns.p)') AS query;
RESET enable_seqscan;

-- The planner, on walks and on counters.
CREATE TABLE walks AS
SELECT i / 100 AS id, array_agg(v::int) AS t
FROM (SELECT i, sum(random() * 2000 - 1000) OVER (ORDER BY i) FROM generate_series(0, 399999) AS i) AS steps(i, v) GROUP BY 1;
CREATE TABLE counters AS SELECT id, ARRAY(SELECT generate_series(id, id + 99)) AS t FROM generate_series(1, 4000) AS id;
CREATE INDEX ON walks USING gin (t opkm_ops);
CREATE INDEX ON counters USING gin (t opkm_ops);
CREATE INDEX ON walks USING gin (t);
ANALYZE walks, counters;

CREATE FUNCTION cut(m int) RETURNS int[] LANGUAGE sql IMMUTABLE AS 'SELECT t[20 : 19 + m] FROM walks WHERE id = 7';
CREATE FUNCTION ramp(m int) RETURNS int[] LANGUAGE sql IMMUTABLE AS 'SELECT ARRAY(SELECT generate_series(1, m))';

SELECT is(plan_of('SELECT FROM ' || query) LIKE '%Bitmap Index Scan%', used, format('%s: %s', CASE WHEN used THEN 'index' ELSE 'scan' END, query))
FROM (VALUES ('walks WHERE opkm_contains(t, cut(12))', true), ('walks WHERE opkm_contains(t, cut(48), 3)', true),
             ('walks WHERE opkm_contains(k => 1, pattern => cut(24)::text[], text => t)', true),
             ('walks WHERE opkm_contains(t, (SELECT cut(24)), 1)', true),
             ('walks WHERE opkm_contains(t, cut(12)) OR opkm_contains(t, cut(24), 1)', true),
             ('walks, walks AS model WHERE model.id = 7 AND opkm_contains(walks.t, model.t[: 24], 1)', true),
             ('walks WHERE opkm_contains(t, ramp(24))', true), ('counters WHERE opkm_contains(t, cut(24), 1)', true),
             ('counters WHERE opkm_contains(t, ramp(24))', false), ('counters WHERE opkm_contains(t, ramp(48), 2)', false),
             ('walks WHERE opkm_contains(t, cut(7))', false), ('walks WHERE opkm_contains(t, cut(48), 6)', false),
             ($$walks WHERE opkm_contains(t, opkm_rule(repeat('< > ', 9)))$$, false),
             ('walks WHERE opkm_contains(t, t[: 24])', false), ('walks WHERE opkm_contains(t, cut(24), id)', false),
             ('walks WHERE opkm_contains(t, cut(24), random()::int)', false), ('walks WHERE opkm_contains(cut(24), t)', false),
             ('walks WHERE NOT opkm_contains(t, cut(24))', false)) AS queries(query, used);

SELECT cmp_ok(abs(log((plan ->> 'Plan Rows')::float8 / greatest((plan ->> 'Actual Rows')::float8, 1))), '<', 1::float8,
              'the estimate is within ten times: ' || query)
FROM unnest(ARRAY['counters WHERE opkm_contains(t, ramp(24))', 'counters WHERE opkm_contains(t, cut(24), 1)',
                  'walks WHERE opkm_contains(t, ramp(8))', 'walks WHERE opkm_contains(t, ramp(12))', 'walks WHERE opkm_contains(t, cut(8))',
                  'walks WHERE opkm_contains(t, cut(24), 1)', 'walks WHERE opkm_contains(t, cut(4))']) AS query,
     explained('SELECT FROM ' || query, true) AS plan;

SET plan_cache_mode = force_generic_plan;
PREPARE search(int[], int) AS SELECT count(*)::int FROM walks WHERE opkm_contains(t, $1, $2);
SELECT matches(plan_of('EXECUTE search(NULL, 0)'), 'Bitmap Index Scan', 'a generic plan');
SELECT results_eq(format('EXECUTE search(%s)', arguments), ARRAY[rows], 'parameters ' || arguments)
FROM (VALUES ('cut(24), 1', 1), ('ARRAY[1,2], 0', 4000), ('cut(24), 2147483647', 4000), ('NULL, 0', 0), ('cut(24), NULL', 0)) AS calls(arguments, rows);
SELECT throws_ok(query, state::char(5), NULL, 'the errors of a scan: ' || query)
FROM (VALUES ('cut(24), -1', '22023'), ($$'{}'::int[], 0$$, '22023'), ('array_fill(NULL::int, ARRAY[20]), 0', '22023'),
             ('array_fill(1, ARRAY[10, 10]), 0', '2202E')) AS bad(arguments, state),
     unnest(ARRAY[format('EXECUTE search(%s)', arguments), format('SELECT FROM walks WHERE opkm_contains(t, %s)', arguments)]) AS query;

CREATE TABLE rules AS SELECT rule_like(t[20 : 35], 16) AS rule FROM walks WHERE id BETWEEN 1 AND 5;
ANALYZE rules;
SELECT matches(plan_of(query), 'Bitmap Index Scan', 'a join to rules that are stored as text') || E'\n' ||
       set_eq(query, ARRAY[1, 2, 3, 4, 5], 'finds their rows') || E'\n' ||
       cmp_ok((explained(query, true) #>> '{Plans,1,Plans,0,Actual Rows}')::float8, '<', 10::float8, 'among few candidates')
FROM text('SELECT id FROM rules AS r JOIN walks ON opkm_contains(t, opkm_rule(r.rule))') AS query;

-- In a small table, the many keys of a tight pattern must not outweigh a scan.
CREATE TABLE tunes AS SELECT id, random_series(120, 11) AS t FROM generate_series(1, 1000) AS id;
CREATE INDEX ON tunes USING gin (t opkm_ops);
ANALYZE tunes;
SELECT is(count(*) FILTER (WHERE plan_of(format('SELECT FROM tunes WHERE opkm_contains(t, %L::int[], 1)', t[20 : 35])) LIKE '%Bitmap%'),
          20::bigint, 'few-valued series, at m = 16 and k = 1')
FROM tunes WHERE id <= 20;

CREATE INDEX ON series USING gin (names opkm_ops, readings opkm_ops (length = 5));
SELECT is(index_verdict('readings') || ' ' || index_verdict('names'), 'agrees agrees', 'two columns, each with its length');
SET enable_seqscan = off;
SELECT doesnt_match(plan_of('SELECT FROM series WHERE opkm_contains(names COLLATE "C", cut(24))'), 'Bitmap',
                    'an index in another collation is left alone');

CREATE TABLE parted (LIKE walks) PARTITION BY RANGE (id);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (100);
CREATE TABLE parted_high PARTITION OF parted FOR VALUES FROM (100) TO (200);
CREATE INDEX ON parted USING gin (t opkm_ops);
INSERT INTO parted SELECT * FROM walks WHERE id < 200;
SELECT matches(plan_of('SELECT id FROM parted WHERE opkm_contains(t, cut(24))'), '(Bitmap Index Scan.*){2}', 'a partitioned table');
SELECT results_eq('SELECT id FROM parted WHERE opkm_contains(t, cut(24))', ARRAY[7], 'finds its row');

CREATE FUNCTION is_near(plan jsonb, label text) RETURNS text LANGUAGE sql AS $$
    SELECT cmp_ok(abs(ln((plan ->> 'Plan Rows')::float8 / (plan ->> 'Actual Rows')::float8)), '<', ln(1.5::float8), label)
$$;
CREATE TABLE ramps AS SELECT CASE WHEN id <= 400 THEN ramp(12) ELSE cut(12) END AS t FROM generate_series(1, 4000) AS id;
CREATE INDEX ON ramps USING gin (t opkm_ops);
CREATE INDEX ON ramps USING gin (t opkm_ops (length = 10));
ANALYZE ramps;
SELECT is_near(plan, 'the rows, beside a later index of longer shapes') || E'\n' || is_near(plan #> '{Plans,0}', 'and the candidates')
FROM to_jsonb(explained('SELECT FROM ramps WHERE opkm_contains(t, ramp(8))', true)) AS plan;
INSERT INTO ramps SELECT NULL FROM generate_series(1, 16000);
ANALYZE ramps;
SELECT is_near(plan, 'the rows, where most arrays are NULL') || E'\n' || is_near(plan #> '{Plans,0}', 'and the candidates')
FROM to_jsonb(explained('SELECT FROM ramps WHERE opkm_contains(t, ramp(8))', true)) AS plan;

SELECT cmp_ok((explained($$SELECT FROM counters WHERE NOT opkm_contains(t, opkm_rule('< < < < < < < > <'))$$) ->> 'Plan Rows')::float8
              / count(*), '>', 1 / 3::float8, 'a rule can fail in every row that has its windows')
FROM counters;

CREATE TABLE limited AS TABLE walks;
SELECT format('opkm_contains(t, %L::int[])', cut(12)) AS condition \gset
CREATE INDEX ON limited USING gin (t opkm_ops) WHERE :condition;
ANALYZE limited;
SELECT cmp_ok((explained('SELECT FROM limited WHERE ' || :'condition') ->> 'Plan Rows')::float8, '<', 100::float8,
              'an index of just the matching rows does not make all rows match');

CREATE TABLE pending AS SELECT cut(9) AS t;
CREATE INDEX ON pending USING gin (t opkm_ops);
INSERT INTO pending SELECT ramp(9) FROM generate_series(1, 5000);
ANALYZE pending;
SELECT cmp_ok((explained('SELECT FROM pending WHERE opkm_contains(t, ramp(8))') ->> 'Plan Rows')::float8, '>', 10::float8,
              'one row outside the pending list does not prove a shape absent');

CREATE ROLE tenant;
GRANT SELECT ON walks, ramps, counters, parted TO tenant;
ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON parted USING (current_user = 'tenant');
ALTER TABLE counters ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON counters USING (id > 0);
SET ROLE tenant;
SELECT doesnt_match(plan_of('SELECT FROM counters WHERE opkm_contains(t, cut(24))'), 'Bitmap', 'row-level security keeps the index out');
SELECT is(explained('SELECT FROM counters WHERE opkm_contains(t, ramp(24))') ->> 'Plan Rows',
          explained('SELECT FROM counters WHERE opkm_contains(t, cut(24))') ->> 'Plan Rows', 'and out of the estimates');
SELECT is(explained('SELECT FROM parted WHERE opkm_contains(t, ramp(8))') ->> 'Plan Rows',
          explained('SELECT FROM parted WHERE opkm_contains(t, cut(8))') ->> 'Plan Rows', 'of partitions too, by a policy that reads no column');
SELECT is_near(to_jsonb(explained('SELECT FROM ramps, counters WHERE id = 7 AND opkm_contains(ramps.t, ramp(8))', true)),
               'but not out of those of another table');
RESET ROLE;

SELECT * FROM finish();
