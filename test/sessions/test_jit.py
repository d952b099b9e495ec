"""No JIT setting changes an answer or ends the session."""

import itertools

import pytest

QUERY = """
    SELECT opkm_distance(a, ARRAY[1,2,3]), opkm_mismatches(a, ARRAY[1,2,3]), opkm_count(a, ARRAY[1,2]),
           opkm_contains(a, ARRAY[2,1]), opkm_shape(a), opkm_sparkline(a), opkm_matches(a, ARRAY[1,2]),
           opkm_match_end(a[1], ARRAY[1]) OVER (), opkm_locate(a[1], a[2], ARRAY[1]), opkm_matches_agg(a[1], ARRAY[1])
    FROM series GROUP BY a;
"""


@pytest.mark.parametrize("inline, optimize", itertools.product([0, -1], repeat=2))
def test_forced_jit(database, inline, optimize):
    if database.lines("SELECT pg_jit_available()") != ["t"]:
        pytest.skip("this server has no JIT")
    settings = f"""
        CREATE TABLE series AS SELECT ARRAY[1,3,0] AS a;
        SET jit_above_cost = 0; SET jit_inline_above_cost = {inline}; SET jit_optimize_above_cost = {optimize};
    """
    assert database.lines(settings + QUERY) == ["1|{3}|1|t|{2,3,1}|▅█▁|1|0|{1}|{1}"]
