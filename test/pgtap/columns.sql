-- The column functions against the array functions, on shuffled rows, serially and in parallel.
\ir support/setup.sql
\i test/data/load.sql
SELECT no_plan();

-- From one row to several blocks, with a pattern and a k for each sensor.
CREATE TABLE sensors AS
SELECT sensor, random_series(length, 6, sensor % 3 * 0.05) AS series, sensor % 3 AS k,
       random_series(sensor % 6, 6, 0.1) || 2 AS pattern
FROM unnest(ARRAY[1, 2, 3, 5, 14, 15, 511, 512, 513, 514, 515, 516, 517, 518, 1030, 5000] ||
            array_fill(30, ARRAY[60])) WITH ORDINALITY AS lengths(length, place), cast(place AS int) AS sensor;

-- And one long pattern, whose blocks are longer.
INSERT INTO sensors SELECT 0, part || part || part || part, 3, part[100 : 700]
FROM random_series(900, 1000) AS part;

CREATE TABLE readings AS
SELECT sensor, i::int AS number, timestamptz '1999-12-31 23:00Z' + i * interval '1 min' AS ts, v::float8 AS value
FROM sensors, unnest(series) WITH ORDINALITY AS elements(v, i) ORDER BY random();
ANALYZE sensors, readings;

CREATE VIEW joined AS SELECT sensor, number, ts, value, pattern, k FROM readings JOIN sensors USING (sensor);
CREATE TABLE expected AS SELECT sensor, found.* FROM sensors, opkm_search(series, pattern, k) AS found;

-- In `key`, %s is a row number; the key must rise with it.
-- results_eq would not do here: it opens a cursor, which gets no parallel plan.
CREATE FUNCTION check_locate(key text, value text, label text, plan_shows text) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT unnest(ARRAY[
        matches(plan_of(query), plan_shows, 'the plan, ' || label),
        bag_eq(query,
               format('SELECT sensor, ARRAY(SELECT %s FROM expected e WHERE e.sensor = s.sensor ORDER BY start_pos)
                       FROM sensors s', format(key, 'start_pos')), label)])
    FROM format('SELECT sensor, opkm_locate(%s, %s, pattern, k) FROM joined GROUP BY sensor',
                format(key, 'number'), value) AS query
$$;

CREATE VIEW forms(key, value) AS VALUES
    ($$timestamptz '1999-12-31 23:00Z' + %s * interval '1 min'$$, 'value'), ('(%s - 300)::int2', 'value::float4'),
    ('%s - 300', 'value::int8'), ('%s::float8 - 300', 'value::int2'), ('%s / 7.0', 'value::numeric'),
    ($$to_char(%s, 'FM"k"0000')$$, 'value::text'), ($$%s * interval '1 s'$$, $$value * interval '1 s'$$);

SELECT check_locate(key, value, format('opkm_locate(%s, %s)', key, value), 'Aggregate') FROM forms;

CREATE FUNCTION check_streams(label text) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT unnest(ARRAY[
        bag_eq(format('SELECT sensor, unnest(opkm_matches_agg(%s, pattern, k ORDER BY ts))::int FROM joined GROUP BY sensor', value),
               'SELECT sensor, start_pos FROM expected', format('opkm_matches_agg(%s), %s', value, label)),
        bag_eq(format(windowed, 'opkm_match_start', value), 'SELECT sensor, start_pos, mismatches FROM expected',
               format('opkm_match_start(%s), %s', value, label)),
        bag_eq(format(windowed, 'opkm_match_end', value), 'SELECT sensor, end_pos, mismatches FROM expected',
               format('opkm_match_end(%s), %s', value, label))])
    FROM unnest('{value,value::numeric,value::text}'::text[]) AS value,
         text('SELECT * FROM (SELECT sensor, number, %s(%s, pattern, k) OVER (PARTITION BY sensor ORDER BY ts) AS d
                              FROM joined) AS s WHERE d IS NOT NULL') AS windowed
$$;

SELECT check_streams('serially');

CREATE TABLE numbered AS
SELECT overlap, sensor, number, min(match) AS match
FROM sensors, unnest('{first,best,merge,streak}'::opkm_overlap[]) AS overlap,
     opkm_search(series, pattern, k, overlap) WITH ORDINALITY AS found(start_pos, end_pos, mismatches, match),
     generate_series(start_pos, end_pos) AS number
GROUP BY overlap, sensor, number;

SELECT bag_eq(format('SELECT * FROM (SELECT sensor, number, opkm_match_number(%s, pattern, k, %L)
                                     OVER (PARTITION BY sensor ORDER BY ts) AS match FROM joined) AS s WHERE match > 0', value, overlap),
              format('SELECT sensor, number, match FROM numbered WHERE overlap = %L', overlap),
              format('opkm_match_number(%s) keeps what %s keeps', value, overlap))
FROM unnest('{first,best,merge,streak}'::text[]) AS overlap, unnest('{value,value::numeric}'::text[]) AS value;

CREATE TABLE long_series AS SELECT random_series(40000, 50) AS t, ARRAY[3,8,1,5,9,7,2,6,4] AS p;
SELECT bag_eq($$SELECT * FROM (SELECT i::int, opkm_match_number(v, (SELECT p FROM long_series), 6, 'best') OVER (ORDER BY i) AS match
                               FROM long_series, unnest(t) WITH ORDINALITY AS rows(v, i)) AS s WHERE match > 0$$,
              $$SELECT generate_series(start_pos, end_pos), ordinality FROM long_series, opkm_search(t, p, 6, 'best') WITH ORDINALITY$$,
              'an occurrence can be displaced from the next block');

-- Values so wide that blocks end early.
SELECT results_eq($$
    SELECT number, distance FROM (
        SELECT number, opkm_match_end(int4send(value::int) || repeat('x', 100000)::bytea, pattern, k) OVER (ORDER BY ts)
        FROM joined WHERE sensor = 14) AS s(number, distance) WHERE distance >= 0
$$, 'SELECT end_pos, mismatches FROM expected WHERE sensor = 14 ORDER BY 1', 'wide values');

-- Rows in order of key are held otherwise than the rest.
SELECT results_eq(format('SELECT opkm_locate(%s, %s, pattern, k) FROM (SELECT * FROM joined WHERE sensor = 16 ORDER BY %s) AS rows',
                         format(key, 'number'), value, arrival),
                  format('SELECT array_agg(%s ORDER BY start_pos) FROM expected WHERE sensor = 16', format(key, 'start_pos')),
                  format('opkm_locate(%s, %s), by %s', key, value, arrival))
FROM (TABLE forms UNION ALL VALUES ('((%s - 2500)::numeric ^ 3 * 590000000)::int8', 'value::int::oid'),
                                   ('(2 * %1$s + %1$s %% 2)::oid', 'to_jsonb(value)')) AS keys,
     unnest(ARRAY['number', 'number DESC', '(number + 2000) % 5000', 'number + 3 * random()']) AS arrival;
SELECT is(opkm_locate(key, v, ARRAY[1,2]), '{-9223372036854775808,0}', 'the widest steps between keys')
FROM unnest('{-9223372036854775808,0,9223372036854775807}'::int8[]) WITH ORDINALITY AS rows(key, v);
SELECT is(opkm_locate(i, hashint8(i)::int8 << 32, ARRAY[1,5,2,6,3,7,4]),
          ARRAY(SELECT opkm_matches(array_agg(hashint8(i)::int8 << 32), ARRAY[1,5,2,6,3,7,4]) FROM generate_series(1, 1200000) AS i),
          'a group that fills several logs, from a scan that starts in mid-table')
FROM (SELECT 1 + (generate_series(1, 1200000) + 200000) % 1200000) AS rows(i);
SELECT is(opkm_locate(ROW(i / 2, i), i % 3, ARRAY[2,1])::text, '{"(1,2)"}', 'a key of two columns')
FROM generate_series(4, 1, -1) AS i;

SET work_mem = '64kB';
SET opkm.engine = signature;
SELECT check_streams('spilling, on the signature engine');
SET enable_sort = off;
SELECT check_locate('%s', 'value', 'opkm_locate, spilling', 'HashAggregate');
RESET enable_sort;
RESET opkm.engine;
RESET work_mem;

-- The final functions, called many times on one state.
CREATE TABLE one AS SELECT * FROM readings WHERE sensor = 15;
CREATE FUNCTION starts(first int, last int) RETURNS int[] LANGUAGE sql
AS 'SELECT ARRAY(SELECT opkm_matches(series[first : last], ARRAY[1,3,2], 0)) FROM sensors WHERE sensor = 15';

SELECT is_empty($$
    SELECT FROM (SELECT number, opkm_matches_agg(value::numeric, ARRAY[1,3,2], 0) OVER w AS rows,
                        opkm_locate(number, value, ARRAY[1,3,2], 0) OVER w AS keys,
                        opkm_matches_agg(value, ARRAY[1,3,2], 0) OVER (w ROWS 9 PRECEDING) AS recent
                 FROM one WINDOW w AS (ORDER BY ts)) AS s
    WHERE (rows::int[], keys, recent::int[]) IS DISTINCT FROM (starts(1, number), starts(1, number), starts(number - 9, number))
$$, 'aggregates under OVER, with growing and moving frames');

SELECT is(opkm_matches_agg(value, ARRAY[1,3,2], 0 ORDER BY ts) FILTER (WHERE number <= 700)::int[], starts(1, 700),
          'FILTER') FROM one;

CREATE AGGREGATE twin(anyelement, anycompatiblearray, int) (
    SFUNC = opkm_matches_agg_transition, STYPE = internal, SSPACE = 768, FINALFUNC = opkm_matches_agg_final);
SELECT is(opkm_matches_agg(value, ARRAY[1,3,2], 0) || twin(value, ARRAY[1,3,2], 0),
          (starts(1, 1030) || starts(1, 1030))::bigint[], 'two calls that share a state')
FROM (TABLE one ORDER BY ts) AS sorted;

SELECT is(opkm_locate(number, value, (SELECT ARRAY[1,3,2]), 0), starts(1, 1030), 'rows with a NULL key are skipped')
FROM (SELECT number, value FROM one UNION ALL VALUES (NULL::int, 1::float8), (NULL, 2)) AS rows;

SELECT results_eq($$
    SELECT (SELECT opkm_locate(v, v, ARRAY[0, slope], 0) FROM generate_series(1, 2) AS v),
           (SELECT opkm_match_start(v, p) OVER () FROM generate_series(1, 2) AS v LIMIT 1)
    FROM (SELECT slope, ARRAY[0, slope] AS p FROM unnest('{1,-1,1}'::int[]) AS slope OFFSET 0) AS s
$$, $$ VALUES ('{1}'::int[], 0), ('{}', NULL), ('{1}', 0) $$, 'an outer pattern that changes between rescans');

CALL favour_parallel_plans();
SELECT check_locate(key, value, format('opkm_locate(%s, %s) in parallel', key, value), 'Partial \w*Aggregate')
FROM forms;
SELECT check_streams('in parallel');

-- Partitions make partial states for certain, however the workers share the rows.
CREATE TABLE parted (LIKE one) PARTITION BY HASH (number);
SELECT format('CREATE TABLE parted_%s PARTITION OF parted FOR VALUES WITH (MODULUS 16, REMAINDER %1$s)', i)
FROM generate_series(0, 15) AS i \gexec
INSERT INTO parted TABLE one;
ANALYZE parted;
SET enable_partitionwise_aggregate = on;

PREPARE combined AS SELECT opkm_locate(number, value, ARRAY[1,3,2], 0) FROM parted;
SELECT matches(plan_of('EXECUTE combined'), '(Partial Aggregate.*){16}', 'sixteen partial states');
SELECT results_eq('combined', 'SELECT starts(1, 1030)', 'are combined');
SELECT results_eq('SELECT opkm_locate(number, value, ARRAY[1], 1) FROM parted WHERE value = 99',
                  'SELECT NULL::int[]', 'even if all are empty');
SELECT throws_ok('SELECT opkm_locate(number, value, ARRAY[1, tableoid::int], 0) FROM parted', '22023',
                 'pattern must not change within a group or partition', 'a pattern that differs between states');
SELECT throws_ok('SELECT opkm_locate(number, value, ARRAY[1], tableoid::int) FROM parted', '22023', NULL,
                 'a k that differs between states');
SELECT throws_like('SELECT opkm_locate(least(number, 1029), value, ARRAY[1], 0) FROM parted', 'key 1029 occurs%',
                   'a key that two states have');

-- A real series with blank weeks.
CREATE TABLE co2_expected AS
SELECT start, days[start] AS first_day, days[start + 5] AS last_day, profile[start] AS distance
FROM (SELECT array_agg(day ORDER BY day), brute_profile(array_agg(ppm ORDER BY day), ARRAY[1,2,3,4,5,6]) FROM co2)
     AS packed(days, profile), unnest(brute_choose(profile, 6, 1, 'all')) AS start;

SELECT isnt_empty('SELECT FROM co2_expected JOIN co2 ON day BETWEEN first_day AND last_day WHERE ppm IS NULL',
                  'some rises in CO2 span a blank week');
SELECT bag_eq(format(query, 'ppm, ARRAY[1,2,3,4,5,6], 1'), format('SELECT %s FROM co2_expected', fields), 'CO2: ' || query)
FROM (VALUES ('SELECT unnest(opkm_locate(day, %s)) FROM co2', 'first_day'),
             ('SELECT unnest(opkm_matches_agg(%s ORDER BY day))::int FROM co2', 'start'),
             ('SELECT * FROM (SELECT day, opkm_match_start(%s) OVER (ORDER BY day) d FROM co2) s WHERE d >= 0', 'first_day, distance'),
             ('SELECT * FROM (SELECT day, opkm_match_end(%s) OVER (ORDER BY day) d FROM co2) s WHERE d >= 0', 'last_day, distance')
     ) AS checks(query, fields);

SELECT * FROM finish();
