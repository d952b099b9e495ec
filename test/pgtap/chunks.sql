-- The recipes of docs/long-series.md find what a search of the rows does, and read no more than they must.
-- test/sessions/test_chunks.py has them under other names, and among other sessions.
\ir support/setup.sql
\ir support/recipes.sql
SELECT no_plan();

CREATE TABLE readings (sensor text, ts timestamptz, value numeric, PRIMARY KEY (ts, sensor)) PARTITION BY RANGE (ts);
CREATE TABLE may PARTITION OF readings FOR VALUES FROM (MINVALUE) TO (at(744));
CREATE TABLE later PARTITION OF readings DEFAULT;
\set drop_may 'DROP TABLE may;'
\ir support/recipes_on_readings.sql
DROP TABLE readings;

-- How many rows a query takes from a table, whether or not it keeps them.
CREATE FUNCTION rows_read(query text, relation text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN (SELECT sum(((node ->> 'Actual Rows')::numeric + coalesce((node ->> 'Rows Removed by Filter')::numeric, 0))
                       * (node ->> 'Actual Loops')::numeric)
            FROM jsonb_path_query(plan, 'strict $.**') AS node WHERE node ->> 'Relation Name' = relation);
END $$;

-- Four sensors with 20 days of 480 readings, of which the last day is not stored.
CREATE TABLE readings (sensor int, ts timestamptz, value float8, PRIMARY KEY (ts, sensor));
INSERT INTO readings SELECT i % 4, at(i / 4 / 20.0), random() FROM generate_series(0, 4 * 20 * 480 - 1) AS i;
CALL pg_temp.run_example('Set up', 'int', 'float8');
CALL pg_temp.store_days('-infinity', '2013-05-19');
ANALYZE readings, days;

SELECT pg_temp.example('Search') AS search \gset
SELECT is(rows_read(:'search', 'readings'), 4 * 480.0, 'only the readings after the last stored day are read');
SELECT cmp_ok(blocks_read(:'search' || ' WHERE sensor = 2'), '<', blocks_read(:'search') / 3, 'a WHERE on the sensor fetches only its days');

CALL pg_temp.run_example('Pieces for the index');
SELECT pg_temp.search('Pieces for the index', 2, format('%L::float8[], 1', array_agg(value))) AS search
FROM (SELECT value FROM readings WHERE sensor = 2 ORDER BY ts OFFSET 790 LIMIT 24) AS rare \gset
SELECT results_eq(:'search', 'VALUES (2, at(790 / 20.0), at(813 / 20.0), 0)', 'a match that reaches into the next piece');
SELECT matches(plan_of(:'search'), 'Index Scan on pieces_vals_idx', 'the pieces'' index is used');

-- Without the page's extra bound, PostgreSQL expects a third of the readings to be new, and scans a table in this order.
CREATE TABLE shuffled AS SELECT * FROM readings ORDER BY random();
TRUNCATE readings;
INSERT INTO readings TABLE shuffled;
ANALYZE readings;
SELECT replace(substring(pg_temp.example('Set up') FROM 'VIEW all_days[^;]*'), 'GROUP BY', bound || ' GROUP BY') AS all_days
FROM page, substring(section FROM 'add `(AND [^`]*)`') AS bound WHERE bound IS NOT NULL \gset
CREATE OR REPLACE :all_days;
SELECT is(rows_read(pg_temp.example('Search'), 'readings'), 4 * 480.0, 'with the bound, only the new readings are read');

SELECT * FROM finish();
