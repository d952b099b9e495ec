-- A table of series that repeat a few motifs with faults, and searches that an index can help with.
CREATE TABLE motifs AS SELECT id, random_series(60, 3 + 20 * (id % 3)) AS motif FROM generate_series(0, 11) AS id;

CREATE FUNCTION disturbed(t int[], rate float8, null_rate float8) RETURNS int[] LANGUAGE sql AS $$
    SELECT ARRAY(SELECT CASE WHEN random() < null_rate THEN NULL WHEN random() < rate THEN floor(random() * 40)::int ELSE v END
                 FROM unnest(t) AS v)
$$;

-- Some are NULL, some empty, and some shorter than a key.
CREATE FUNCTION drawn_series(seed int) RETURNS int[] LANGUAGE sql AS $$
    SELECT disturbed(motif[1 + seed % 7 : CASE WHEN seed % 10 = 0 THEN seed / 10 % 14 ELSE 60 END], 0.03, 0.01)
    FROM motifs WHERE id = seed % 12 AND seed % 97 > 0
$$;

-- The rule that orders a pattern's first `known` positions as they are, and then only says that none falls.
CREATE FUNCTION rule_like(p int[], known int) RETURNS text LANGUAGE sql AS $$
    SELECT (SELECT string_agg('p' || i, ',') FROM generate_subscripts(p, 1) AS i) || ',' ||
           string_agg(format('p%s %s p%s', i, CASE WHEN greatest(i, j) > known THEN '<=' WHEN p[i] = p[j] THEN '=' ELSE '<' END, j), ',')
    FROM generate_subscripts(p, 1) AS i, generate_subscripts(p, 1) AS j WHERE i <> j AND p[i] <= p[j]
$$;

CREATE TABLE searches AS
SELECT i AS search, i % 4 AS k, p, opkm_rule(rule_like(p, cardinality(p) - i % 3)) AS rule
FROM generate_series(1, 60) AS i, motifs, disturbed(motif[8 : 11 + i * 7 % 44], 0.02, i % 5 / 4 * 0.05) AS p
WHERE id = i % 12;

CREATE TABLE series (id int, readings int[]);

-- Runs every search on `text`, an expression of the table. Returns the ids found, and how many plans had an index.
CREATE FUNCTION run_searches(text text, indexed bool, OUT answers text, OUT index_plans int) LANGUAGE plpgsql AS $$
DECLARE
    query text;
    ids text;
BEGIN
    PERFORM set_config('enable_seqscan', (NOT indexed)::text, true), set_config('enable_bitmapscan', indexed::text, true);
    index_plans := 0;
    FOR query IN
        SELECT format('SELECT array_agg(id ORDER BY id) FROM series WHERE opkm_contains(%s, %s, %s)', text, pattern, k)
        FROM searches, unnest(ARRAY[format('%L::int[]', p), format('%L::refcursor[]', rule)]) AS pattern
        UNION ALL
        SELECT format('SELECT array_agg(ARRAY[search, id] ORDER BY search, id) FROM searches JOIN series ON opkm_contains(%s, %s, k)',
                      text, pattern)
        FROM unnest('{p,rule}'::text[]) AS pattern
    LOOP
        EXECUTE query INTO ids;
        answers := concat(answers, ids, E'\n');
        EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO ids;
        index_plans := index_plans + (ids LIKE '%Bitmap Index Scan%')::int;
    END LOOP;
    SET LOCAL enable_seqscan = on;
    SET LOCAL enable_bitmapscan = on;
END $$;

-- Agreeing means little if few searches used the index or found anything, so that is a fault too.
CREATE FUNCTION index_verdict(text text = 'readings') RETURNS text LANGUAGE sql AS $$
    SELECT CASE WHEN indexed.answers <> scanned.answers THEN 'differs'
                WHEN indexed.index_plans < 30 OR scanned.index_plans > 0 THEN 'wrong plans'
                WHEN (SELECT count(*) FROM regexp_matches(scanned.answers, '}\n', 'g')) < 80 THEN 'finds little'
                ELSE 'agrees' END
    FROM run_searches(text, true) AS indexed, run_searches(text, false) AS scanned
$$;
