"""Long calls can be stopped, and the session goes on. The benchmark measures how soon they stop."""

import subprocess
import time

import pytest

CANCELLED = "ERROR:  57014"
DIVISION_BY_ZERO = "ERROR:  22012"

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
    "SELECT opkm_find(ramp, t, t[:200000], 200000, 'best') FROM large",
    "SELECT opkm_closest(ramp, t, t[:200000], 3) FROM large",
    # Every window ties, so the time goes into correlations.
    "SELECT opkm_closest(ramp, ramp, ramp[:20000]) FROM large",
    f"SELECT opkm_matches_agg({COLUMN_ARGUMENTS}) FROM {ROWS}",
    f"SELECT opkm_locate(i, {COLUMN_ARGUMENTS}) FROM {ROWS}",
    f"SELECT opkm_match_start({COLUMN_ARGUMENTS}) OVER () FROM {ROWS}",
    f"SELECT opkm_match_end({COLUMN_ARGUMENTS}) OVER () FROM {ROWS}",
    f"SELECT opkm_match_number({COLUMN_ARGUMENTS}) OVER () FROM {ROWS}",
]

# These end by themselves, and the executor would then notice the timeout. So a division by zero comes first.
# The slice fetches all of t beforehand, because each fetch of a stored block would check for interrupts too.
LONG = [
    "SELECT opkm_count(t[:], t[:20000], 19900) / 0 FROM large",
    "SELECT opkm_count(t[:], opkm_rule(repeat('<= ', 63)), 50) / 0 FROM large",
]

# One compilation, window or sort. The timeout can also strike while the stored array is fetched, so
# test_single_step_checks_for_interrupts makes sure that each call has a check of its own.
SINGLE_STEPS = [
    "(opkm_find(numerics, t[:1000000], ARRAY[1,2], allow_duplicates => true)).length",
    "(opkm_closest(numerics, t[:1000000], ARRAY[1,2], allow_duplicates => true)).length",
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
        f"SET statement_timeout = {50 + 40 * (turn % 7)}; {query}; RESET statement_timeout;"
        "SELECT opkm_count(ARRAY[1,2,3], ARRAY[1,2]);"
        for turn, query in enumerate(queries)
    )
    assert database.lines(settings + script) == [CANCELLED, "2"] * len(queries)


def test_statement_timeout(database):
    assert database.lines(SET_UP) == []
    for settings in "", "SET opkm.engine = signature;":
        assert_time_out(database, ENDLESS + LONG, settings)
    assert_time_out(database, [f"SELECT {call} / 0 FROM large" for call in SINGLE_STEPS], "")


def test_single_step_checks_for_interrupts(database):
    """
    In the second row, the call's argument cancels the query, and the call's result is divided by zero. The
    first row fills the caches, since reading a catalog checks too. cardinality, which has no check, is the control.
    """
    calls = ["cardinality(V)", "opkm_count(ARRAY[1], V)", "opkm_distance(V, ARRAY[1,2,3])",
             "cardinality(opkm_mismatches(V, ARRAY[1,2,3]))", "cardinality(opkm_shape(V))",
             "length(opkm_sparkline(V))", "(opkm_shapes(V, 2)).count", "(opkm_turns(V)).pos",
             "(opkm_find(ARRAY[3,1,2], V, ARRAY[1])).length", "(opkm_closest(ARRAY[3,1,2], V, ARRAY[1])).length"]
    argument = "ARRAY[1, 1 + 1e-30, coalesce(pg_cancel_backend(pid)::int, 0)]"
    rows = "(VALUES (NULL, 1), (pg_backend_pid(), 0)) AS rows(pid, divisor)"
    script = "".join(f"SELECT {call.replace('V', argument)} / divisor FROM {rows};" for call in calls)
    assert database.lines(script) == [DIVISION_BY_ZERO] + [CANCELLED] * (len(calls) - 1)


def test_series_stops_while_it_sorts(database):
    """Gathering takes a fraction of the timeout, and sorting these keys several times as long."""
    keys = "array_fill(0, ARRAY[500]) || CASE i WHEN 1 THEN 2147483647 ELSE hashint4(i) END"
    assert database.lines(f"""
        SET statement_timeout = 500;
        SELECT cardinality(opkm_series({keys}, i)) / 0 FROM generate_series(1, 30000) AS i;
        RESET statement_timeout;
        SELECT opkm_series(-i, i) FROM generate_series(1, 2) AS i;
    """) == [CANCELLED, "{2,1}"]


def test_series_stops_while_it_builds_its_result(database):
    """The first aggregate's final function cancels the query, after the executor has passed the last row."""
    query = "SELECT cancel_at_end(pg_backend_pid()), cardinality({}) / 0 FROM generate_series(1, 1000) AS i;"
    assert database.lines(
        "CREATE AGGREGATE cancel_at_end(int) (SFUNC = int4larger, STYPE = int, FINALFUNC = pg_cancel_backend);"
        + query.format("array_agg(i)") + query.format("opkm_series(i, i)")
    ) == [DIVISION_BY_ZERO, CANCELLED]


def test_turn_stops_while_it_reads_ahead(database):
    """In a constant series, the first call reads all rows. Reading row 500 cancels the query; lead stops there."""
    value = "CASE i WHEN 500 THEN pg_cancel_backend(pg_backend_pid())::int ELSE 1 END"
    query = "SELECT ({} OVER () IS NULL)::int / 0 FROM generate_series(1, 1000) AS i;"
    assert database.lines(
        query.format(f"lead({value}, 499)") + query.format(f"opkm_turn({value})")
    ) == [DIVISION_BY_ZERO, CANCELLED]


def test_index_build_stops_within_a_row(database):
    """
    In the last row, computing the second column cancels the build and gives an array of two dimensions. GIN
    takes the keys of each column in turn, so that array's error comes first unless the first column's class
    checks for interrupts. The row before fills the caches, since reading a catalog checks too.
    """
    index = "CREATE INDEX ON two_rows USING gin (t {}, (CASE WHEN cancel(pid) THEN ARRAY[t] ELSE t END) opkm_ops);"
    assert database.lines("""
        CREATE FUNCTION cancel(int) RETURNS bool IMMUTABLE STRICT LANGUAGE internal AS 'pg_cancel_backend';
        CREATE TABLE two_rows AS SELECT ARRAY(SELECT generate_series(1, 100)) AS t, pid
                                 FROM unnest(ARRAY[NULL, pg_backend_pid()]) AS pid;
    """ + index.format("array_ops") + index.format("opkm_ops")) == ["ERROR:  2202E", CANCELLED]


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
    assert session.communicate(timeout=60)[0].splitlines() == [CANCELLED, "1"]
