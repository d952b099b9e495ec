-- opkm_shapes against the definition, and against published entropies.
\ir support/setup.sql
SELECT no_plan();

SELECT results_eq('SELECT * FROM opkm_shapes(ARRAY[4,7,9,10,6,11,3], 3)',
                  $$VALUES ('{1,2,3}'::int[], 2, 1), ('{2,3,1}', 2, 3), ('{2,1,3}', 1, 4)$$, 'Bandt and Pompe''s series');
SELECT results_eq('SELECT * FROM opkm_shapes(ARRAY[1,1,2,2,3,3], 3, break_ties => true)',
                  $$VALUES ('{1,2,3}'::int[], 4, 1)$$, 'ties broken');
SELECT results_eq($$SELECT * FROM opkm_shapes('[-3:1]={1,NULL,3,3,0}'::int[], length => 2, step => 2)$$,
                  $$VALUES ('{1,2}'::int[], 1, -3), ('{2,1}', 1, -1)$$, 'positions are subscripts');
SELECT is_empty(format('SELECT * FROM opkm_shapes(%s)', arguments), arguments)
FROM unnest(ARRAY['ARRAY[1,2], 3', $$'{}'::int[], 1$$, 'ARRAY[1,2], 16, 2147483647', 'ARRAY[1,NULL,2], 2', 'ARRAY[1], NULL']) AS arguments;

SELECT is((SELECT round(-sum(share * log(2, share)), 3)
           FROM (SELECT count::numeric / sum(count) OVER () FROM opkm_shapes(ARRAY[4,7,9,10,6,11,3], length)) AS shares(share)),
          bits, 'the published entropy at length ' || length)
FROM (VALUES (2, 0.918), (3, 1.522)) AS published(length, bits);

CREATE FUNCTION brute_shapes(t int[], length int, step int, break_ties bool) RETURNS TABLE (shape int[], count int, first_pos int)
LANGUAGE sql AS $$
    SELECT shape, count(*)::int, min(start) FROM (
        SELECT start, array_agg(rank::int ORDER BY i) AS shape FROM (
            SELECT start, i, t[start + i * step] AS v,
                   dense_rank() OVER (PARTITION BY start ORDER BY t[start + i * step], CASE WHEN break_ties THEN i END) AS rank
            FROM generate_series(1, cardinality(t) - (length - 1) * step) AS start, generate_series(0, length - 1) AS i) AS ranked
        GROUP BY start HAVING count(v) = length) AS windows
    GROUP BY shape ORDER BY 2 DESC, 3
$$;

CREATE TABLE series AS SELECT random_series(5000, 6, 0.01) AS t;
SELECT results_eq(format('SELECT s.* FROM series, opkm_shapes(t::%s[], %s) AS s', type, form),
                  format('SELECT s.* FROM series, brute_shapes(t, %s) AS s', form), format('%s[], %s', type, form))
FROM (VALUES ('int4', '1, 1, false'), ('int4', '3, 1, false'), ('int2', '5, 1, true'), ('float8', '4, 7, false'),
             ('numeric', '16, 1, false'), ('text', '3, 1100, true'), ('oid', '8, 2, false')) AS cases(type, form);

-- Positions that are far apart are read each on its own. The last block has one window, or many.
CREATE TABLE long_series AS SELECT random_series(70001, 6, 0.01) AS t;
CREATE TABLE far_shapes AS
SELECT length, step, s.*
FROM (VALUES (2, 67952), (3, 33333), (16, 4650)) AS forms(length, step),
     LATERAL (SELECT t[:] FROM long_series OFFSET 0) AS flat, brute_shapes(t, length, step, false) AS s;

CREATE FUNCTION check_far(element text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TABLE stored AS SELECT ARRAY(SELECT %s FROM unnest(t) AS v) AS t FROM long_series LIMIT 0', element);
    ALTER TABLE stored ALTER t SET STORAGE EXTERNAL;
    EXECUTE format('INSERT INTO stored SELECT ARRAY(SELECT %s FROM unnest(t) AS v) FROM long_series', element);
    RETURN NEXT bag_eq('SELECT length, step, s.* FROM stored, (SELECT DISTINCT length, step FROM far_shapes) AS forms,
                               opkm_shapes(t, length, step) AS s', 'TABLE far_shapes', 'a large step on ' || element);
    DROP TABLE stored;
END $$;

SELECT check_far(element)
FROM unnest(ARRAY['v::int2', 'v - 3', $$coalesce(v - 3, 'NaN'::float8)$$, $$coalesce(v - 2.5, 'NaN')$$, '1 + v * 1e-30',
                  'v::text', 'to_jsonb(v)', 'v::oid', $$v * interval '1 s'$$]) AS element;

SELECT throws_like(format($$SELECT opkm_shapes(array_fill('1'::text, '{50000}') || '{x}' || array_fill('1'::text, '{50000}'), 2, %s)$$, step),
                   '"x" at position 50001 %', 'a bad string at step ' || step)
FROM unnest('{40000,99000,200000}'::int[]) AS step;
SELECT throws_ok($$SELECT opkm_shapes(array_fill('1'::jsonb, '{32768}') || array_fill('true'::jsonb, '{9}'), 2, 200000)$$,
                 '22P02', NULL, 'mixed JSON with no window');

SELECT throws_ok(format('SELECT opkm_shapes(%s)', arguments), state::char(5), NULL, arguments)
FROM (VALUES ('ARRAY[1], 0', '22023'), ('ARRAY[1], 2, 0', '22023'), ('ARRAY[1], 17', '54000'), ('ARRAY[[1]], 1', '2202E'),
             ($$'{x}'::text[], 2$$, '22P02'), ($$'{1}'::json[], 1$$, '42883')) AS bad(arguments, state);

SELECT * FROM finish();
