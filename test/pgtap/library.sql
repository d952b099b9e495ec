-- A series that many patterns search is converted once, and gives what each pattern gives alone.
\ir support/setup.sql
SELECT no_plan();

CREATE TYPE bar AS (n numeric, i int, f float4, s text, third numeric, label bytea);
CREATE TABLE series AS
SELECT id, opkm_series(row, row) AS keys, opkm_series(row, CASE WHEN row % 97 > 0 THEN bar END) AS bars,
       opkm_series(row, (bar).n) AS numerics, opkm_series(row, (bar).third) AS thirds,
       opkm_series(row, (bar).s) AS strings, opkm_series(row, (bar).label) AS labels
FROM (SELECT id, row, ROW(CASE WHEN row % 89 = 0 THEN 'NaN' ELSE a / 2.0 END, b, c, a + b, c / 3.0, int4send(b))::bar AS bar
      FROM generate_series(1, 2) AS id, unnest(random_series(2500 * id, 9, 0.01), random_series(2500 * id, 5, 0.01), random_series(2500 * id, 5))
           WITH ORDINALITY AS u(a, b, c, row)) AS readings
GROUP BY id;

CREATE TABLE rules AS SELECT * FROM unnest(ARRAY[
    'n{1,3,2}', 'i{< < <}', 'n[1] < i[1] < n[2]', 'f[1] < n[2], i[1] = i[3]', 'n[1] > 2.5, i[2] <= 1.5, f[2] > 1', 's[1] > n[2] > 1',
    'third[1] < third[2] < n[2]', 'label[1] < label[2], n[1] < n[2]', 'n[1] < n[2] < 1.00000000000000000001', 'i[2], f{3,2,1}',
    'n[1] < n[2] < n[3]']) AS rule;
CREATE TABLE patterns AS SELECT random_series(3 + i, 4) AS pattern FROM generate_series(1, 4) AS i;

-- A constant pattern is searched block by block, without the cached keys.
CREATE FUNCTION alone(keys bigint[], series anyarray, pattern text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format('SELECT md5(array_agg(ROW(first_key, mismatches, ignored))::text) FROM opkm_find($1, $2, %s, 1)', pattern)
    INTO result USING keys, series;
    RETURN result;
END $$;
CREATE TABLE expected AS
SELECT id, rule, alone(keys, bars, format('opkm_rule(%L)', rule)) AS found FROM series, rules;
SELECT is(count(found), 22::bigint, 'every rule finds something') FROM expected;

\set found '(SELECT md5(array_agg(ROW(first_key, mismatches, ignored))::text) FROM opkm_find(keys, bars, opkm_rule(rule), 1))'
SELECT bag_eq(format(query, :'found'), 'TABLE expected', label || ', work_mem ' || set_config('work_mem', work_mem, true))
FROM unnest('{64kB,16MB}'::text[]) AS work_mem, (VALUES
    ('series outside', 'SELECT id, s.* FROM series, LATERAL (SELECT rule, %s FROM rules OFFSET 0) AS s'),
    ('rules outside', 'SELECT id, rule, found FROM rules, LATERAL (SELECT id, %s AS found FROM series OFFSET 0) AS s'),
    ('in memory', 'SELECT id, s.* FROM (SELECT id, keys, bars[:] FROM series OFFSET 0) AS m, LATERAL (SELECT rule, %s FROM rules OFFSET 0) AS s')
    ) AS joins(label, query);
RESET work_mem;

SELECT is_empty(format($$SELECT id, pattern FROM series, patterns
                         WHERE (SELECT md5(array_agg(ROW(first_key, mismatches, ignored))::text) FROM opkm_find(keys, %I, pattern, 1))
                               IS DISTINCT FROM alone(keys, %1$I, format('%%L::int[]', pattern))$$, series), series)
FROM unnest('{numerics,thirds,strings,labels}'::text[]) AS series;

SELECT results_eq($$SELECT opkm_count(t, opkm_rule(rule)) FROM unnest(ARRAY['f1{<}', 'f1{>}']) AS rule,
                    (SELECT array_agg(CASE WHEN i < 200 THEN ROW(i) ELSE ROW(i, 'more'::text) END) FROM generate_series(1, 300) AS i) AS s(t)$$,
                  ARRAY[299, 0], 'anonymous rows of two types');
SELECT lives_ok($$SELECT opkm_contains(t, pattern) FROM (VALUES (ARRAY[1,1]), (ARRAY[2,2])) AS v(pattern),
                  array_append(array_fill('1'::text, '{9000}'), 'bad') AS t$$, 'a search that stops early does not see a later bad string');

-- The keys alone fit in work_mem here, and then later patterns fetch neither the series nor, without a match, its row keys.
CREATE TABLE stored (keys bigint[], series numeric[]);
ALTER TABLE stored ALTER keys SET STORAGE EXTERNAL, ALTER series SET STORAGE EXTERNAL;
INSERT INTO stored SELECT ARRAY(SELECT generate_series(1, 3000)), random_series(3000, 100 + id) FROM generate_series(1, 20) AS id;
SET work_mem = '900kB';
SELECT cmp_ok(blocks_read(format(query, 4)), '<', blocks_read(format(query, 1)) + 10, 'four patterns, one fetch')
FROM CAST('SELECT count(*) FROM generate_series(1, %s) AS i,
           LATERAL (SELECT FROM stored, opkm_find(keys, series, array_fill(1, ARRAY[9 + i])) OFFSET 0) AS s' AS text) AS query;
RESET work_mem;

-- A type's comparisons show how often a series is converted.
CREATE SEQUENCE comparisons;
CREATE TYPE counted;
CREATE FUNCTION counted_in(cstring) RETURNS counted LANGUAGE internal IMMUTABLE STRICT AS 'int4in';
CREATE FUNCTION counted_out(counted) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'int4out';
CREATE TYPE counted (INPUT = counted_in, OUTPUT = counted_out, LIKE = int);
CREATE FUNCTION counted_less(counted, counted) RETURNS bool LANGUAGE internal AS 'int4lt';
CREATE FUNCTION counted_compare(a counted, b counted) RETURNS int LANGUAGE sql
AS $$ SELECT counted_less(b, a)::int - counted_less(a, b)::int + 0 * nextval('comparisons')::int $$;
CREATE OPERATOR < (FUNCTION = counted_less, LEFTARG = counted, RIGHTARG = counted);
CREATE OPERATOR CLASS counted_ops DEFAULT FOR TYPE counted USING btree AS OPERATOR 1 <, FUNCTION 1 counted_compare(counted, counted);
CREATE TABLE counted_series AS SELECT random_series(1100, 9)::text::counted[] AS t FROM generate_series(1, 2);

CREATE FUNCTION comparisons_in(query text, patterns int) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    before constant bigint := nextval('comparisons');
BEGIN
    EXECUTE format(query, format('(SELECT pattern FROM patterns LIMIT %s) AS p', patterns));
    RETURN nullif(nextval('comparisons') - before - 1, 0);
END $$;
SELECT cmp_ok(comparisons_in(query, 4), '=', comparisons_in(query, 1), 'four patterns, one conversion: ' || label) FROM (VALUES
    ('series outside', 'SELECT count(n) FROM counted_series, LATERAL (SELECT opkm_count(t, pattern) FROM %s OFFSET 0) AS s(n)'),
    ('patterns outside', 'SELECT count(n) FROM %s, LATERAL (SELECT opkm_count(t, pattern) FROM counted_series OFFSET 0) AS s(n)')
    ) AS joins(label, query);

SELECT * FROM finish();
