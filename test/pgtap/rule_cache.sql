-- opkm_rule remembers its results within a query, and gives what it would without that.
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

SELECT * FROM finish();
