-- SQL can attach an estimator, a support function or a part of the index's class to anything.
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

-- Before PostgreSQL took NULL for no value of type internal, this call got through.
SELECT throws_matching('SELECT opkm_gin_options(NULL)', 'cannot be called in this way|does not exist|cannot accept', 'a direct call');
CREATE AGGREGATE misuse(int8) (SFUNC = int8_avg_accum, STYPE = internal, FINALFUNC = opkm_gin_options);
SELECT throws_ok('SELECT misuse(id) FROM things', '0A000', NULL, 'the options as a final function');

CREATE FUNCTION always(anyarray, int) RETURNS bool LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE OPERATOR ?? (LEFTARG = anyarray, RIGHTARG = int, FUNCTION = always);
CREATE TABLE others AS TABLE things;

\set operator 'OPERATOR 1 @~> (anyarray, bigint[])'
\set value 'FUNCTION 2 opkm_gin_extract_value'
\set query 'FUNCTION 3 opkm_gin_extract_query'
\set consistent 'FUNCTION 6 opkm_gin_consistent'
\set options 'FUNCTION 7 opkm_gin_options'
\set search 't @~> ARRAY[8,0,0,7,1,5]::bigint[]'

CREATE FUNCTION using_class(type text, method text, key text, condition text, VARIADIC members text[]) RETURNS text LANGUAGE sql AS $$
    SELECT format('CREATE OPERATOR CLASS other_ops FOR TYPE %s USING %s AS %s; CREATE INDEX ON others USING %2$s (%4$s other_ops); SELECT FROM others WHERE %s',
                  type, method, array_to_string(members, ', '), key, condition)
$$;

SELECT throws_ok(statements, '42P17', NULL, label)
FROM (VALUES ('no arrays', using_class('int', 'gin', 'id', 'true', :'value', :'query', :'consistent', :'options', 'STORAGE bigint')),
             ('no arrays and no options', using_class('text', 'gin', 'word', 'true', :'value', :'query', :'consistent', 'STORAGE bigint')),
             ('other keys', using_class('anyarray', 'gin', 't', 'true', :'value', :'query', :'consistent', 'STORAGE text')),
             ('another comparison', using_class('anyarray', 'gin', 't', 'true', 'FUNCTION 1 bttextcmp', :'value', :'query', :'consistent', 'STORAGE bigint')),
             ('other options', using_class('anyarray', 'gin', 't', 'true', :'value', :'query', :'consistent', 'FUNCTION 7 gtsvector_options', 'STORAGE bigint')),
             ('another operand', using_class('anyarray', 'gin', 't', 't ?? 5', 'OPERATOR 1 ?? (anyarray, int)', 'FUNCTION 2 ginarrayextract(anyarray, internal, internal)',
                                             :'query', :'consistent', 'STORAGE anyelement')),
             ('another query', using_class('anyarray', 'gin', 't', 't && ARRAY[5]', 'OPERATOR 1 && (anyarray, anyarray)', 'FUNCTION 2 ginarrayextract(anyarray, internal, internal)',
                                           'FUNCTION 3 ginqueryarrayextract', :'consistent', 'STORAGE anyelement')),
             ('another method', using_class('int', 'btree', 'id', 'true', 'OPERATOR 1 <', 'FUNCTION 1 btint4cmp', 'FUNCTION 2 opkm_gin_options')),
             ('one more operator', 'ALTER OPERATOR FAMILY opkm_ops USING gin ADD OPERATOR 2 ?? (anyarray, int); SELECT FROM things WHERE t ?? 5')) AS classes(label, statements);
SELECT throws_ok(using_class('anyarray', 'gin', 't', 'true', 'FUNCTION 2 opkm_gin_extract_query', :'query', :'consistent', 'STORAGE bigint'),
                 '0A000', NULL, 'a part under another number');

CREATE OPERATOR CLASS int_ops FOR TYPE int USING gin AS :value, :query, :consistent, STORAGE bigint;
SELECT results_eq('SELECT id FROM things WHERE opkm_contains(t, (SELECT t[: 12] FROM others WHERE id = 7))', ARRAY[7], 'opkm_ops works beside such a class');
DROP OPERATOR FAMILY int_ops USING gin;
SELECT lives_ok(using_class('anyarray', 'gin', 't', :'search', :'operator', :'value', :'query', :'consistent', :'options', 'STORAGE bigint'),
                'and so does a copy of it');

SELECT * FROM finish();
