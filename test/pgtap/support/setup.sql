-- Starts a test file: a transaction that is never committed, the extensions, and the brute force.
BEGIN;
SET client_min_messages = warning;
SET jit = off;
CREATE EXTENSION pgtap;
CREATE EXTENSION opkm;
\ir brute_force.sql
\ir series.sql
DO 'BEGIN PERFORM setseed(0.25); END';

CREATE FUNCTION plan_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    line text;
    lines text := '';
BEGIN
    FOR line IN EXECUTE 'EXPLAIN (VERBOSE) ' || query LOOP
        lines := lines || line || E'\n';
    END LOOP;
    RETURN lines;
END $$;

CREATE FUNCTION blocks_read(query text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    explained json;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO explained;
    RETURN (explained #>> '{0,Plan,Shared Hit Blocks}')::int + (explained #>> '{0,Plan,Shared Read Blocks}')::int;
END $$;

CREATE PROCEDURE favour_parallel_plans() LANGUAGE sql AS $$
    SET parallel_setup_cost = 0;
    SET parallel_tuple_cost = 0;
    SET min_parallel_table_scan_size = 0;
    SET max_parallel_workers_per_gather = 3;
$$;
