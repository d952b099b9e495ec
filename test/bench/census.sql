\echo 'The census: ns per element of 1 million int4, against the filter baseline searching for one shape'

CREATE TABLE census AS
WITH runs AS MATERIALIZED (
    SELECT kind, length, race(ARRAY[
        entrant('SELECT sum(count) FROM opkm_shapes(t, cardinality(p))'),
        entrant('SELECT filter_then_check(t, p, k)', 'count'),
        entrant('SELECT count FROM opkm_shapes(t, cardinality(p)) WHERE shape = opkm_shape(p)', 'count')], t, cut(t, length), 0) AS ns
    FROM unnest('{noise,walk,ten values}'::text[]) AS kind, series(kind) AS t, unnest('{3,5,7}'::int[]) AS length)
SELECT kind, length, ns[1] AS shapes, ns[2] AS filter FROM runs;

SELECT kind AS text, length, shown(shapes) AS opkm_shapes, shown(filter) AS filter FROM census ORDER BY length, kind;

INSERT INTO targets (what, ratio, at_most)
SELECT 'opkm_shapes / filter, length 5, worst case', max(shapes / filter), 2 FROM census WHERE length = 5;
