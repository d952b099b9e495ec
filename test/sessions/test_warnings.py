"""A pattern without cells on whole rows gets one warning for each call in a query, and keeps its result."""

import pytest

TABLES = """
    CREATE TABLE bars (symbol text, day int, close int) PARTITION BY HASH (day);
    CREATE TABLE bars_0 PARTITION OF bars FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE bars_1 PARTITION OF bars FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    INSERT INTO bars SELECT symbol, day, -day FROM unnest('{a,b}'::text[]) AS symbol, generate_series(1, 3) AS day;
    CREATE TYPE pair AS (a int, b int);
    CREATE TABLE pairs AS SELECT symbol, day, ROW(day, close)::pair AS pair FROM bars;
    ANALYZE;
"""
PARALLEL = """
    SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
"""
RISE = "opkm_rule('<')"
WINDOW = "OVER (PARTITION BY symbol ORDER BY day)"
WARNINGS = {
    f"SELECT opkm_locate(day, bars, {RISE}) FROM bars GROUP BY symbol": 1,
    "SELECT opkm_locate(day, s, ARRAY[1,2]) FROM (SELECT symbol, day FROM bars) AS s GROUP BY symbol": 1,
    "SELECT opkm_locate(day, s, ARRAY[1,2]) FROM (SELECT symbol, day FROM bars OFFSET 0) AS s GROUP BY symbol": 1,
    f"SELECT opkm_matches_agg(bars, {RISE} ORDER BY day) FROM bars GROUP BY symbol": 1,
    f"SELECT opkm_match_number(s, {RISE}) {WINDOW} FROM (SELECT symbol, day FROM bars) AS s": 1,
    f"SELECT opkm_match_start(bars, {RISE}) {WINDOW}, opkm_match_end(bars, {RISE}) {WINDOW} FROM bars": 2,
    f"SELECT opkm_locate(day, ROW(day, close), {RISE}) FROM bars GROUP BY symbol": 0,
    f"SELECT opkm_match_end(ROW(day, close), {RISE}) {WINDOW} FROM bars": 0,
    f"SELECT opkm_match_end(ROW(day, close), {RISE}) OVER (ORDER BY ROW(day, close)) FROM bars": 0,
    f"SELECT opkm_locate(day, ROW(day, close)::pair, {RISE}) FROM bars GROUP BY symbol": 0,
    f"SELECT opkm_locate(day, pair, {RISE}) FROM pairs GROUP BY symbol": 0,
    "SELECT opkm_locate(day, bars, opkm_rule('close[1] < close[2]')) FROM bars GROUP BY symbol": 0,
}


def warnings_in(output):
    assert "ERROR" not in output
    return output.count("WARNING:  the pattern names no column")


def test_whole_rows(database):
    database.psql(TABLES)
    assert {query: warnings_in(database.psql(query)) for query in WARNINGS} == WARNINGS
    assert database.lines(next(iter(WARNINGS))) == ["WARNING:  01000", "{1,2}", "{1,2}"]


@pytest.mark.parametrize("leader_takes_part", ["on", "off"])
def test_whole_rows_in_a_parallel_plan(database, leader_takes_part):
    database.psql(TABLES)
    database.psql("INSERT INTO bars SELECT 'c', day, day FROM generate_series(1, 5000) AS day; ANALYZE")
    query = f"SELECT opkm_locate(ROW(symbol, day), bars, {RISE}) FROM bars"
    output = database.psql(f"{PARALLEL} SET parallel_leader_participation = {leader_takes_part};"
                           f"EXPLAIN ANALYZE {query}")
    assert "Partial Aggregate" in output
    assert warnings_in(output) == 1
