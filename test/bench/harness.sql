-- Times queries, checks that they agree, and holds their ratios to the targets.
\pset footer off
SET client_min_messages = warning;
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- A custom plan would copy each array argument into itself, and fold the call.
SET plan_cache_mode = force_generic_plan;

CREATE EXTENSION opkm;
LOAD 'opkm';
SELECT current_setting('server_version') AS postgresql, current_setting('opkm.simd_in_use') AS simd;

CREATE FUNCTION check_each(int[], int[], int) RETURNS int
AS '$libdir/opkm_bench', 'bench_check_each' LANGUAGE c STRICT;
CREATE FUNCTION filter_then_check(int[], int[], int) RETURNS int
AS '$libdir/opkm_bench', 'bench_filter_then_check' LANGUAGE c STRICT;
CREATE FUNCTION patience_each(int[], int[], int) RETURNS bigint
AS '$libdir/opkm_bench', 'bench_patience_each' LANGUAGE c STRICT;
CREATE FUNCTION walk(number int, length int) RETURNS int[]
AS '$libdir/opkm_bench', 'bench_walk' LANGUAGE c STRICT;
CREATE FUNCTION vector_sum(int[]) RETURNS int
AS '$libdir/opkm_bench', 'bench_vector_sum' LANGUAGE c STRICT;
CREATE FUNCTION allocated_bytes() RETURNS bigint
AS '$libdir/opkm_bench', 'bench_allocated_bytes' LANGUAGE c;

CREATE TYPE timing AS (ns float8, answer text);

-- The fastest of several runs of a query that may use t, p and k, which are in memory.
-- Every run starts the executor anew, and so compiles the pattern anew.
CREATE FUNCTION time_query(query text, t anyarray, p int[], k int) RETURNS timing
LANGUAGE plpgsql AS $$
DECLARE
    result timing;

    -- INTO sets a row limit, and under one the executor starts no parallel worker.
    statement constant text := CASE current_setting('max_parallel_workers_per_gather')
        WHEN '0' THEN '%s INTO fastest.answer'
        ELSE 'CREATE TEMP TABLE result AS %s; SELECT * FROM result INTO fastest.answer; DROP TABLE result' END;
BEGIN
    EXECUTE format($function$
        CREATE FUNCTION pg_temp.timed(t %s, p int[], k int) RETURNS timing
        LANGUAGE plpgsql AS $body$
        DECLARE
            began timestamptz := clock_timestamp();
            run_began timestamptz;
            calls int := 1;
            ns float8;
            fastest timing := ROW('infinity', NULL);
        BEGIN
            LOOP
                run_began := clock_timestamp();
                FOR i IN 1 .. calls LOOP
                    %s;
                END LOOP;
                ns := 1e9 * extract(epoch FROM clock_timestamp() - run_began) / calls;
                IF calls = 1 AND ns < 50000 THEN
                    calls := 100; -- the clock counts whole microseconds
                    CONTINUE;
                END IF;
                fastest.ns := least(fastest.ns, ns);
                EXIT WHEN clock_timestamp() - began > interval '15 ms';
            END LOOP;
            RETURN fastest;
        END $body$ $function$, pg_typeof(t), format(statement, query));
    EXECUTE 'SELECT * FROM pg_temp.timed($1, $2, $3)' INTO result USING t, p, k;
    DROP FUNCTION pg_temp.timed;
    RETURN result;
END $$;

-- A query, the settings to run it under, and the name of the answer that it must give, if any.
CREATE TYPE entrant AS (query text, answer_name text, setting text, setting_value text);

CREATE FUNCTION entrant(query text, answer_name text = NULL, setting text = NULL, value text = NULL)
RETURNS entrant LANGUAGE sql AS 'SELECT query, answer_name, setting, value';

CREATE FUNCTION counters(VARIADIC names text[]) RETURNS entrant[] LANGUAGE sql AS $$
    SELECT array_agg(CASE name
        WHEN 'check' THEN entrant('SELECT check_each(t, p, k)', 'count')
        WHEN 'filter' THEN entrant('SELECT filter_then_check(t, p, k)', 'count')
        WHEN 'sum' THEN entrant('SELECT vector_sum(t)')
        WHEN 'signature' THEN entrant('SELECT opkm_count(t, p, k)', 'count', 'opkm.engine', name)
        ELSE entrant('SELECT opkm_count(t, p, k)', 'count', 'opkm.simd', name)
    END ORDER BY place)
    FROM unnest(names) WITH ORDINALITY AS given(name, place)
$$;

-- Nanoseconds per element for each entrant. They take turns, so that a slow spell hits them all.
CREATE FUNCTION race(entrants entrant[], t anyarray, p int[], k int, elements float8 = NULL)
RETURNS float8[] LANGUAGE plpgsql AS $$
DECLARE
    fastest float8[] := '{}';
    answers jsonb := '{}';
    runner entrant;
    result timing;
    usual text;
    began timestamptz := clock_timestamp();
BEGIN
    FOR round IN 1 .. 5 LOOP
        EXIT WHEN round > 2 AND clock_timestamp() - began > interval '0.5 s' * cardinality(entrants);
        FOR i IN 1 .. cardinality(entrants) LOOP
            runner := entrants[i];
            usual := current_setting(runner.setting);
            PERFORM set_config(runner.setting, runner.setting_value, false) WHERE usual IS NOT NULL;
            result := time_query(runner.query, t, p, k);
            PERFORM set_config(runner.setting, usual, false) WHERE usual IS NOT NULL;

            fastest[i] := least(fastest[i], result.ns / coalesce(elements, cardinality(t)));
            CONTINUE WHEN runner.answer_name IS NULL;
            answers := jsonb_build_object(runner.answer_name, result.answer) || answers;
            IF result.answer IS DISTINCT FROM answers ->> runner.answer_name THEN
                RAISE '% answered %, not %', runner, result.answer, answers ->> runner.answer_name;
            END IF;
        END LOOP;
    END LOOP;
    RETURN fastest;
END $$;

-- The same for queries on tables.
CREATE FUNCTION race(elements float8, VARIADIC entrants entrant[]) RETURNS float8[]
LANGUAGE sql AS $$ SELECT race(entrants, '{}'::int[], '{}', 0, elements) $$;

-- Three significant digits.
CREATE FUNCTION shown(x float8) RETURNS numeric LANGUAGE sql AS $$
    SELECT round(x::numeric, greatest(2 - floor(log(greatest(x, 0.001)))::int, 0))
$$;

CREATE TABLE targets (id serial, what text, ratio float8, at_least float8, at_most float8);
