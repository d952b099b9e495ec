-- SQL can attach opkm's estimator and support functions to anything, and call the index's functions directly.
\ir support/setup.sql
SELECT no_plan();

CREATE TABLE things AS SELECT id, id::text AS word, random_series(30, 1000) AS t FROM generate_series(1, 300) AS id;
CREATE INDEX ON things USING gin (t opkm_ops);
CREATE INDEX ON things (id);
ANALYZE things;

CREATE OPERATOR === (LEFTARG = int, RIGHTARG = int, FUNCTION = int4eq, RESTRICT = opkm_index_selectivity);
CREATE OPERATOR === (LEFTARG = text, RIGHTARG = text, FUNCTION = texteq, RESTRICT = opkm_index_selectivity);
CREATE OPERATOR === (LEFTARG = anyarray, RIGHTARG = anyarray, FUNCTION = array_eq, RESTRICT = opkm_index_selectivity);
SELECT results_eq('SELECT count(*)::int FROM things WHERE ' || condition, ARRAY[rows], 'the estimator on ' || condition)
FROM (VALUES ('id === 5', 1), ('5 === id', 1), ('id === ANY (ARRAY[5, 6])', 2), ($$word === '5'$$, 1), ('t === ARRAY[8, 0]', 0),
             ('t::bigint[] === ARRAY[8]::bigint[]', 0)) AS conditions(condition, rows);

CREATE FUNCTION attach(support text, parameters text, arguments text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE FUNCTION holds(%s) RETURNS bool STABLE SUPPORT %s LANGUAGE plpgsql AS ''BEGIN RETURN true; END''', parameters, support);
    EXECUTE format('CREATE FUNCTION lists(%s) RETURNS SETOF int STABLE SUPPORT %s LANGUAGE plpgsql AS ''BEGIN RETURN NEXT 1; END''', parameters, support);
    RETURN NEXT results_eq(format('SELECT count(*)::int FROM things, lists(%s) WHERE holds(%1$s)', arguments), ARRAY[300],
                           format('%s on a function of (%s)', support, arguments));
    DROP FUNCTION holds, lists;
END $$;

SET enable_seqscan = off;
SELECT attach(support, parameters, arguments)
FROM unnest('{opkm_array_support,opkm_best_support}'::text[]) AS support,
     (VALUES ('', ''), ('int', 'id'), ('int[]', 't'), ('int[], int', 't, 5'), ('int[], int, int', 't, 5, 0'), ('int, int, text', $$1, 2, 'x'$$),
             ('int[], int[], text', $$t, ARRAY[3,8,1,5,7,2,6,4], 'x'$$), ('int[], int[], int', 't, ARRAY[3,8,1,5,7,2,6,4], 0'),
             ('int[], int[], int, int', 't, (SELECT ARRAY[3,8,1,5,7,2,6,4]), 0, 0')) AS functions(parameters, arguments);

CREATE FUNCTION type_of(anyarray) RETURNS regtype SUPPORT opkm_array_support LANGUAGE plpgsql AS 'BEGIN RETURN pg_typeof($1); END';
SELECT is(type_of(t::int2[]::int[]), 'int[]', 'only opkm_matches loses a cast') FROM things WHERE id = 1;

-- Some servers let any user call opkm_gin_options(NULL). Others reject a NULL of type internal in the parser, so
-- this reaches the same C function through an argument of another type.
CREATE FUNCTION options_of(int) RETURNS void LANGUAGE c AS '$libdir/opkm', 'opkm_gin_options';
SELECT throws_ok(format('SELECT options_of(%s)', argument), '0A000', 'options_of cannot be called in this way', 'a direct call with ' || argument)
FROM unnest('{"NULL",1}'::text[]) AS argument;
CREATE AGGREGATE misuse(int8) (SFUNC = int8_avg_accum, STYPE = internal, FINALFUNC = opkm_gin_options);
SELECT throws_ok('SELECT misuse(id) FROM things', '0A000', NULL, 'the options as a final function');

-- The planner knows the class by its functions, and not by its name.
CREATE OPERATOR CLASS copied_ops FOR TYPE anyarray USING gin AS
    OPERATOR 1 @~> (anyarray, bigint[]), FUNCTION 1 btint8cmp, FUNCTION 2 opkm_gin_extract_value, FUNCTION 3 opkm_gin_extract_query,
    FUNCTION 6 opkm_gin_consistent, FUNCTION 7 opkm_gin_options, STORAGE bigint;
CREATE TABLE others AS TABLE things;
CREATE INDEX ON others USING gin (t);
CREATE INDEX ON others (t);
\set search 'SELECT id FROM others WHERE opkm_contains(t, (SELECT t[: 12] FROM things WHERE id = 7))'
SELECT doesnt_match(plan_of(:'search'), 'Bitmap Index Scan on others', 'an index of another class is left alone');
CREATE INDEX copied ON others USING gin (t copied_ops);
SELECT matches(plan_of(:'search'), 'Bitmap Index Scan on copied', 'a copy of opkm_ops is used');
SELECT results_eq(:'search', ARRAY[7], 'and finds the row');

SELECT * FROM finish();
