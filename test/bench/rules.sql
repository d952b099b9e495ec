\echo 'Rules: ns per element of 1 million int4, against an array pattern of that length, cut from the text'

-- The signature engine checks a rule window by window, and so checks the answer.
CREATE TABLE by_rule AS
WITH runs AS MATERIALIZED (
    SELECT kind, name, k, opkm_count(t, rule, k) / 1e4 AS percent,
           race(counters('auto', 'filter') || ARRAY[entrant(query, 'rule'), entrant(query, 'rule', 'opkm.engine', 'signature')],
                t, cut(t, cardinality(rule)), k) AS ns
    FROM unnest('{noise,walk}'::text[]) AS kind, series(kind) AS t,
         (VALUES ('fourteen alternating', opkm_rule('< > < > < > < > < > < > <')),
                 ('head and shoulders', opkm_rule('left > b < head > d < right, head > left, head > right'))) AS rules(name, rule),
         generate_series(0, 2) AS k, format('SELECT opkm_count(t, %L::refcursor[], k)', rule) AS query)
SELECT kind, name, k, percent, ns[3] AS rule, ns[1] AS pattern, ns[4] AS singly FROM runs;

SELECT kind AS text, name, k, shown(percent) AS "% matching", shown(rule) AS rule, shown(pattern) AS "array pattern",
       shown(singly) AS "window by window", shown(rule / pattern) AS ratio
FROM by_rule ORDER BY name, k, kind;

INSERT INTO targets (what, ratio, at_most)
SELECT format('rule / array pattern, k = %s, worst case', k), max(rule / pattern), CASE k WHEN 0 THEN 3 ELSE 10 END
FROM by_rule GROUP BY k ORDER BY k;
