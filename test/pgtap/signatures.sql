-- How calls resolve, and what the catalog says of the functions.
\ir support/setup.sql
SELECT no_plan();

CREATE VIEW casts(suffix) AS VALUES ('::int2[]'), ('::int4[]'), ('::int8[]'), ('::float8[]'), ('::numeric[]'), ('');

SELECT CASE WHEN t.suffix = '' AND p.suffix IN ('::int8[]', '::float8[]', '::numeric[]')
            THEN throws_ok(call, '42804', NULL, call || ' needs a cast')
            ELSE results_eq(call, ARRAY[4], call) END
FROM casts AS t, casts AS p,
     format($$SELECT opkm_matches('{1,10,6,4,8,5,7,9,3}'%s, '{1,4,2,5,11}'%s, 1)$$, t.suffix, p.suffix) AS call;

SELECT results_eq(format($$SELECT opkm_matches(k => 1, pattern => '{1,2,3}'%s, text => '{3,2,1,5}'%1$s)$$, suffix),
                  ARRAY[2], 'named arguments' || suffix)
FROM casts;
SELECT results_eq($$SELECT start_pos FROM opkm_search(text => ARRAY[1,2,3,4], pattern => '{1,2}', overlap => 'first')$$,
                  ARRAY[1, 3], 'overlap by name');
SELECT results_eq($$SELECT end_pos FROM opkm_best(n => 2, text => ARRAY[2,1,3,4], pattern => '{2,1}')$$,
                  ARRAY[2, 4], 'n by name');
SELECT results_eq($$SELECT opkm_matches('[0:2]={20.1,20.2,20.15}', '{0.3,0.25}')$$, ARRAY[1],
                  'untyped literals keep their decimals and their lower bound');

SELECT throws_ok(call, state::char(5), NULL, 'beside int[] or smallint[], a literal has that type: ' || call)
FROM (VALUES ($$SELECT opkm_matches(ARRAY[1,2,3], '{0.5,1.5}')$$, '22P02'),
             ($$SELECT opkm_matches('{0.5,1.5}', ARRAY[1,2])$$, '22P02'),
             ($$SELECT opkm_matches(ARRAY[1,2,3]::int2[], '{1,40000}')$$, '22003')) AS calls(call, state);
SELECT results_eq($$SELECT opkm_matches(ARRAY[1,2,3], '{0.5,1.5}'::numeric[])$$, ARRAY[1, 2], 'unless it is cast');

CREATE TABLE narrow AS SELECT '[0:3]={-32768,NULL,5,32767}'::int2[] AS small, ARRAY[1,100000] AS wide;
SELECT results_eq(query, rows, query) || E'\n' || doesnt_match(plan_of(query), 'small\)::', 'and casts no smallint[]')
FROM (VALUES ('SELECT opkm_matches(small, wide) FROM narrow', ARRAY[2]),
             ('SELECT start FROM narrow, opkm_matches(k => 1, pattern => wide, text => small) AS start', ARRAY[0, 1, 2]),
             ('SELECT opkm_matches(wide || wide, small, 2) FROM narrow', ARRAY[1])) AS calls(query, rows);
CREATE DOMAIN level AS int2;
CREATE TABLE levels AS SELECT small::level[] AS small, wide FROM narrow;
SELECT results_eq(query, ARRAY[2], query) || E'\n' || doesnt_match(plan_of(query), 'small\)::', 'nor an array of a domain over it')
FROM text('SELECT opkm_matches(small, wide) FROM levels') AS query;
SELECT results_eq('SELECT opkm_matches(v::int[], ARRAY[1,1]) FROM (SELECT ARRAY[0.1, 0.2, 0.7] OFFSET 0) AS given(v)',
                  ARRAY[1], 'a cast that changes the order stays');

SET array_nulls = off;
SELECT results_eq($$SELECT opkm_matches('{1,NULL,3}', '{1,NULL,2}')$$, ARRAY[1], 'array_nulls changes no result');
SELECT throws_ok($$SELECT opkm_matches('{1', '{1}')$$, '22P02', NULL, 'and after an error');
SELECT is(('{NULL}'::text || '')::text[], ARRAY['NULL'], 'it is still off');
RESET array_nulls;

SELECT is(opkm_locate(i, v, ARRAY[1,2,3])::bigint[] || opkm_matches_agg(v, ARRAY[1,2,3] ORDER BY i), '{3,3}',
          'the aggregates'' k is 0 if omitted')
FROM unnest(ARRAY[1,3,2,4,5]) WITH ORDINALITY AS rows(v, i);

PREPARE untyped AS SELECT opkm_matches($1, $2, $3);
PREPARE untyped_pattern AS SELECT opkm_count('{1.5,2.5,2}'::float8[], $1);
SELECT results_eq($$EXECUTE untyped('{9,10,2.5}', '{1,2}', 0)$$, ARRAY[1], 'untyped parameters');
SELECT results_eq($$EXECUTE untyped_pattern('{9,10}')$$, ARRAY[1], 'an untyped pattern parameter');

CREATE VIEW members AS
SELECT classid, objid FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'opkm');

SELECT is_empty($$
    SELECT oid::regprocedure FROM pg_proc JOIN members ON objid = oid
    WHERE provolatile <> 'i' OR proparallel <> 's' OR obj_description(oid, 'pg_proc') IS NULL
       OR (prokind <> 'a' AND prolang <> (SELECT oid FROM pg_language WHERE lanname = 'c'))
$$, 'every function is C, immutable, parallel safe and commented');

SELECT * FROM finish();
