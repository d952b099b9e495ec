-- opkm_rule keeps its results in the query's cache, and gives what it would without that.
\ir support/setup.sql
SELECT no_plan();

-- Their long names overfill the cache. Some of the texts are compressed.
CREATE TABLE rules AS
SELECT format('%s < n%s', name, id) AS rule, ARRAY[name, format('%s<n%s', name, id)] AS elements
FROM generate_series(1, 3000) AS id, repeat('a', 1 + id) AS name;

SELECT is(count(*) FILTER (WHERE opkm_rule(rule)::text[] = elements), 9000::bigint, label)
FROM (VALUES ('each rule three times in a row', 'rule'), ('a few in turn', 'few'), ('all in turn', 'round')) AS orders(label, key),
     LATERAL (SELECT * FROM rules, generate_series(1, 3) AS round
              ORDER BY CASE key WHEN 'rule' THEN length(rule) WHEN 'few' THEN length(rule) / 10 * 3 + round ELSE round END) AS calls
GROUP BY label;

-- The cache's memory shows what it holds: one item for each distinct rule, up to work_mem.
SELECT current_setting('server_version_num')::int >= 140000 AS can_measure \gset
\if :can_measure
CREATE FUNCTION cached_items(OUT count bigint, OUT bytes numeric) LANGUAGE plpgsql AS $$
BEGIN
    SELECT count(*), sum(total_bytes) FROM pg_backend_memory_contexts WHERE name = 'opkm cached item' INTO count, bytes;
END $$;
SELECT is((cached_items()).count, 7::bigint, 'seven rules in turn are parsed once each')
FROM generate_series(1, 700) AS i HAVING count(opkm_rule(format('a < b%s', i % 7))) = 700;
SET work_mem = '1MB';
SELECT ok((cached_items()).bytes BETWEEN 0.8 * 2 ^ 20 AND 1.05 * 2 ^ 20, 'many rules fill work_mem, and no more')
FROM rules HAVING count(opkm_rule(rule)) = 3000;
\else
SELECT skip('pg_backend_memory_contexts came with PostgreSQL 14', 2);
\endif

SELECT * FROM finish();
