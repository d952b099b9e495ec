-- Gives the examples of docs/long-series.md by their headings, so that what runs is the page's own SQL.
\set page `cat docs/long-series.md`
CREATE TEMP TABLE page AS SELECT section FROM regexp_split_to_table(:'page', E'\n#+ ') AS section;

CREATE FUNCTION pg_temp.example(heading text, number int = 1) RETURNS text LANGUAGE sql AS $$
    SELECT rtrim(split_part(split_part(section, E'```sql\n', number + 1), '```', 1), E';\n')
    FROM page WHERE starts_with(section, heading || E'\n')
$$;

-- An example that searches, with another pattern and k in `arguments`.
CREATE FUNCTION pg_temp.search(heading text, number int, arguments text) RETURNS text LANGUAGE sql AS $$
    SELECT regexp_replace(pg_temp.example(heading, number), 'ARRAY\[1,2,4,6,8,7,5,3\], \d', arguments, 'g')
$$;

-- Runs an example that creates objects, for readings whose sensor and value have these types.
CREATE PROCEDURE pg_temp.run_example(heading text, sensor text = 'text', value text = 'numeric') LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE replace(replace(pg_temp.example(heading), 'sensor text', 'sensor ' || sensor), 'numeric', value);
END $$;

-- Runs the statements between the page's BEGIN and COMMIT, in the caller's transaction.
CREATE PROCEDURE pg_temp.store_days(first_day date, last_day date) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE replace(replace(substring(pg_temp.example('Store days') FROM 'BEGIN;(.*)COMMIT'),
                            ':''first_day''', quote_literal(first_day)), ':''last_day''', quote_literal(last_day));
END $$;
