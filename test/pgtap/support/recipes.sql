-- Checks for the recipes of docs/long-series.md. recipes_on_readings.sql applies them.
\ir ../../recipes.sql

-- Hour 744 is the first of June 2013, the time at which the page drops old readings.
CREATE FUNCTION at(hour float8) RETURNS timestamptz LANGUAGE sql
AS $$ SELECT timestamptz '2013-05-01Z' + hour * interval '1 hour' $$;

-- The matches that the window function finds in `source`. `arguments` are a pattern of length m, and k.
CREATE FUNCTION matches_in(source text, arguments text, m int) RETURNS text LANGUAGE sql AS $$
    SELECT format('SELECT * FROM (SELECT sensor, ts, lead(ts, %s) OVER w AS last_ts, opkm_match_start(value, %s) OVER w AS mismatches
                                  FROM %s WINDOW w AS (PARTITION BY sensor ORDER BY ts)) AS windows WHERE mismatches IS NOT NULL',
                  m - 1, arguments, source)
$$;

-- Compares one of the page's searches with `source`. With k = m every window matches, so none can be lost or doubled unseen.
CREATE FUNCTION check_search(label text, source text = 'readings', heading text = 'Search', number int = 1)
RETURNS SETOF text LANGUAGE sql AS $$
    SELECT bag_eq(format('SELECT sensor, first_key, last_key, mismatches FROM (%s) AS found', pg_temp.search(heading, number, arguments)),
                  matches_in(source, arguments, m), format('%s, m = %s', label, m))
    FROM (VALUES ('ARRAY(SELECT generate_series(1, 64)), 64', 64), ($q$opkm_rule('< > <='), 0$q$, 4)) AS sought(arguments, m)
$$;

CREATE FUNCTION out_of_date() RETURNS date[] LANGUAGE plpgsql AS 'BEGIN RETURN ARRAY(TABLE stale_days); END';
