-- Checks that keys order the values of every kind of type exactly as the server does, in arrays and in
-- columns, and which strings and JSON values are read as numbers.
\ir support/setup.sql
SELECT no_plan();

CREATE DOMAIN price AS numeric CHECK (VALUE <> 13);
CREATE DOMAIN counter AS int;
CREATE DOMAIN nested_counter AS counter;
CREATE TYPE mood AS ENUM ('low', 'middle', 'high');
CREATE TYPE pair AS (a int, b text);

-- Each row has values that are hard to order: limits, near neighbours, and equal values spelled differently.
CREATE TABLE samples (type regtype, literals text[]);
INSERT INTO samples VALUES
    ('int2', '{-32768,-1,0,1,32767}'),
    ('int4', '{-2147483648,-1,0,1,2147483647}'),
    ('int8', '{-9223372036854775808,-1,4294967296,9007199254740992,9007199254740993,9223372036854775807}'),
    ('float4', '{-Infinity,-1.5,-1e-45,-0,0,1e-45,1.5,1.5000001,Infinity,NaN}'),
    ('float8', '{-Infinity,-2,-1,-0,0,5e-324,1,1.0000000000000002,Infinity,NaN}'),
    ('date', '{-infinity,1999-12-31,2000-01-01,2000-01-02,infinity}'),
    ('time', '{00:00,12:00,12:00:00.000001,24:00}'),
    ('timestamp', '{-infinity,1999-12-31,2000-01-01 00:00:00.000001,2000-01-01,infinity}'),
    ('timestamptz', '{-infinity,2020-01-01 01:00+01,2020-01-01 00:00Z,2020-01-01 00:30+01,infinity}'),
    ('numeric', '{-10000,-9999.99,-0.5,0,0.00,0.0001,1,1.0,1.00,20.1,20.2,9007199254740992,9007199254740993,NaN}'),
    ('numeric', ARRAY['1e300', '-1e300', '1e-300', '-1e-300', '1e255', '1e256', '1e-256', '1e-257', '1',
                      '1.' || repeat('0', 70), '0', '0.' || repeat('0', 70)]),
    ('numeric', ARRAY['1', '1.' || repeat('0', 43) || '1', '1.' || repeat('0', 43) || '2',
                      '-1.' || repeat('0', 43) || '1', '-1', '1e2000', '2e2000', '-1e2000', '1e1603',
                      '1e-2000', '2e-2000', '-1e-2000', '1e-1600', '0', 'NaN']),
    ('numeric', '{1,1.0000000000000001,1.0000000000000002,1.000000000001}'),
    ('price', '{1.5,1.50,2,NaN}'),
    ('nested_counter', '{-1,2,3}'),
    ('interval', '{1 day,24 hours,1 mon,-1 s}'),
    ('timetz', '{01:00+01,00:00Z,02:00Z}'),
    ('money', '{-1,0,0.01,90000000}'),
    ('bool', '{f,t}'),
    ('oid', '{1,2147483648,4294967295}'),
    ('tid', '{"(0,1)","(0,2)","(1,1)"}'),
    ('uuid', '{00000000-0000-0000-0000-000000000001,f0000000-0000-0000-0000-000000000000}'),
    ('bytea', '{"",a,ab,b}'),
    ('name', '{10,9,a}'),
    ('mood', '{low,middle,high}'),
    ('pair', '{"(1,b)","(1,a)","(0,z)"}');
INSERT INTO samples SELECT 'numeric', '{-Infinity,-1e2000,0,1e2000,Infinity,NaN}'
WHERE current_setting('server_version_num')::int >= 140000;

-- Holds each way of reading a series to the brute force, which uses the type's own operators.
CREATE FUNCTION check_values(t anyarray, label text) RETURNS SETOF text LANGUAGE sql AS $$
    WITH truth AS MATERIALIZED (
        SELECT brute_shape(t) AS shape, brute_profile(t, ARRAY[2,1,2,3]) AS profile
    ), rows AS (
        SELECT i, t[i] AS v, opkm_match_start(t[i], ARRAY[2,1,2,3], 4) OVER (ORDER BY i) AS distance
        FROM generate_subscripts(t, 1) AS i
    )
    SELECT unnest(ARRAY[
        is(opkm_shape(t), shape, label || ': shape'),
        is(profile_of(t, ARRAY[2,1,2,3]), profile, label || ': as text'),
        is(profile_of(shape, t[1 : 6]), brute_profile(shape, t[1 : 6]), label || ': as pattern'),
        (SELECT is(array_remove(array_agg(distance ORDER BY i), NULL), profile, label || ': in a window') FROM rows),
        (SELECT is(opkm_locate(i, v, ARRAY[2,1,2,3], 1), brute_choose(profile, 4, 1, 'all'),
                   label || ': in opkm_locate') FROM rows)])
    FROM truth
$$;

SELECT format('SELECT check_values(%L::%s[], %2$L)',
              ARRAY(SELECT literals[1 + pick]
                    FROM unnest(random_series(600, cardinality(literals), null_rate)) AS pick), type)
FROM samples, unnest('{0,0.05}'::float8[]) AS null_rate
\gexec

-- Keys are only comparable within a block, and here some blocks are ranked and some are not.
SELECT is(profile_of(t, ARRAY[1,3,2]), brute_profile(t, ARRAY[1,3,2]), 'numerics, exact in some blocks only')
FROM (SELECT array_agg(v + CASE WHEN i BETWEEN 4097 AND 4200 THEN 1e-30 * (i % 2) ELSE 0 END ORDER BY i)
      FROM unnest(random_series(13000, 4, 0.02)) WITH ORDINALITY AS elements(v, i)) AS drawn(t);

-- Numerics of each sign and weight and of up to `max_digits` digits in base 10000, with either header.
CREATE FUNCTION random_numerics(length int, max_digits int) RETURNS numeric[] LANGUAGE sql AS $$
    SELECT array_agg(CASE
        WHEN random() < 0.02 THEN NULL
        WHEN random() < 0.02 AND current_setting('server_version_num')::int >= 140000
            THEN ('{NaN,Infinity,-Infinity}'::text[])[1 + i % 3]::numeric
        ELSE (format('%s0%se%s', ('{+,-}'::text[])[1 + (random() < 0.5)::int],
                     (SELECT string_agg(('{0000,0001,5000,9999}'::text[])[1 + floor(random() * 4)], '')
                      FROM generate_series(1, abs(hashint4(i)) % (max_digits + 1))),
                     4 * ('{-66,-65,-64,-3,-2,-2,-1,-1,0,0,1,60,63}'::int[])[1 + floor(random() * 13)]))::numeric
        END)
    FROM generate_series(1, length) AS i
$$;

CREATE TABLE numerics (max_digits int, t numeric[], ranks int[]);
ALTER TABLE numerics ALTER t SET STORAGE EXTERNAL;
INSERT INTO numerics
SELECT max_digits, t, ARRAY(SELECT CASE WHEN v <> 'NaN' THEN dense_rank() OVER (ORDER BY v)::int END
                      FROM unnest(t) WITH ORDINALITY AS elements(v, i) ORDER BY i)
FROM unnest('{4,6}'::int[]) AS max_digits, random_numerics(40000, max_digits) AS t;
CREATE TABLE numeric_rows AS SELECT max_digits, i, v FROM numerics, unnest(t) WITH ORDINALITY AS elements(v, i);

SELECT unnest(ARRAY[
    is(opkm_shape(t), ranks, label || ': shape'),
    is(profile_of(t, ARRAY[2,1,2,3]), profile_of(ranks, ARRAY[2,1,2,3]), label || ': in slices'),
    is((SELECT opkm_matches_agg(v, ARRAY[2,1,3], 0 ORDER BY i)::int[] FROM numeric_rows WHERE max_digits = numerics.max_digits),
       ARRAY(SELECT opkm_matches(ranks, ARRAY[2,1,3])), label || ': as a column'),
    is((SELECT opkm_shape(array_agg(v ORDER BY i)) FROM numeric_rows WHERE max_digits = numerics.max_digits AND v <> 'NaN'),
       array_remove(ranks, NULL), label || ': none missing')])
FROM numerics, format('numerics of up to %s digits', max_digits) AS label;

SELECT is_empty($$
    SELECT a, b FROM (SELECT v, lead(v) OVER (ORDER BY i) FROM numeric_rows WHERE max_digits = 6 AND v <> 'NaN') AS pairs(a, b)
    WHERE b IS NOT NULL AND opkm_shape(ARRAY[a, b]) IS DISTINCT FROM ARRAY[1 + (a > b)::int, 1 + (a < b)::int]
$$, 'numerics in arrays of two');

SELECT is(profile_of(t::text[], '{1,3,2}'), profile_of(t, ARRAY[1,3,2]), 'strings are numbers, over several blocks')
FROM random_series(9000, 200, 0.02) AS t;
SELECT is(opkm_shape('{9,10,2}'::varchar[]), '{2,3,1}', 'varchar');
SELECT is(opkm_shape('{9,10," 2",NaN,1e1}'::char(4)[]), '{2,3,1,NULL,3}', 'char');
SELECT is(opkm_distance('{20.1,20.2,20.4}'::numeric[], '{1,2,3}'), 0, 'decimals against an untyped pattern');

-- Which strings are numbers is the same on every server. as_text is NULL for a string that is no number.
CREATE TABLE spellings (string text, as_text numeric, is_decimal bool);
INSERT INTO spellings VALUES
    ('+1.', 1, true), ('-.5', -0.5, true), (E' \t\n\x0b\f\r007 \n', 7, true), ('1.E+2', 100, true),
    ('25e-01', 2.5, true), ('1e 3', 1000, true), ('-0', 0, true), ('1e131071', 1e131071, true),
    ('1_000', 1000, false), ('1_0.0_1e0_2', 1001, false), ('0x10', 16, false), ('-0X_fF ', -255, false),
    ('0o1_7', 15, false), ('+0B101', 5, false), ('0x1e5', 485, false), ('0x1' || repeat('0', 40), 2::numeric ^ 160, false),
    ('-0b' || repeat('1', 113), 1 - 2::numeric ^ 113, false), ('0o' || repeat('7', 39), 2::numeric ^ 117 - 1, false);
INSERT INTO spellings
SELECT unnest(ARRAY['', ' ', '.', '+', '+-1', '- 1', '1 2', '1..', '1.2.3', 'e1', '.e1', '1e', '1e+', '1e+ 1', '1e1.5', '1,5',
                    '_1', '1_', '1__0', '1_.5', '1._5', '1e_1', '1_e1', '0x', '0x_', '0x1_', '0x1.8', '0xg', '0o8', '0b2', '00x1',
                    '-NaN', 'NaNs', 'infinit', 'inf inity', '1e99999999999x', U&'\00a01', U&'\0661']), NULL, false;

SELECT is(opkm_shape(ARRAY[(as_text - 1e-9)::text, string, as_text::text]), '{1,2,2}', format('text %s', to_json(string)))
FROM spellings WHERE as_text IS NOT NULL;
SELECT throws_ok(format('SELECT opkm_shape(ARRAY[%L])', string), '22P02', NULL, format('text %s', to_json(string)))
FROM spellings WHERE as_text IS NULL;
SELECT is(opkm_shape(ARRAY[to_jsonb(string), to_jsonb(as_text)]), '{1,1}', format('JSON %s', to_json(string)))
FROM spellings WHERE is_decimal;
SELECT is(opkm_shape(ARRAY[to_jsonb(string), 'true']), '{1,2}', format('JSON %s stays a string', to_json(string)))
FROM spellings WHERE NOT is_decimal;
SELECT is(ARRAY[opkm_shape(ARRAY['"0x10"', '"0x9"']::jsonb[]), opkm_shape(ARRAY['"1_0"', '"1_"']::jsonb[])], '{{1,2},{2,1}}',
          'JSON labels keep their order');
SELECT throws_ok(format('SELECT opkm_shape(ARRAY[%L])', string), '22003', NULL, left(string, 30) || ' is out of range')
FROM unnest(ARRAY['1e131072', '1e-16384', '0e1073741823', '1e-99999999999999999999', '0x1' || repeat('0', 109000)]) AS string;

SELECT lives_ok(format('SELECT opkm_shape(ARRAY[%L])', string), left(string, 30) || ' is just in range')
FROM unnest(ARRAY['9.9e131071', '0.001e131074', '-000e999999', '1e-16383', '10.0e-16382', '0x3' || repeat('0', 108852)]) AS string;
SELECT throws_ok(format('SELECT opkm_count(ARRAY[1], ARRAY[%L])', string), '22003', NULL, string || ' in a pattern')
FROM unnest(ARRAY['10e131071', '-0.01e131074', '0e-16384', '1.0e-16383']) AS string;

SELECT unnest(ARRAY[is(opkm_shape(t), '{4,1,3,NULL,4,2,1}', 'infinite strings'),
                    is(opkm_shape(ARRAY(SELECT to_jsonb(unnest(t)))), '{4,1,3,NULL,4,2,1}', 'infinite JSON strings'),
                    is(ARRAY(SELECT pos * turn FROM opkm_turns(t, 1)), '{1,-2,5,-7}', 'turns of infinite strings')])
FROM CAST('{Infinity,-inf,1e2000," nan ",+INF,0,"-infinity "}' AS text[]) AS t;

-- Random strings against the server's own reading: JSON's is that of 14 and 15, text's that of 16 and later.
CREATE FUNCTION value_or_null(expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE 'SELECT ' || expression INTO result;
    RETURN result;
EXCEPTION WHEN data_exception THEN
    RETURN NULL;
END $$;

SELECT is_empty(format($$
    SELECT string
    FROM (SELECT (SELECT string_agg(('{0,0,1,7,9,_,.,e,-,+," ",0x,0b,0o,F}'::text[])[1 + floor(random() * 15)], '')
                  FROM generate_series(0, i %% 5)) FROM generate_series(1, 4000) AS i OFFSET 0) AS drawn(string),
         value_or_null(format('%%L::numeric', string)) AS number
    WHERE string !~ %L AND value_or_null(format(%L, string, coalesce(number, '0')))
              IS DISTINCT FROM CASE WHEN number IS NULL THEN NULL ELSE '{1,1}' END
$$, left_out, call), 'random strings are read as the server reads them')
FROM (VALUES (false, '^$', 'opkm_shape(ARRAY[to_jsonb(%L::text), to_jsonb(%L::numeric)])'),
             (true, 'e ', 'opkm_shape(ARRAY[%L, %L])')) AS readings(from_16, left_out, call)
WHERE from_16 = (current_setting('server_version_num')::int >= 160000);

-- JSON is read as the numbers that it stands for.
CREATE TABLE json_series AS
SELECT t, ARRAY(SELECT CASE WHEN i % 3 = 0 THEN coalesce(to_jsonb(v::text), 'null') ELSE to_jsonb(v) END
                FROM unnest(t) WITH ORDINALITY AS elements(v, i)) AS json
FROM (SELECT ARRAY(SELECT v + 1e-30 * (v % 2) FROM unnest(random_series(5000, 30, 0.05)) AS v)) AS drawn(t);

SELECT is(opkm_shape(json), brute_shape(t), 'jsonb: shape') FROM json_series;
SELECT is(profile_of(json, json[1 : 5]), brute_profile(t, t[1 : 5]), 'jsonb: as text and pattern') FROM json_series;
SELECT is(ARRAY[opkm_locate(i, v, ARRAY[1,3,2], 1), opkm_matches_agg(v, ARRAY[1,3,2], 1),
                array_agg(i) FILTER (WHERE distance IS NOT NULL)]::int[],
          (SELECT ARRAY[starts, starts, starts] FROM json_series, brute_choose(brute_profile(t, ARRAY[1,3,2]), 3, 1, 'all') AS starts),
          'jsonb: in columns')
FROM (SELECT i, v, opkm_match_start(v, ARRAY[1,3,2], 1) OVER (ORDER BY i) AS distance
      FROM json_series, unnest(json) WITH ORDINALITY AS rows(v, i)) AS marked;
SELECT is(opkm_shape(ARRAY['6', 'null', '"10"', '"9"', '9.0', '"NaN"']::jsonb[]), '{1,NULL,3,2,2,NULL}',
          'JSON null is missing, and "9" is below "10"');
SELECT is(opkm_shape(ARRAY['true', 'null', 'false', '"2024-01-02"', '"2024-01-01"', '[1]']::jsonb[]), '{4,NULL,3,2,1,5}',
          'JSON without numbers keeps its own order');
SELECT throws_like(format('SELECT opkm_shape(ARRAY[''1'', %L]::jsonb[])', other), format('JSON value %s is not a number%%', other),
                   other || ' among numbers')
FROM unnest(ARRAY['"n/a"', '""', 'true', '[1]', '{"v": 1}']) AS other;
SELECT is(opkm_locate(key, v, ARRAY[1,2]), ARRAY['"10"']::jsonb[], 'a jsonb key keeps its own order')
FROM (VALUES ('"10"'::jsonb, 1), ('"9"', 2)) AS rows(key, v);

SELECT * FROM finish();
