"""Long calls can be stopped, and the session goes on. The benchmark measures how soon they stop."""

import subprocess
import time

import pytest

SET_UP = """
    CREATE TABLE large (t int[], numerics numeric[], ramp int[]);
    ALTER TABLE large ALTER t SET STORAGE EXTERNAL, ALTER numerics SET STORAGE EXTERNAL,
                      ALTER ramp SET STORAGE EXTERNAL;
    INSERT INTO large
    SELECT array_agg(hashint4(i)), array_agg(1 + hashint4(i) * 1e-30) FILTER (WHERE i <= 1000000), array_agg(i)
    FROM (SELECT generate_series(1, 2000000)) AS numbers(i);
"""
ROWS = "(SELECT generate_series(1, 400000)) AS numbers(i)"
COLUMN_ARGUMENTS = "hashint4(-i), (SELECT t[: 200000] FROM large), 190000"

# Left alone, each of these would run for longer than the tests wait.
ENDLESS = [
    "SELECT opkm_search(t, t[1:200000], 200000) FROM large",
    "SELECT opkm_search(t, t[1:200000], 200000, 'best') FROM large",
    "SELECT count(*) FROM large, opkm_matches(t, t[:1000000], 900000)",
    "SELECT opkm_contains(t, ramp[:1000000], 900000) FROM large",
    "SELECT opkm_count(t, t[:200000], 190000) FROM large",
    "SELECT opkm_best(t, t[:200000], 3) FROM large",
    f"SELECT opkm_matches_agg({COLUMN_ARGUMENTS}) FROM {ROWS}",
    f"SELECT opkm_locate(i, {COLUMN_ARGUMENTS}) FROM {ROWS}",
    "SELECT opkm_series(i, i) FROM (SELECT generate_series(1, 60000000)) AS numbers(i)",
    f"SELECT opkm_match_start({COLUMN_ARGUMENTS}) OVER () FROM {ROWS}",
    f"SELECT opkm_match_end({COLUMN_ARGUMENTS}) OVER () FROM {ROWS}",
    f"SELECT opkm_match_number({COLUMN_ARGUMENTS}) OVER () FROM {ROWS}",
    "SELECT opkm_count(t, t[:20000], 19900) FROM large",
    "SELECT opkm_count(t, opkm_rule(repeat('<= ', 63)), 50) FROM large",
    "SELECT opkm_turn(1) OVER () FROM (SELECT generate_series(1, 2000000000)) AS numbers",
]

# One compilation, window or sort. Only a check inside the call can end it before the division.
SINGLE_STEPS = [
    "opkm_count(ARRAY[1], numerics)",
    "opkm_distance(numerics, (SELECT ramp[:1000000]))",
    "cardinality(opkm_mismatches(numerics, numerics))",
    "cardinality(opkm_shape(numerics))",
    "length(opkm_sparkline(numerics))",
    "(opkm_shapes(numerics, 16)).count",
    "(opkm_turns(t::numeric[], 1e10)).pos",
]


def assert_time_out(database, queries, settings):
    script = "".join(
        f"SET statement_timeout = {50 + 40 * turn}; {query}; RESET statement_timeout;"
        "SELECT opkm_count(ARRAY[1,2,3], ARRAY[1,2]);"
        for turn, query in enumerate(queries)
    )
    assert database.lines(settings + script) == ["ERROR:  57014", "2"] * len(queries)


def test_statement_timeout(database):
    assert database.lines(SET_UP) == []
    for settings in "", "SET opkm.engine = signature;":
        assert_time_out(database, ENDLESS, settings)
    assert_time_out(database, [f"SELECT {call} / 0 FROM large" for call in SINGLE_STEPS], "")


def test_series_stops_while_it_sorts(database):
    """Gathering takes a fraction of the timeout, and sorting these keys several times as long."""
    keys = "array_fill(0, ARRAY[500]) || CASE i WHEN 1 THEN 2147483647 ELSE hashint4(i) END"
    assert database.lines(f"""
        SET statement_timeout = 500;
        SELECT cardinality(opkm_series({keys}, i)) / 0 FROM generate_series(1, 30000) AS i;
        RESET statement_timeout;
        SELECT opkm_series(-i, i) FROM generate_series(1, 2) AS i;
    """) == ["ERROR:  57014", "{2,1}"]


def test_index_build_stops_within_a_row(database):
    assert database.lines(SET_UP) == []
    assert_time_out(database, ["CREATE INDEX ON large USING gin (numerics opkm_ops (length = 4))"], "")


def test_cancel_request(database):
    assert database.lines(SET_UP) == []
    session = subprocess.Popen(
        database.command("-At", "-v", "VERBOSITY=sqlstate", "-c", ENDLESS[0], "-c", "SELECT 1"),
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8",
    )
    cancel = """SELECT pg_cancel_backend(pid) FROM pg_stat_activity
                WHERE query LIKE 'SELECT opkm_search%' AND now() - query_start > '0.3 s'"""
    for _ in range(600):
        if database.lines(cancel) == ["t"]:
            break
        time.sleep(0.1)
    else:
        pytest.fail("the search never started")
    assert session.communicate(timeout=60)[0].splitlines() == ["ERROR:  57014", "1"]
