-- opkm_series gives what an ordered array_agg gives, whatever the types, the input order and the plan.
\ir support/setup.sql
SELECT no_plan();

CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE DOMAIN label AS text;
CREATE DOMAIN list AS int[];
CREATE TYPE bar AS (open numeric, note text);
CREATE TYPE mood AS ENUM ('low', 'high');

-- Groups of 1 to 700 rows, some across the batches in which rows are read. Even ones have NULL values.
CREATE TABLE ordered AS
SELECT g, CASE WHEN random() > 0.02 OR size = 256 THEN i - 300 END AS i,
       CASE WHEN g % 2 = 1 OR random() > 0.2 THEN 1 + floor(random() * 999)::int END AS v
FROM unnest('{1,2,9,8,256,256,257,700,700}'::int[]) WITH ORDINALITY AS sizes(size, g), generate_series(1, size) AS i
ORDER BY i;
INSERT INTO ordered VALUES (20, NULL, 1), (21, 1, NULL), (21, 2, NULL);
CREATE TABLE reversed AS TABLE ordered ORDER BY i DESC;
CREATE TABLE shuffled AS TABLE ordered ORDER BY random();
CREATE TABLE nearly_ordered AS TABLE ordered ORDER BY i + 4 * random();
ANALYZE ordered, reversed, shuffled, nearly_ordered;

CREATE TABLE keys AS SELECT unnest(ARRAY[
    'i::int2', 'i', 'i * 20000000000000000', 'i::float4', 'i / 7::float8', 'i / 7.0', 'i::text', '(i + 300)::positive',
    $$timestamptz '2000-01-01' + i * interval '1 h'$$, $$date '2000-01-01' + i$$, $$i * interval '1 day'$$,
    'md5(i::text)::uuid', 'i::text::name', 'to_jsonb(i::text)', 'ARRAY[i / 10, i]', 'ROW(i / 10, i::text)',
    'ROW(i, NULL)::bar', $$repeat('k', 200) || i$$]) AS key;
CREATE TABLE vals AS SELECT unnest(ARRAY[
    'v > 500', '(v % 100)::"char"', '(-v)::int2', '-v', 'v * -9000000000000000', 'v::float4 / -3', '-1::float8 / v',
    $$('{NaN,-0,0,Infinity}'::float8[])[v % 4 + 1]$$, 'round(v / 7.0, v % 30)', $$repeat('x', v % 140)$$, 'v::text::char(5)',
    'v::text::name', 'md5(v::text)::uuid', $$v * interval '1 min'$$, $$timetz '00:00+01' + v * interval '1 s'$$,
    $$('(1,' || v || ')')::tid$$, 'to_json(v)', 'to_jsonb(v::text)', 'point(v, 1)', 'path(polygon(circle(point(v, 1), 1)))',
    'v::positive', 'v::text::label', '(enum_range(NULL::mood))[v % 2 + 1]', 'textout(v::text)',
    $$ROW(v, 'a')::bar$$, 'ROW(v, to_json(g))', 'ROW(ARRAY[v, g])', 'source',
    'CASE WHEN v > 500 THEN ROW(v) ELSE ROW(g::text, v) END']) AS value;

-- record_image_eq compares the arrays' bytes, so it needs no operator and sees headers and padding.
CREATE FUNCTION agrees(key text, value text, source text, plan text) RETURNS text LANGUAGE sql AS $$
    SELECT is_empty(format($query$
        SELECT g FROM (SELECT g, opkm_series(%1$s, %2$s) AS a FROM %3$s AS source %4$s GROUP BY g) AS ours
        FULL JOIN (SELECT g, array_agg(%2$s ORDER BY %1$s) FILTER (WHERE i IS NOT NULL) AS a
                   FROM %3$s AS source %4$s GROUP BY g) AS theirs USING (g)
        WHERE ours.a::text IS DISTINCT FROM theirs.a::text OR pg_typeof(ours.a) <> pg_typeof(theirs.a) %5$s$query$,
        key, value, source, CASE WHEN key LIKE 'ROW%' OR key LIKE 'ARRAY%' THEN 'WHERE i IS NOT NULL' END,
        -- A pseudo-type cannot be a field, and a table's row holds where it was read from.
        CASE WHEN value !~ 'ROW|source|textout' THEN 'OR NOT record_image_eq(ROW(ours.a), ROW(theirs.a))' END),
        format('%s by %s, %s, %s', value, key, source, plan))
$$;

CREATE FUNCTION all_agree(plan text, VARIADIC sources text[]) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT agrees(key, value, source, plan)
    FROM unnest(sources) AS source, (
        SELECT key, (ARRAY['v', 'v::text'])[1 + row_number() OVER () % 2] FROM keys
        UNION ALL SELECT (ARRAY['i', 'i::text'])[1 + (random() < 0.3)::int], value FROM vals) AS pairs(key, value)
$$;

PREPARE grouped AS SELECT opkm_series(i, v) FROM shuffled GROUP BY g;
SELECT matches(plan_of('EXECUTE grouped'), '^HashAggregate', 'the planner hashes');
SELECT all_agree('hashed', 'ordered', 'reversed', 'shuffled', 'nearly_ordered');

SELECT is(opkm_series(i, v), NULL, 'no rows') FROM ordered WHERE g = 0;
SELECT is(opkm_series(i, v), NULL, 'only a NULL key') FROM ordered WHERE g = 20;
SELECT is(opkm_series(k, k), '{10,9,a}', 'strings are not read as numbers') FROM unnest('{9,a,10}'::text[]) AS k;
SELECT bag_eq('SELECT g, v % 2, opkm_series(1000 * g + i, v) FROM shuffled GROUP BY CUBE (g, v % 2)',
              'SELECT g, v % 2, array_agg(v ORDER BY 1000 * g + i) FILTER (WHERE i IS NOT NULL) FROM shuffled GROUP BY CUBE (g, v % 2)',
              'grouping sets');

-- Long logs are cut into pieces, with late rows between them, and `extra` repeats a key of any piece.
CREATE TABLE long AS SELECT i, nullif(hashint4(i) % 1000, 0) AS v FROM generate_series(1, 30000) AS i
ORDER BY i + CASE WHEN random() < 0.01 THEN 9000 * random() ELSE 0 END;
SELECT results_eq(format('SELECT opkm_series(%s, %s) FROM long', key, value), format('SELECT array_agg(%s ORDER BY %s) FROM long', value, key),
                  format('%s by %s, in pieces', value, key))
FROM unnest(ARRAY['i', 'i::numeric']) AS key, unnest(ARRAY['v / 7::float8', 'v::text']) AS value;
SELECT throws_ok(format('SELECT opkm_series(%s, v / 7::float8) FROM (%s) AS rows', key, format(source, extra)), '22023',
                 format('key %s occurs more than once in a group', extra), format('a repeated key in pieces: %s, %s', key, source))
FROM unnest(ARRAY['i', 'i::numeric']) AS key, unnest('{1,7777,30000}'::int[]) AS extra,
     unnest(ARRAY['TABLE long UNION ALL SELECT %s, 1', 'SELECT %s AS i, 1 AS v UNION ALL TABLE long']) AS source;
SELECT is(opkm_series(k, k), '{-9223372036854775808,-1,0,9223372036854775807}', 'the extreme keys')
FROM unnest('{-1,9223372036854775807,-9223372036854775808,0}'::int8[]) AS k;

SELECT is_empty(format($$
    SELECT FROM (SELECT i, opkm_series(%2$s, v::text) OVER w AS ours, array_agg(i) OVER w AS keys, array_agg(v::text) OVER w AS vals
                 FROM (TABLE shuffled LIMIT 300) AS source WINDOW w AS (PARTITION BY g %1$s)) AS framed
    WHERE ours IS DISTINCT FROM (SELECT array_agg(v ORDER BY %2$s) FROM unnest(keys, vals) AS rows(i, v) WHERE i IS NOT NULL)$$,
    frame, key), format('OVER (%s) by %s', frame, key))
FROM unnest(ARRAY['', 'ORDER BY v', 'ORDER BY i', 'ORDER BY v ROWS BETWEEN 3 PRECEDING AND 2 FOLLOWING']) AS frame,
     unnest(ARRAY['i', 'i::text']) AS key;

-- Values that are short, compressed, out of line or expanded come back whole, and outlive their table.
CREATE TABLE toasted AS
SELECT 1 AS g, i, CASE i % 3 WHEN 0 THEN i::text WHEN 1 THEN repeat(i::text, 9000)
                  ELSE (SELECT string_agg(md5((i * j)::text), '') FROM generate_series(1, 400) AS j) END AS v
FROM generate_series(1, 12) AS i ORDER BY random();
CREATE FUNCTION expanded(n int) RETURNS list LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    result list := '{}';
BEGIN
    result[1] := n;
    RETURN result;
END $$;
SELECT agrees(key, value, 'toasted', 'toasted')
FROM (VALUES ('i', 'v'), ('v', 'i'), ('v', 'source'), ('expanded(i)', 'i')) AS pairs(key, value);
SELECT is(opkm_series(-i, expanded(i))::text, '{"{2}","{1}"}', 'a domain over an array stays an element')
FROM generate_series(1, 2) AS i;
CREATE TABLE kept AS SELECT opkm_series(i, v) AS ours, md5(array_agg(v ORDER BY i)::text) AS digest FROM toasted;
DROP TABLE toasted;
SELECT is(md5(ours::text), digest, 'no pointer to TOAST is left in the array') FROM kept;

SELECT throws_ok(format('SELECT opkm_series(%s, 1) FROM unnest(%L::int[]) AS i', key, keys), '22023',
                 'key 2 occurs more than once in a group', format('a repeated key: %s in %s', key, keys))
FROM unnest(ARRAY['i', 'i::text']) AS key, unnest(ARRAY['{2,2}', '{1,2,3,2}', '{3,2,1,2}']) AS keys;
SELECT throws_ok(format('SELECT opkm_series(i, nullif(n, 600)) FROM unnest(ARRAY(SELECT generate_series(1, 599)) || %s) '
                        'WITH ORDINALITY AS rows(i, n)', key), '22023', NULL, 'a repeated key with a NULL value: ' || key)
FROM unnest('{1,255,256,257,599}'::int[]) AS key;
SELECT throws_ok('SELECT opkm_series(k, 1) FROM (VALUES (1.0), (1.00)) AS rows(k)', '22023', NULL, 'keys are equal as their type says');
SELECT throws_ok('SELECT opkm_series(point(1, 1), 1)', '42883', NULL, 'a key needs an order');
SELECT throws_ok('SELECT opkm_series(1, ARRAY[1])', '42704', NULL, 'there is no array of arrays');

SET enable_hashagg = off;
SELECT all_agree('sorted', 'shuffled');
RESET enable_hashagg;

CALL favour_parallel_plans();
SET parallel_leader_participation = off;
SET max_parallel_workers_per_gather = 2;

-- A cursor, such as is_empty opens, gets no workers. So the parallel results go into a table first.
CREATE FUNCTION agrees_in_parallel(key text, value text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    query constant text := format('SELECT g, opkm_series(%s, %s)::text FROM parted AS source WHERE i IS NOT NULL GROUP BY g', key, value);
BEGIN
    RETURN NEXT matches(plan_of(query), 'Partial \w*Aggregate', 'partial aggregates');
    EXECUTE 'CREATE TABLE ours AS ' || query;
    RETURN NEXT bag_eq('TABLE ours', format('SELECT g, array_agg(%s ORDER BY %s)::text FROM parted AS source WHERE i IS NOT NULL GROUP BY g', value, key),
                       format('%s by %s, in parallel', value, key));
    DROP TABLE ours;
END $$;

-- With an aggregate for each partition, every group has several parts, whichever worker comes first.
CREATE TABLE parted (LIKE shuffled) PARTITION BY HASH (v);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE nearly_ordered;
ANALYZE parted;
SET enable_partitionwise_aggregate = on;

SELECT agrees_in_parallel(key, value) FROM (VALUES
    ('i', '-1::float8 / v'), ('i::text', 'round(v / 7.0, v % 30)'), ('i::float4', 'point(v, 1)'), ('i / 7.0', 'source'),
    ('ROW(i / 10, i::text)', 'ROW(v, to_json(g))'), ('(i + 300)::int2', 'v::text::label'),
    ('i', 'CASE WHEN v > 500 THEN ROW(v::int2) ELSE ROW(g::text, v, true) END')) AS pairs(key, value);
SELECT throws_ok('CREATE TABLE ours AS SELECT opkm_series(i, v) FROM parted', '22023', NULL, 'a repeated key, in parallel');

SET max_parallel_workers_per_gather = 0;
SELECT matches(plan_of('SELECT opkm_series(i, v) FROM parted GROUP BY g'), 'Partial \w*Aggregate', 'an aggregate for each partition');
SELECT all_agree('by partition', 'parted');

SELECT EXISTS (SELECT FROM pg_collation WHERE collname = 'en-x-icu') AS has_icu \gset
\if :has_icu
CREATE TABLE words (english text COLLATE "en-x-icu", bytewise text COLLATE "C");
INSERT INTO words VALUES ('B', 'B'), ('a', 'a');
SELECT is(opkm_series(english, bytewise)::text || opkm_series(bytewise, english)::text COLLATE "C", '{a,B}{B,a}',
          'the key''s collation counts, and not the value''s') FROM words;
SELECT is((opkm_series(english, bytewise) OVER ())::text COLLATE "C", '{a,B}', 'also under OVER') FROM words LIMIT 1;
\endif

SELECT * FROM finish();
