-- However an array is stored, the answers are the same, and no more of it is fetched than needed.
\ir support/setup.sql
SELECT no_plan();

CREATE FUNCTION answers(t anyarray, p anycompatiblearray) RETURNS text LANGUAGE sql AS $$
    SELECT md5(ROW(ARRAY(SELECT opkm_matches(t, p, 1)), opkm_count(t, p), opkm_contains(t, p),
                   ARRAY(SELECT opkm_best(t, p, 2)), opkm_shape(t), opkm_mismatches(p, p))::text)
$$;

-- PL/pgSQL expands an array that it assigns to. Overwriting a NULL leaves the bitmap behind.
CREATE FUNCTION rewritten(a anyarray) RETURNS anyarray LANGUAGE plpgsql AS $$
DECLARE
    original constant a%TYPE := a;
BEGIN
    a[1] := NULL;
    a[1] := original[1];
    RETURN a;
END $$;

CREATE FUNCTION check_forms(t anyarray, label text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    p constant t%TYPE := t[2 : 7];
    expected constant text := answers(opkm_shape(t[:]), opkm_shape(p[:]));
    found text;
BEGIN
    EXECUTE format('CREATE DOMAIN wrapped AS %s', pg_typeof(t));
    EXECUTE format('CREATE TABLE forms (packed %s, external %1$s, wrapped wrapped, pattern %1$s)', pg_typeof(t));
    ALTER TABLE forms ALTER external SET STORAGE EXTERNAL;
    EXECUTE 'INSERT INTO forms VALUES ($1, $1, $1, $2)' USING t, p;
    FOR found IN EXECUTE 'SELECT unnest(ARRAY[answers(packed, pattern), answers(external, pattern),
                                              answers(wrapped, pattern)]) FROM forms' LOOP
        RETURN NEXT is(found, expected, label || ', stored');
    END LOOP;
    RETURN NEXT is(answers(t, p), expected, label || ', expanded with its flat form');
    RETURN NEXT is(answers(rewritten(t), rewritten(p)), expected, label || ', expanded and changed');
    DROP TABLE forms;
    DROP DOMAIN wrapped;
END $$;

CREATE TABLE sources AS
SELECT format('%s elements, %s null', length, null_rate) AS label,
       ARRAY[3,1,2,2,0,3,1] || random_series(length - 7, 4, null_rate) AS t
FROM (VALUES (12, 0.2), (3000, 0), (150000, 0), (150000, 0.1)) AS sizes(length, null_rate);

SELECT check_forms(t, 'int4, ' || label) FROM sources;
SELECT check_forms(t::int2[], 'int2, ' || label) FROM sources;
SELECT check_forms(t::float8[], 'float8, ' || label) FROM sources;
SELECT check_forms(t::numeric[], 'numeric, ' || label) FROM sources;
SELECT check_forms(ARRAY(SELECT lpad(v::text, 40, '0') FROM unnest(t[: 20000]) AS v), 'long strings, ' || label)
FROM sources;

CREATE TABLE bitmap AS SELECT '{NULL,2,3,1,2}'::int[] AS t;
UPDATE bitmap SET t[1] = 1;
SELECT ok(pg_column_size(t) > pg_column_size('{1,2,3,1,2}'::int[]), 'an array with a bitmap and no NULL') FROM bitmap;
SELECT is(answers(t, t[1 : 2]), answers(ARRAY[1,2,3,1,2], ARRAY[1,2]), 'gives the same answers') FROM bitmap;

CREATE TABLE series (packed int[], external int[]);
ALTER TABLE series ALTER external SET STORAGE EXTERNAL;
INSERT INTO series SELECT t, t FROM random_series(1000000, 4) AS t;
SELECT ok(pg_column_size(packed) < pg_column_size(external) / 2, 'one is compressed, one is not') FROM series;

SELECT ok(opkm_count(ARRAY[1,2,3], external[: 2]) + opkm_distance(packed, external) =
          opkm_count(ARRAY[1,2,3], packed[: 2]), 'a stored pattern') FROM series;

SELECT cmp_ok(blocks_read(format('SELECT %s FROM series', call)), '<',
              blocks_read('SELECT external[1000000] FROM series') / 5, call || ' stops fetching at a hit')
FROM unnest(ARRAY['opkm_contains(external, ARRAY[1,2])', '(SELECT opkm_matches(external, ARRAY[1,2]) LIMIT 1)']) AS call;

SELECT cmp_ok(blocks_read(format('SELECT count(*) FROM series, LATERAL (SELECT %s FROM generate_series(1, 30) AS i OFFSET 0) AS s(x) WHERE x > 0',
                                 format(call, form))), '<',
              3 * blocks_read(format('SELECT %s[1000000] FROM series', form)),
              format(call, form) || ' does not fetch the series again for each of 30 patterns')
FROM unnest('{packed,external}'::text[]) AS form,
     unnest(ARRAY['opkm_count(%s, ARRAY[1,2,3,4,i])', '(SELECT max(x) FROM opkm_matches(%s, ARRAY[1,2,3,4,5,i]) AS x)']) AS call;

-- Two stored arrays in turn, so that the one kept is never the one asked for.
INSERT INTO series SELECT t, t FROM random_series(1000000, 4) AS t;
SELECT is_empty($$
    SELECT FROM unnest('{1,1,1,2,1,2,2}'::int[]) AS turn,
                LATERAL (SELECT * FROM series ORDER BY ctid OFFSET turn - 1 LIMIT 1) AS chosen
    WHERE (opkm_count(external, ARRAY[1,2,3]) = opkm_count(external[:], ARRAY[1,2,3])
           AND opkm_count(packed, ARRAY[1,2,3]) = opkm_count(packed[:], ARRAY[1,2,3])) IS NOT TRUE
$$, 'the kept array is dropped for another');

-- A variable holds only a pointer to a stored array, whose table may go while rows are being returned.
CREATE TABLE queue (a int[]);
ALTER TABLE queue ALTER a SET STORAGE EXTERNAL;
CREATE FUNCTION rows_across_truncate(query text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    rows int;
BEGIN
    INSERT INTO queue SELECT array_agg(i) FROM generate_series(1, 100000) AS i;
    EXECUTE format($function$
        CREATE OR REPLACE FUNCTION drain() RETURNS int LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS '
        DECLARE
            v record;
            found record;
            rows int := 0;
        BEGIN
            SELECT a INTO v FROM queue;
            FOR found IN %s LOOP
                IF rows = 0 THEN TRUNCATE queue; END IF;
                rows := rows + 1;
            END LOOP;
            RETURN rows;
        END' $function$, query);
    EXECUTE 'SELECT drain()' INTO rows;
    RETURN rows;
END $$;

SELECT is(rows_across_truncate(query), rows, 'the table is truncated during ' || query)
FROM (VALUES ('SELECT opkm_matches(v.a, ARRAY[1,2])', 99999), ('SELECT opkm_search(v.a, ARRAY[1,2])', 99999),
             ('SELECT opkm_matches(a, ARRAY[1,2]) FROM (SELECT v.a OFFSET 0) AS s', 99999),
             ('SELECT opkm_match_end(generate_series, v.a) OVER () FROM generate_series(1, 400000)', 400000)
     ) AS queries(query, rows);

SELECT * FROM finish();
