"""The index through changes, upkeep, a dump and a crash. test/pgtap/index.sql has its answers and plans."""

import json
import os
import signal
import subprocess
import time

import pytest
from examples import PROJECT

SET_UP = r"""
    DO 'BEGIN PERFORM setseed(0.75); END';
    \i test/pgtap/support/series.sql
    \i test/pgtap/support/index.sql
    CREATE INDEX by_shape ON series USING gin (readings opkm_ops (length = 7))
    WITH (fastupdate = {}, gin_pending_list_limit = 64);
"""
VERDICT = "SET jit = off; SELECT index_verdict();"
INSERT = "INSERT INTO series SELECT id, drawn_series(id) FROM generate_series(1, 400) AS id;"
CHANGES = [
    INSERT,
    "UPDATE series SET readings = drawn_series(id + 1) WHERE id % 7 < 3;",
    "DELETE FROM series WHERE id % 5 = 0; VACUUM series;",
    "INSERT INTO series SELECT -id, drawn_series(id) FROM generate_series(1, 100) AS id;",
    "REINDEX INDEX by_shape;",
    "REINDEX INDEX CONCURRENTLY by_shape;",
]


@pytest.mark.parametrize("pending_list", ["on", "off"])
def test_agrees_after_each_change(database, pending_list):
    script = SET_UP.format(pending_list) + "".join(change + VERDICT for change in CHANGES)
    assert database.lines(script) == ["agrees"] * len(CHANGES)


def test_dump_keeps_the_index_and_stored_rules(database, create_database):
    assert database.lines(SET_UP.format("on") + INSERT) == []
    restored = create_database()
    dump = subprocess.check_output(["pg_dump", database.name], encoding="utf-8")
    restored.psql(dump, "-v", "ON_ERROR_STOP=1")

    rules = "SELECT rule FROM searches ORDER BY search; SELECT pg_get_indexdef('by_shape'::regclass);"
    assert restored.lines(VERDICT + rules) == ["agrees", *database.lines(rules)]


def test_owner_indexes_in_any_schema(create_database):
    create_database().psql("CREATE ROLE owner LOGIN")
    assert create_database("OWNER owner").lines("""
        CREATE SCHEMA tools; CREATE EXTENSION opkm SCHEMA tools; SET search_path = ''; SET enable_seqscan = off;
        CREATE TABLE public.series AS SELECT ARRAY[1,5,2,6,3,7,4,8,0] AS t;
        CREATE INDEX by_shape ON public.series USING gin (t tools.opkm_ops);
        BEGIN;
        SELECT count(*) FROM public.series WHERE tools.opkm_contains(t, (SELECT ARRAY[1,5,2,6,3,7,4,8]));
        SELECT pg_stat_get_xact_numscans('public.by_shape'::regclass);
    """, user="owner") == ["1", "1"]


@pytest.mark.parametrize("rows, deleted", [
    (60000, "id <= 12000"), (60000, "id <= 55000"), (60000, "id > 25000"), (60000, "id % 2 = 0"),
    (200000, "id <= 180000 AND id % 100 > 0"),
])
def test_estimates_follow_deletions(database, rows, deleted):
    """The shapes are in all but a few rows, in a tenth of them, and in a few hundred."""
    estimates = "".join(
        f"EXPLAIN (ANALYZE, FORMAT JSON) SELECT FROM series WHERE opkm_contains(t, ARRAY{pattern});"
        for pattern in ([1, 2, 3, 4], [4, 3, 2, 1], [1, 3, 2, 4])
    )
    output = database.psql(f"""
        CREATE TABLE series AS
        SELECT id, CASE WHEN id % 199 = 0 THEN ARRAY[1,3,2,4] WHEN id % 9 = 0 THEN ARRAY[4,3,2,1]
                        ELSE ARRAY[1,2,3,4] END AS t
        FROM generate_series(1, {rows}) AS id;
        CREATE INDEX ON series USING gin (t opkm_ops (length = 4));
        DELETE FROM series WHERE {deleted};
        VACUUM ANALYZE series;
        SET max_parallel_workers_per_gather = 0;
    """ + estimates, "-At")
    plans = [explained[0]["Plan"] for explained in json.loads("[" + output.replace("]\n[", "],[") + "]")]
    assert [1 / 3 < plan["Plan Rows"] / plan["Actual Rows"] < 3 for plan in plans] == [True] * 3, plans


def test_plan_reads_its_pattern_once(database):
    """The pattern's type counts its comparisons, in a sequence."""
    lines = database.lines("""
        CREATE SEQUENCE comparisons;
        CREATE TYPE counted AS (v int);
        CREATE FUNCTION compare(counted, counted) RETURNS int LANGUAGE sql
        AS 'SELECT btint4cmp($1.v, $2.v) FROM nextval(''comparisons'')';
        CREATE FUNCTION below(counted, counted) RETURNS bool LANGUAGE sql AS 'SELECT $1.v < $2.v';
        CREATE OPERATOR < (LEFTARG = counted, RIGHTARG = counted, FUNCTION = below);
        CREATE OPERATOR CLASS counted_ops DEFAULT FOR TYPE counted USING btree AS OPERATOR 1 <, FUNCTION 1 compare;

        CREATE TABLE series (id int, t int[]) PARTITION BY LIST (id);
        SELECT format('CREATE TABLE series_%s PARTITION OF series FOR VALUES IN (%1$s)', id)
        FROM generate_series(1, 20) AS id \\gexec
        CREATE INDEX ON series USING gin (t opkm_ops);
        SELECT ARRAY(SELECT ROW(hashint4(i))::counted FROM generate_series(1, 20) AS i) AS pattern \\gset

        SELECT opkm_count(ARRAY[1], :'pattern'::counted[]);
        SELECT currval('comparisons');
        PREPARE search AS SELECT FROM series WHERE opkm_contains(t, :'pattern'::counted[]);
        EXECUTE search;
        SELECT currval('comparisons');
    """)
    assert lines == ["0", lines[1], str(2 * int(lines[1]))]


@pytest.mark.skipif(not os.path.exists("/proc/self/status"), reason="reads the peak of memory from Linux")
@pytest.mark.parametrize("k", ["0", "(SELECT 0)"])
def test_plan_keeps_no_pattern_for_each_partition(database, k):
    """The pattern has 1 MB. PostgreSQL itself would copy it for each partition of a parallel plan."""
    peak = r"SELECT substring(pg_read_file('/proc/self/status') FROM 'VmHWM:\s*(\d+)')::int / 1024;"
    search = f"SELECT FROM series WHERE opkm_contains(t, array_fill(1, ARRAY[250000]), {k})"
    one, fifty = map(int, database.lines(f"""
        CREATE TABLE series (id int, t int[]) PARTITION BY LIST (id);
        SELECT format('CREATE TABLE series_%s PARTITION OF series FOR VALUES IN (%1$s)', id)
        FROM generate_series(1, 50) AS id \\gexec
        CREATE INDEX ON series USING gin (t opkm_ops);
        SET enable_bitmapscan = off; SET max_parallel_workers_per_gather = 0; SET jit = off;
        {search} AND id = 1; {peak} {search}; {peak}
    """))
    assert fifty - one < 20


def test_plan_looks_each_key_up_once(database):
    """The index is one page, so each look is one fetch."""
    fetches = "SELECT pg_stat_get_xact_blocks_fetched('by_shape'::regclass);"
    plan = "DO $$ BEGIN EXECUTE 'EXPLAIN SELECT FROM series WHERE opkm_contains(t, ARRAY{})'; END $$;"
    patterns = [3, 8, 1, 5, 7, 2, 6, 4], [3, 8, 1, 5, 7, 2, 6, 4, 9, 0, 11]
    counts = database.lines("""
        CREATE TABLE series AS SELECT ARRAY[1,2,3,4,5,6,7,8] AS t;
        CREATE INDEX by_shape ON series USING gin (t opkm_ops);
        SET enable_seqscan = off;
        BEGIN;
    """ + fetches + fetches.join(map(plan.format, patterns)) + fetches)
    start, one_key, four_keys = map(int, counts)
    assert (four_keys - one_key) - (one_key - start) == 3


def test_error_in_a_worker_ends_the_query(database):
    """The leader spends its time reading patterns for the index, so that is where a worker's error arrives."""
    search = "SELECT count(*) FROM patterns JOIN series ON opkm_contains(t, p) WHERE 1 / (n - {}) < 5;"
    lines = database.lines(f"""
        CREATE TABLE series AS
        SELECT id, ARRAY(SELECT hashint4(100 * id + i) FROM generate_series(1, 100) AS i) AS t
        FROM generate_series(1, 3000) AS id;
        CREATE INDEX ON series USING gin (t opkm_ops);
        CREATE TABLE patterns AS SELECT id AS n, t[: 80]::text[] AS p FROM series;
        ANALYZE;
        SET max_parallel_workers_per_gather = 1; SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
        SET min_parallel_table_scan_size = 0; SET jit = off; SET statement_timeout = '10s';
        EXPLAIN (COSTS OFF) {search.format(0)}
    """ + "".join(search.format(1000 + 97 * attempt) for attempt in range(20)))
    plan, errors = " ".join(lines[:-20]), lines[-20:]
    assert "Gather" in plan and "Bitmap Index Scan" in plan
    assert errors == ["ERROR:  22012"] * 20


def wait_for(database, query, lines):
    for _ in range(600):
        done = subprocess.run(database.command("-Atc", query), capture_output=True, encoding="utf-8")
        if done.stdout.splitlines() == lines:
            return
        time.sleep(0.1)
    pytest.fail(f"{query} never gave {lines}")


@pytest.mark.parametrize("pending_list", ["on", "off"])
def test_agrees_after_a_kill_during_writes(database, pending_list):
    assert database.lines(SET_UP.format(pending_list) + """
        CREATE UNLOGGED TABLE lost_in_a_crash AS SELECT 1;
        CREATE PROCEDURE write() LANGUAGE plpgsql AS $$
        BEGIN
            FOR batch IN 0 .. 2000 LOOP
                INSERT INTO series SELECT id, drawn_series(id) FROM generate_series(20 * batch, 20 * batch + 19) AS id;
                UPDATE series SET readings = drawn_series(id + batch) WHERE id % 40 = batch % 40;
                COMMIT;
            END LOOP;
        END $$;
    """) == []
    writer = subprocess.Popen(database.command("-At", "-c", "SELECT pg_backend_pid()", "-c", "CALL write()"),
                              cwd=PROJECT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, encoding="utf-8")
    backend = int(writer.stdout.readline())
    wait_for(database, "SELECT count(*) >= 400 FROM series", ["t"])

    # The server answers a killed backend by ending all others, and recovering from its log.
    os.kill(backend, signal.SIGKILL)
    assert writer.wait(timeout=60) != 0
    wait_for(database, "SELECT count(*) FROM lost_in_a_crash", ["0"])
    assert database.lines(VERDICT + INSERT + VERDICT + "VACUUM series;" + VERDICT) == ["agrees"] * 3
