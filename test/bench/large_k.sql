\echo 'Large k: ns per element of 100,000, against scalar patience sorting of every window'

CREATE TABLE large_k AS
WITH runs AS MATERIALIZED (
    SELECT kind, m, fifth, race(ARRAY[
        entrant('SELECT patience_each(t, p, cardinality(p))', 'sum'),
        entrant('SELECT max(mismatches) FROM opkm_best(t, p, 5)', 'fifth'),
        entrant('SELECT max(mismatches) FROM opkm_best(t, p, 5)', 'fifth', 'opkm.simd', 'avx2'),
        entrant('SELECT count(*) FROM opkm_search(t, p, k)', 'count'),
        entrant('SELECT cardinality(opkm_matches_agg(v, p, k)) FROM (SELECT unnest(t)) AS rows(v)', 'count'),
        entrant('SELECT sum(mismatches) FROM opkm_search(t, p, cardinality(p))', 'sum')], t, p, fifth) AS ns
    FROM (VALUES ('walk', 128), ('walk', 256), ('walk', 1000), ('noisy signal', 160), ('noisy signal', 400)) AS cases(kind, m),
         series(kind, 100000) AS t, cut(t, m) AS p,
         LATERAL (SELECT max(mismatches) FROM opkm_best(t, p, 5)) AS best(fifth))
SELECT kind, m, fifth, ns[1] AS patience, ns[2] AS best, ns[3] AS avx2, ns[4] AS search, ns[5] AS aggregate FROM runs;

SELECT kind AS text, m, fifth AS "k of the fifth best", shown(patience) AS patience, shown(best) AS opkm_best,
       shown(avx2) AS "with avx2", shown(search) AS "opkm_search, that k", shown(aggregate) AS opkm_matches_agg,
       shown(patience / best) AS "patience / opkm_best"
FROM large_k;

INSERT INTO targets (what, ratio, at_least)
SELECT format('%s: patience sorting / opkm_best, worst case', kind), min(patience / best), CASE kind WHEN 'walk' THEN 15 ELSE 10 END
FROM large_k GROUP BY kind;
