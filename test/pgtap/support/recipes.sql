-- Checks for the recipes of docs/long-series.md. recipes_on_readings.sql applies them.
\ir ../../recipes.sql

-- Reading 744 is the first of June 2013, the time at which the page's examples cut.
CREATE FUNCTION at(reading float8) RETURNS timestamptz LANGUAGE sql
AS $$ SELECT timestamptz '2013-05-01Z' + reading * interval '1 hour' $$;

-- With k = m every window is an occurrence, so that none can be lost or doubled unseen.
CREATE TABLE sought (pattern text, k int);
INSERT INTO sought VALUES
    (format('%L::int[]', ARRAY(SELECT generate_series(1, 64))), 64), ('ARRAY[1]', 0), ('ARRAY[3,8,1,5,7,2,6,4]', 2),
    ($$opkm_rule('< > <=')$$, 0), ($$opkm_rule('x[1] < x[64]')$$, 0),
    ($$opkm_rule('< < < < < < < < <')$$, 0), ($$'{1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17}'$$, 1);

-- The occurrences that opkm_locate finds in `source`, with the end and the distance of each.
CREATE FUNCTION located(source text, pattern text, k int) RETURNS text LANGUAGE sql AS $$
    SELECT format($query$
        SELECT sensor, ts, last_ts, mismatches
        FROM (SELECT sensor, unnest(opkm_locate(ts, value, %2$s, %3$s)) AS ts FROM %1$s GROUP BY sensor) AS starts
        JOIN (SELECT sensor, ts, lead(ts, cardinality(coalesce(%2$s)::text[]) - 1) OVER w AS last_ts,
                     opkm_match_start(value, %2$s, %3$s) OVER w AS mismatches
              FROM %1$s WINDOW w AS (PARTITION BY sensor ORDER BY ts)) AS windows USING (sensor, ts)$query$,
        source, pattern, k)
$$;

CREATE FUNCTION check_find(label text, source text = 'readings', condition text = 'true') RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT bag_eq(format('SELECT sensor, first_ts, last_ts, mismatches FROM find(%s, %s) WHERE %s', pattern, k, condition),
                  located(source, pattern, k), format('%s: %s', label, left(pattern, 30)))
    FROM sought
$$;

CREATE FUNCTION check_series(label text, search text, source text = 'readings') RETURNS SETOF text LANGUAGE sql AS $$
    SELECT bag_eq(replace(rtrim(search, E';\n'), 'ARRAY[1,2,4,6,8,7,5,3], 1', format('%s, %s', pattern, k)),
                  located(source, pattern, k), format('%s: %s', label, left(pattern, 30)))
    FROM (TABLE sought UNION ALL SELECT 'ARRAY(SELECT generate_series(1, 500))', 500) AS patterns
$$;

-- How many rows a query takes from the tables whose names match, whether or not it keeps them.
CREATE FUNCTION rows_read(query text, tables text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN (SELECT sum(((node ->> 'Actual Rows')::numeric + coalesce((node ->> 'Rows Removed by Filter')::numeric, 0))
                       * (node ->> 'Actual Loops')::numeric)
            FROM jsonb_path_query(plan, 'strict $.**') AS node WHERE node ->> 'Relation Name' ~ tables);
END $$;
