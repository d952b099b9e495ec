\echo 'One stored array of 2 million int4: milliseconds; m = 8, k = 1'

CREATE TABLE stored (kind text, by_default int[], external int[], pattern int[]);
ALTER TABLE stored ALTER external SET STORAGE EXTERNAL;
INSERT INTO stored
SELECT kind, t, t, cut(t, 8, 0.0001)
FROM unnest('{walk,ten values}'::text[]) AS kind, series(kind, 2000000) AS t;

CREATE TABLE fetches AS
SELECT kind, storage, bytes, race(1e6, VARIADIC ARRAY(
    SELECT entrant(format('SELECT %s FROM stored WHERE kind = %L', format(call, field), kind), answer)
    FROM (VALUES ('%I[2000000]', NULL), ('opkm_count(%I, pattern, 1)', 'count'),
                 ('opkm_contains(%I, pattern, 1)', NULL), ('check_each(%I, pattern, 1)', 'count')
         ) AS calls(call, answer))) AS ms
FROM stored, LATERAL (VALUES ('default', 'by_default', pg_column_size(by_default)),
                             ('EXTERNAL', 'external', pg_column_size(external))
                     ) AS forms(storage, field, bytes);

SELECT kind AS text, storage, shown(bytes / 1e6) AS "MB", shown(ms[1]) AS "t[n]",
       shown(ms[2]) AS opkm_count, shown(ms[3]) AS "opkm_contains, early hit"
FROM fetches;

INSERT INTO targets (what, ratio, at_most)
SELECT 'stored array: opkm_count / t[n], worst case', max(ms[2] / ms[1]), 2 FROM fetches;
