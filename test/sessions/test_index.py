"""The index through changes, upkeep, a dump and a crash. test/pgtap/index.sql has its answers and plans."""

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
