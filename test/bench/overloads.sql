\echo 'smallint[] with an int[] pattern: nanoseconds per element'

CREATE TABLE overloads AS
SELECT m, k, ns[1] AS matches, ns[2] AS count
FROM (VALUES (12, 0), (24, 1)) AS sizes(m, k), series('ten values') AS t,
     race(ARRAY[entrant('SELECT count(*) FROM opkm_matches(t, p, k)', 'count'), entrant('SELECT opkm_count(t, p, k)', 'count')],
          t::smallint[], cut(t, m), k) AS ns;

SELECT m, k, shown(matches) AS opkm_matches, shown(count) AS opkm_count FROM overloads;

INSERT INTO targets (what, ratio, at_most)
SELECT 'opkm_matches / opkm_count on smallint[] and int[], worst', max(matches / count), 1.25 FROM overloads;
