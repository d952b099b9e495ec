-- The parts of the aggregates, attached to other aggregates, check what they are given.
\ir support/setup.sql
SELECT no_plan();

-- With an aggregate for each partition, the serial, deserial and combine functions run without workers.
CREATE TABLE readings (i int, v float8) PARTITION BY HASH (i);
CREATE TABLE readings_0 PARTITION OF readings FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE readings_1 PARTITION OF readings FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO readings SELECT i, i % 500 FROM generate_series(1, 1000) AS i;
ANALYZE readings;
SET enable_partitionwise_aggregate = on;
SET max_parallel_workers_per_gather = 0;
SET parallel_tuple_cost = 0;

-- A script that makes the aggregate `mixed` and calls it.
CREATE FUNCTION mixed(signature text, parts text, call text) RETURNS text LANGUAGE sql AS $$
    SELECT format('CREATE AGGREGATE mixed(%s) (STYPE = internal, PARALLEL = SAFE, %s); SELECT %s FROM readings',
                  signature, parts, call)
$$;

-- Built-in functions under the signatures that opkm's parts have.
CREATE FUNCTION foreign_step(internal, anyelement, "any") RETURNS internal AS 'array_agg_transfn' LANGUAGE internal;
CREATE FUNCTION foreign_step(internal, anyelement, "any", int[]) RETURNS internal AS 'array_agg_transfn' LANGUAGE internal;
CREATE FUNCTION foreign_count(internal) RETURNS bigint[] AS 'array_agg_finalfn' LANGUAGE internal;

CREATE TABLE shared AS
SELECT 'COMBINEFUNC = opkm_locate_combine, SERIALFUNC = opkm_locate_serialize, DESERIALFUNC = opkm_locate_deserialize' AS parallel;

-- The message is checked, because CREATE AGGREGATE raises the same SQLSTATE for parts that it rejects itself.
SELECT throws_like(mixed(signature, parts, call), 'a part of opkm% was given the state of another aggregate', parts)
FROM shared, LATERAL (VALUES
    -- Final functions
    ('int', 'SFUNC = array_agg_transfn, FINALFUNC = opkm_matches_agg_final', 'mixed(i)'),
    ('int', 'SFUNC = array_agg_transfn, FINALFUNC = opkm_locate_serialize', 'mixed(i)'),
    ('int, float8', 'SFUNC = foreign_step, FINALFUNC = opkm_series_final, FINALFUNC_EXTRA', 'mixed(i, v)'),
    ('int, int[]', 'SFUNC = foreign_step, FINALFUNC = opkm_concat_final, FINALFUNC_EXTRA', 'mixed(i, ARRAY[i])'),
    ('int, int[]', 'SFUNC = opkm_concat_transition, FINALFUNC = opkm_matches_agg_final', 'mixed(i, ARRAY[i])'),
    ('int, int[] ORDER BY int, float8', 'SFUNC = opkm_series_transition, FINALFUNC = opkm_concat_final',
     'mixed(1, ARRAY[1]) WITHIN GROUP (ORDER BY i, v)'),
    ('int, float8, int[]', 'SFUNC = foreign_step, FINALFUNC = opkm_locate_final, FINALFUNC_EXTRA', 'mixed(i, v, ARRAY[1])'),
    ('int, float8', 'SFUNC = opkm_series_transition, FINALFUNC = opkm_matches_agg_final', 'mixed(i, v)'),
    ('int, float8, int[]', 'SFUNC = opkm_locate_transition, FINALFUNC = opkm_matches_agg_final', 'mixed(i, v, ARRAY[1])'),
    ('float8, int[]', 'SFUNC = opkm_matches_agg_transition, FINALFUNC = opkm_locate_serialize', 'mixed(v, ARRAY[1])'),
    ('int, int[], int[]', 'SFUNC = opkm_locate_transition, FINALFUNC = opkm_matches_agg_final', 'mixed(i, ARRAY[i], ARRAY[1]) OVER ()'),
    ('int, int ORDER BY int, float8, int[]', 'SFUNC = opkm_locate_transition, FINALFUNC = opkm_series_final',
     'mixed(1, 1) WITHIN GROUP (ORDER BY i, v, ARRAY[1])'),
    ('int, int, int[] ORDER BY int, float8', 'SFUNC = opkm_series_transition, FINALFUNC = opkm_locate_final',
     'mixed(1, 1, ARRAY[1]) WITHIN GROUP (ORDER BY i, v)'),
    ('int, int ORDER BY float8, int[]', 'SFUNC = opkm_matches_agg_transition, FINALFUNC = opkm_series_final',
     'mixed(1, 1) WITHIN GROUP (ORDER BY v, ARRAY[1])'),
    ('ORDER BY float8', 'SFUNC = ordered_set_transition, FINALFUNC = opkm_matches_agg_final', 'mixed() WITHIN GROUP (ORDER BY v)'),

    -- Serial, deserial and combine functions
    ('numeric', 'SFUNC = numeric_avg_accum, FINALFUNC = numeric_sum, ' || parallel, 'mixed(i)'),
    ('float8, int[]', 'SFUNC = opkm_matches_agg_transition, FINALFUNC = opkm_matches_agg_final, ' || parallel, 'mixed(v, ARRAY[1])'),
    ('numeric', 'SFUNC = numeric_avg_accum, FINALFUNC = numeric_sum, ' || replace(parallel, 'opkm_locate_ser', 'numeric_avg_ser'), 'mixed(i)'),
    ('numeric', 'SFUNC = numeric_accum, FINALFUNC = numeric_sum, ' || replace(parallel, 'opkm_locate_ser', 'numeric_ser'), 'mixed(i / 7.0)'),
    ('numeric', 'SFUNC = numeric_avg_accum, FINALFUNC = numeric_sum, COMBINEFUNC = opkm_locate_combine, '
                'SERIALFUNC = numeric_avg_serialize, DESERIALFUNC = numeric_avg_deserialize', 'mixed(i)'),
    ('int, float8', 'SFUNC = opkm_series_transition, FINALFUNC = opkm_matches_agg_final, ' || parallel, 'mixed(i, v)')
) AS mixtures(signature, parts, call);

-- A transition function gets another's state as the inverse function of a moving aggregate.
SELECT throws_ok(mixed(signature, format('SFUNC = foreign_step, FINALFUNC = foreign_count, MSTYPE = internal, MSFUNC = foreign_step, '
                                         'MFINALFUNC = foreign_count, MINVFUNC = %s', inverse),
                       call || ' OVER (ROWS 2 PRECEDING)'), '42P13',
                 format('a part of %s was given the state of another aggregate', replace(inverse, '_transition', '')),
                 inverse || ' as an inverse')
FROM (VALUES ('int8, float8', 'opkm_series_transition', 'mixed(i, v)'),
             ('int8, int[]', 'opkm_concat_transition', 'mixed(i, ARRAY[1])'),
             ('int8, int[]', 'opkm_matches_agg_transition', 'mixed(i, ARRAY[1])'),
             ('int8, float8, int[]', 'opkm_locate_transition', 'mixed(i, v, ARRAY[1])')) AS mixtures(signature, inverse, call);

-- In an ordered-set aggregate, the result's type follows arguments that the transition function never sees.
SELECT throws_ok(mixed(signature, parts, call), '42804',
                 'the aggregate is declared to return text[], but gathered values of type ' || gathered, 'the declared result: ' || parts)
FROM (VALUES
    ('int, text ORDER BY int, float8', 'SFUNC = opkm_series_transition, FINALFUNC = opkm_series_final',
     $$mixed(1, 'a') WITHIN GROUP (ORDER BY i, v)$$, 'double precision'),
    ('int, text[] ORDER BY int, int[]', 'SFUNC = opkm_concat_transition, FINALFUNC = opkm_concat_final',
     $$mixed(1, ARRAY['a']) WITHIN GROUP (ORDER BY i, ARRAY[i])$$, 'integer'),
    ('text, int, int[] ORDER BY int, float8, int[]', 'SFUNC = opkm_locate_transition, FINALFUNC = opkm_locate_final',
     $$mixed('a', 1, ARRAY[1]) WITHIN GROUP (ORDER BY i, v, ARRAY[1])$$, 'integer')) AS mixtures(signature, parts, call, gathered);

-- Parts that fit work under another name.
CREATE AGGREGATE located(int, int, int[] ORDER BY int, float8, int[], int) (
    STYPE = internal, SFUNC = opkm_locate_transition, FINALFUNC = opkm_locate_final);
SELECT is(located(0, 0, NULL) WITHIN GROUP (ORDER BY i, v, ARRAY[2,1], 0), '{499,999}', 'an ordered-set aggregate whose types agree')
FROM readings;

CREATE ROLE ordinary;
SET ROLE ordinary;
SELECT throws_ok('CREATE AGGREGATE pg_temp.mixed(int) (STYPE = internal, SFUNC = array_agg_transfn, FINALFUNC = opkm_matches_agg_final)',
                 '42P13', 'aggregate transition data type cannot be internal', 'only a superuser can attach the parts');
CREATE AGGREGATE pg_temp.shape_of(name) (SFUNC = array_append, STYPE = name[], FINALFUNC = opkm_shape);
SELECT is(pg_temp.shape_of(word), '{2,1,3}', 'but anyone an array function') FROM unnest('{b,a,c}'::name[]) AS word;
SELECT is(pg_temp.shape_of(word) OVER (), '{2,1,3}', 'also under OVER') FROM unnest('{b,a,c}'::name[]) AS word LIMIT 1;
RESET ROLE;

CREATE FUNCTION plain(float8) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE FUNCTION several(int) RETURNS SETOF int LANGUAGE plpgsql AS 'BEGIN RETURN NEXT 1; END';
CREATE INDEX ON readings (v);
CREATE TABLE plans AS
SELECT query, plan_of(query) AS plan
FROM unnest(ARRAY['SELECT plain(v) FROM readings WHERE plain(v)', 'SELECT several(i) FROM readings, several(1)']) AS query;
ALTER FUNCTION plain SUPPORT opkm_locate_support;
ALTER FUNCTION several SUPPORT opkm_locate_support;
SELECT is(plan_of(query), plan, 'the support function says nothing of another function: ' || query) FROM plans;

SELECT * FROM finish();
