-- Rules with cells in every function, against the definition. The core's tests cover the engine's edges.
\ir support/setup.sql
SELECT no_plan();
SET client_min_messages = error; -- "merge" warns of the rule of one row.

-- `implied` lists all that the rule says, as lower side, operator and upper side. A side is a cell or a number.
CREATE TABLE rules (id serial, rule text, m int, implied text[]);
INSERT INTO rules (rule, m, implied) VALUES
    ('a[2] < b[1] < a[1] < b[2]', 2, '{a2<b1,a2<a1,a2<b2,b1<a1,b1<b2,a1<b2}'),
    ('c[1] > b[1] >= a[1]', 1, '{b1<c1,a1<=b1,a1<c1}'),
    ('C[3] >= c[1], a[1] = b[2], b[4]', 4, '{c1<=c3,a1<=b2,b2<=a1}'),
    ('b[3] < b[1], c[2]', 3, '{b3<b1}'),
    ('1 <= a[1] < b[2] <= c[1] < 3.5', 2,
     '{a1<b2,a1<c1,b2<=c1,1<=a1,1<b2,1<c1,a1<3.5,b2<3.5,c1<3.5}'),
    ('a{2,1}, b[1] = 2, c[3] > 1.5, a[1] <= 3', 3, '{a2<a1,2<=b1,b1<=2,1.5<c3,a1<=3,a2<3}');

CREATE TABLE bars (i int, dropped text, a int, "B" int, c int, unordered json);
ALTER TABLE bars DROP dropped;
INSERT INTO bars
SELECT i, a, b, c, '{}'
FROM unnest(random_series(1100, 4, 0.03), random_series(1100, 4, 0.03), random_series(1100, 4, 0.03))
     WITH ORDINALITY AS drawn(a, b, c, i) ORDER BY random();

-- Tries every set of cells to ignore.
CREATE TABLE profiles AS
WITH relations AS (
    SELECT id, part[1] AS lower, part[2] = '<' AS is_strict, part[3] AS upper
    FROM rules, unnest(implied) AS relation, regexp_match(relation, '(.+?)(<=|<(?!=))(.+)$') AS part
), cells AS (
    SELECT id, cell, 1 << (row_number() OVER (PARTITION BY id))::int - 1 AS bit
    FROM (SELECT id, lower FROM relations UNION SELECT id, upper FROM relations) AS named(id, cell) WHERE cell ~ '^[a-c]'
), cell_values AS (
    SELECT id, cell, bit, i - right(cell, 1)::int + 1 AS start,
           CASE left(cell, 1) WHEN 'a' THEN a WHEN 'b' THEN "B" ELSE c END AS value
    FROM cells, bars
    UNION ALL -- A number has no bit, so it cannot be ignored.
    SELECT DISTINCT id, side, 0, i, side::numeric FROM relations, unnest(ARRAY[lower, upper]) AS side, bars WHERE side ~ '^\d'
), faults AS MATERIALIZED (
    SELECT id, start, array_agg(cells) AS faults FROM (
        SELECT id, start, bit FROM cell_values WHERE value IS NULL UNION ALL
        SELECT relations.id, l.start, l.bit | u.bit FROM relations
        JOIN cell_values AS l ON (l.id, l.cell) = (relations.id, lower)
        JOIN cell_values AS u ON (u.id, u.cell, u.start) = (relations.id, upper, l.start)
        WHERE l.value > u.value OR is_strict AND l.value = u.value) AS found(id, start, cells)
    GROUP BY id, start)
SELECT id, opkm_rule(rule) AS p, rule ~ '[<=>] \d' AS has_numbers, m, array_agg((
    SELECT min(length(replace(ignored::bit(4)::text, '0', ''))) FROM generate_series(0, 15) AS ignored
    WHERE NOT EXISTS (SELECT FROM unnest(faults) AS fault WHERE fault & ignored = 0)) ORDER BY start) AS profile
FROM rules CROSS JOIN generate_series(1, 1101 - m) AS start LEFT JOIN faults USING (id, start) GROUP BY id, rule, m;

CREATE TABLE ks AS SELECT generate_series(0, 2) AS k;
CREATE TABLE expected AS
SELECT id, k, overlap, found.*
FROM profiles, ks, unnest('{all,merge,streak}'::opkm_overlap[]) AS overlap, brute_search(profile, m, k, overlap::text) AS found;
CREATE VIEW starts AS SELECT id, k, start, distance FROM expected WHERE overlap = 'all';
ANALYZE bars, profiles, ks;
SELECT ok(bool_and(profile @> '{0,1}') AND max(array_position(profile, 3)) > 0, 'the cases have all distances') FROM profiles;

-- `source` has the columns i, a, b and c. Unless it keeps their values, only their order can be searched.
CREATE FUNCTION check_cells(source text, label text, keeps_values boolean = true) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT bag_eq(replace(replace(query, 'ROWS', format('%s, ks, %s AS r', chosen, source)),
                          'PACKED', format('%s, (SELECT array_agg(r ORDER BY i) FROM %s AS r) AS s(t)', chosen, source)),
                  format('SELECT e.* FROM (%s) AS e JOIN %s USING (id)', expected, chosen), substring(query FROM 'opkm_\w+') || ', ' || label)
    FROM format('(SELECT * FROM profiles WHERE %L OR NOT has_numbers) AS profiles', keeps_values) AS chosen, (VALUES
        ($q$SELECT id, k, overlap, found.* FROM PACKED, ks, unnest('{all,merge,streak}'::opkm_overlap[]) AS overlap,
            opkm_search(t, p, k, overlap) AS found$q$, 'TABLE expected'),
        ('SELECT id, k, unnest(opkm_locate(i, r, p, k)) FROM ROWS GROUP BY id, k', 'SELECT id, k, start FROM starts'),
        ('SELECT * FROM (SELECT id, k, i, opkm_match_start(r, p, k) OVER (PARTITION BY id, k ORDER BY i) AS d FROM ROWS) AS s WHERE d >= 0',
         'TABLE starts')) AS checks(query, expected)
$$;

CREATE DOMAIN amount AS numeric;
CREATE TABLE toasted (i int, filler text, a text, b numeric, c jsonb);
ALTER TABLE toasted ALTER filler SET STORAGE EXTERNAL;
INSERT INTO toasted
SELECT i, repeat('x', 3000 * (i % 50 = 0)::int), repeat(' ', 5000 * (i % 7 = 0)::int) || a, "B", to_jsonb(c) FROM bars;

SELECT check_cells('bars', 'a table with a dropped column, and one with no order');
SELECT check_cells('toasted', 'toasted numbers of three types');
SELECT check_cells(format('(SELECT %s AS c, i, %s AS b, %s AS a FROM bars)', c, b, a), concat_ws(', ', a, b, c), a ~ 'int2|amount|float4')
FROM (VALUES ('a::int2', '"B"::int8', 'c'), ('a::amount', '"B"', 'c::text'), ($$coalesce(a::float4, 'NaN')$$, '"B"::numeric', 'c'),
             ('9007199254740992 + a', '9007199254740992.0 + "B"', '9007199254740992 + c::int8'),
             ('1e30 + a', '1e30 + "B"', '1e30 + c'), ($$date '2024-01-01' + a$$, $$date '2024-01-01' + "B"$$, $$date '2024-01-01' + c$$),
             ($$a * interval '1 s'$$, $$"B" * interval '1 s'$$, $$c * interval '1 s'$$), ('a::oid', '"B"::oid', 'c::oid'),
             ('int4send(a)', 'int4send("B")', 'int4send(c)')) AS types(a, b, c);
SET opkm.simd = off;
SELECT check_cells('bars', 'without SIMD');
RESET opkm.simd;

-- Keys and cells share a buffer, which can move while a row is half packed.
SELECT bag_eq(format($q$
    SELECT id, k, left(unnest(opkm_locate(key COLLATE "C", r, p, k ORDER BY %s)), 4)::int
    FROM profiles, ks, (SELECT i, to_char(i, 'FM0000') || repeat('x', i %% 9) AS key, repeat('1', 101 * a)::bytea AS a,
                               repeat('1', 101 * "B")::bytea AS b, repeat('1', 101 * c)::bytea AS c FROM bars) AS r
    WHERE NOT has_numbers GROUP BY id, k$q$, arrival), 'SELECT id, k, start FROM starts JOIN profiles USING (id) WHERE NOT has_numbers',
    'keys and cells of uneven widths, by ' || arrival)
FROM unnest('{i,hashint4(i)}'::text[]) AS arrival;

CREATE TABLE packed AS SELECT array_agg(bars ORDER BY i) AS t FROM bars;
SELECT bag_eq(query, expected, substring(query FROM 'opkm_\w+')) FROM (VALUES
    ('SELECT id, k, opkm_matches(t, p, k) FROM packed, profiles, ks', 'SELECT id, k, start FROM starts'),
    ('SELECT id, k, opkm_count(t, p, k)::int8, opkm_contains(t, p, k) FROM packed, profiles, ks',
     'SELECT id, k, count(*), true FROM starts GROUP BY id, k'),
    ('SELECT id, (opkm_best(t[: 200], p, 200)).start_pos FROM packed, profiles',
     $$SELECT id, unnest(brute_choose(profile[: 201 - m], m, 4, 'best')) FROM profiles$$),
    ($$SELECT id, (opkm_search(t[: 200], p, 4, 'best')).start_pos FROM packed, profiles$$,
     $$SELECT id, unnest(brute_choose(profile[: 201 - m], m, 4, 'best')) FROM profiles$$),
    ('SELECT id, start, opkm_distance(t[start : start + m - 1], p) FROM packed, profiles, generate_series(1, 50) AS start',
     'SELECT id, start, profile[start] FROM profiles, generate_series(1, 50) AS start'),
    ('SELECT id, k, unnest(opkm_matches_agg(bars, p, k ORDER BY i))::int FROM bars, profiles, ks GROUP BY id, k',
     'SELECT id, k, start FROM starts'),
    ('SELECT * FROM (SELECT id, k, i, opkm_match_end(bars, p, k) OVER (PARTITION BY id, k ORDER BY i) AS d FROM bars, profiles, ks) AS s WHERE d >= 0',
     $$SELECT id, k, finish, distance FROM expected WHERE overlap = 'all'$$),
    ($$SELECT id, k, min(i), max(i) FROM (SELECT id, k, i, opkm_match_number(bars, p, k, 'merge') OVER (PARTITION BY id, k ORDER BY i) AS n
                                          FROM bars, profiles, ks) AS s WHERE n > 0 GROUP BY id, k, n$$,
     $$SELECT id, k, start, finish FROM expected WHERE overlap = 'merge'$$),
    ($$SELECT id, k, min(i), max(i) FROM (SELECT id, k, i, opkm_match_number(bars, p, k, 'streak') OVER (PARTITION BY id, k ORDER BY i) AS n
                                          FROM bars, profiles, ks) AS s WHERE n > 0 GROUP BY id, k, n$$,
     $$SELECT id, k, greatest(start, lag(finish) OVER (PARTITION BY id, k ORDER BY start) + 1), finish FROM expected WHERE overlap = 'streak'$$)) AS checks(query, expected);

SELECT is((profile_of(t || t || t || t, p))[3301 :], profile, 'across the edge of an array''s block') FROM packed, profiles;

CALL favour_parallel_plans();
CREATE TABLE spread AS SELECT id, k, p, bars.* FROM bars, profiles, ks ORDER BY random();
ANALYZE spread;
SELECT unnest(ARRAY[matches(plan_of(query), 'Partial \w*Aggregate', 'a parallel plan'),
             bag_eq(query, 'SELECT id, k, start FROM starts', 'opkm_locate in parallel, on ' || source)])
FROM unnest(ARRAY['spread', '(SELECT id, k, p, i, a::text, "B", c + 0.0 AS c FROM spread)']) AS source,
     format('SELECT id, k, unnest(opkm_locate(i, r, p, k)) FROM %s AS r GROUP BY id, k', source) AS query;
SELECT is(opkm_locate(i, CASE WHEN i < 0 THEN r END, opkm_rule('a[1] < c[1]'), 1) ||
          cardinality(opkm_locate(i, CASE WHEN i < 0 THEN r END, opkm_rule('a[1] < c[1]'), 2)), '{1100}', 'only null records')
FROM (SELECT i, a, c FROM bars) AS r;

SELECT * FROM finish();
