"""The cookbook's own queries, on the inputs that its words name and on others that are easy to get wrong."""

import itertools
import random
import re
from datetime import date, timedelta

import pytest
from examples import PROJECT, examples_in

COOKBOOK = PROJECT / "docs" / "cookbook.md"
# Within the dates that the recipes ask for.
DAY_ZERO = date(2012, 7, 1)


def recipe(heading, number=0):
    return examples_in(COOKBOOK, "sql", heading)[number].code


def edited(query, old, new):
    assert query.count(old) == 1
    return query.replace(old, new)


def unlimited(query):
    return re.sub(r" LIMIT \d+", "", query)


@pytest.fixture
def run(database):
    """Runs a query with the given values as the weather, stored in reverse. Dates come back as row numbers."""
    table = "CREATE TABLE weather (day date PRIMARY KEY, rain numeric, high numeric, low numeric, wind numeric);"
    setup = edited(recipe("Cookbook"), "\\i test/data/load.sql", table)
    assert database.lines(edited(setup, "CREATE EXTENSION opkm;", "")) == []

    def row_number(found):
        return str((date.fromisoformat(found[0]) - DAY_ZERO).days)

    def run_on(values, query):
        lines = database.lines(f"""
            BEGIN;
            INSERT INTO weather SELECT date '{DAY_ZERO}' + i::int, v, v, v, v
            FROM unnest('{{{values}}}'::numeric[]) WITH ORDINALITY AS given(v, i) ORDER BY i DESC;
            {query}
            ROLLBACK;""")
        return [re.sub(r"\d{4}-\d\d-\d\d", row_number, line) for line in lines]

    return run_on


CASES = {
    "Four of five readings rising": {"1,2,9,3,4": ["1"], "3,4,1,2,5": []},
    "A trend that skips repeats": {
        "7,6,6,5,4,3,2,1": ["1"], "4,4,4,4,4,4,4": [], "6,6,5,4,3,2,1": [], "7,6,5,NULL,4,3,2,1": []},
    "The longest streak that never falls": {"1,5,NaN,2": ["1|{1,5}"]},
    "A shape in two columns at once": {"1,2,3,4,5": ["1"], "1,2,3,3,5": []},
    "Nine closes, each under the close four rows before": {
        "9,19,9,19,8,18,8,18,7,17,7,17,6": ["5|{9,19,9,19,8,18,8,18,7,17,7,17,6}"],
        "9,19,9,19,8,18,8,18,7,17,7,17,7": []},
    "A V of any width": {"100,200,100,50,100": ["2|4|5"], "1,2,3": [], "3,2,1": [], "3,1,1,3": ["1|2|4"]},
    "V and W, as in MATCH_RECOGNIZE": {
        "3,1,1,3": [], "5,4,4,2,6": ["V|3|5"], "100,200,100,50,100": ["V|2|5"],
        "5,3,1,4,2,3,6": ["V|1|4", "W|1|7", "V|4|7"], "5,1,4,4,2,6": ["V|1|3", "V|4|6"],
        "3,2,NULL,1,2": [], "3,1,2,NaN": ["V|1|3"]},
    "Head and shoulders": {
        "0,20,10,30,10,20,0": ["1"], "20,10,30,10,20,0": [], "18,20,10,30,10,20,0": [], "0,20,10,30,10,20": [],
        "0,20,10,30,10,40,0": []},
    "When a figure is known": {
        "0,20,10,30,10,20,19,0": ["1|6|8|{0,20,10,30,10,20}"], "20,10,30,10,20,0": [], "0,20,10,30,10,20,19": []},
}


@pytest.mark.parametrize("heading", CASES)
def test_recipe_on_small_series(run, heading):
    assert {values: run(values, unlimited(recipe(heading))) for values in CASES[heading]} == CASES[heading]


def test_v_and_w_agree_with_a_regular_expression_over_the_steps(run):
    values = random.Random(1).choices([*range(6), *range(6), "NULL", "NaN"], k=600)
    steps = "".join("?" if isinstance(a, str) or isinstance(b, str) else "=UD"[(a < b) - (a > b)]
                    for a, b in zip(values, values[1:]))
    expected = sorted((found.start() + 1, figure, found.end(1) + 1)
                      for figure, legs in [("V", "D+U+"), ("W", "D+U+D+U+")]
                      for found in re.finditer(f"(?<!D)(?=({legs}))", steps))

    assert {figure for _, figure, _ in expected} == {"V", "W"}
    assert run(",".join(map(str, values)), unlimited(recipe("V and W, as in MATCH_RECOGNIZE"))) == [
        f"{figure}|{first}|{last}" for first, figure, last in expected]


@pytest.mark.parametrize("values, runs", [("1,1,1,NULL,1,1,1", ["a|1|7|1"]), ("NaN,NaN,NaN,NaN,NaN,NaN", [])])
def test_a_sensor_is_stuck_only_on_readings(database, values, runs):
    lines = database.lines(edited(recipe("A stuck sensor"), "1,1,1,NaN,1,1,1", values))
    assert lines == runs + ["c|1|6|2", "c|7|12|7"]


def test_one_mismatch_cannot_tell_a_dropout_from_a_change(database):
    query = edited(edited(recipe("A stuck sensor"), "0, 'merge'", "1, 'merge'"), " WHERE value <> 'NaN'", "")
    assert database.lines(query) == ["a|1|7|1", "b|1|6|1", "c|1|12|2"]


def test_names_take_positions_by_first_appearance(run):
    chain, head = "a < left > b < head > c < right > d", "left < head > right"
    query = edited(recipe("Head and shoulders"), f"{chain}, {head}", f"{head}, {chain}")
    assert run("0,20,10,30,10,20,0", query) == []


def test_an_alert_can_ignore_the_newest_reading(run):
    query = edited(recipe("Is it happening now?"), "2015-12-20", str(DAY_ZERO))
    lines = run("4,3,2,9", recipe("Many series in one table") + query)
    assert lines[-3:] == ["high|4|t", "low|4|t", "wind|4|t"]


def test_orderings_that_a_rise_of_five_accepts(database):
    orderings = ",".join(f"(ARRAY{list(ranks)})" for ranks in itertools.permutations(range(5)))
    assert database.lines(f"""
        SELECT count(*) FROM (VALUES {orderings}) AS orderings(ranks), generate_series(0, 2) AS k
        WHERE opkm_contains(ranks, ARRAY[1,2,3,4,5], k) GROUP BY k ORDER BY k""") == ["1", "17", "78"]


@pytest.mark.parametrize("values, fall", [("900,NULL,5", "{1}"), ("1,5,NaN,2", "{2}"), ("1,5,NaN,7", "{}")])
def test_a_column_without_its_missing_values_shows_the_step(run, values, fall):
    query = "SELECT opkm_locate(day, value, ARRAY[2,1]) FROM (SELECT day, high AS value FROM weather) AS readings"
    assert run(values, f"{query}; {query} WHERE value <> 'NaN';") == ["{}", fall]


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "America/Havana", "Pacific/Auckland"])
def test_the_calendar_keeps_every_reading_at_a_clock_change(database, zone):
    assert database.lines(f"SET TimeZone = '{zone}';" + recipe("Absent rows")) == [
        "{1,2,3,4,NULL,5}|{2017-03-25,2017-03-26}"]


def test_a_weekly_calendar_keeps_readings_off_its_grid(database):
    query = edited(recipe("Absent rows"), "max(day) - min(day))", "max(day) - min(day), 7)")
    assert database.lines(query)[0].startswith("{1,2,3,4,5}|")


def test_day_less_row_number_parts_streaks_at_a_skipped_day(run):
    assert run("1,2,0,3,4,5", f"""
        SELECT opkm_locate(day, high, ARRAY[1,2,3])
        FROM (SELECT *, day - row_number() OVER (ORDER BY day)::int AS spell
              FROM weather WHERE day <> '{DAY_ZERO + timedelta(3)}') AS spells
        GROUP BY spell ORDER BY spell;""") == ["{}", "{4}"]


def test_a_wildcard_finds_a_melody_without_any_one_inner_note(database):
    melody = [57, 57, 58, 60, 60, 58, 57, 55, 53, 53, 55, 57]
    for gap in range(1, len(melody) - 1):
        sung = f"ARRAY{melody[:gap] + melody[gap + 1:]}"
        lines = database.lines(edited(recipe("A note left out"), "ARRAY[57,57,58,60,60,57,55,53,53,55,57]", sung))
        assert any(line.endswith(f"|{gap}|1|0") for line in lines)


def test_a_vector_of_pgvector_is_searched_as_an_array(database):
    if database.lines("CREATE EXTENSION vector") != []:
        pytest.skip("pgvector is not installed")
    [call] = re.findall(r"`(opkm_contains\(embedding.*?)`", COOKBOOK.read_text(encoding="utf-8"))
    rows = "(VALUES (1, '[1,3,2]'::vector), (2, '[2,2,2]'), (3, '[3,0,0]')) AS items(id, embedding)"

    assert database.lines(f"SELECT {call} FROM {rows}") == ["t", "f", "f"]
    assert database.lines(f"SELECT opkm_locate(id, embedding, ARRAY[1,2,3]) FROM {rows}") == ["{1}"]


def test_zone_rules_need_points_beyond_the_limit(run):
    query = edited(recipe("Control-chart zone rules"), "(x - avg(x) OVER ()) / stddev(x) OVER ()", "x")
    query = edited(query, "WHERE day > '2015-11-01'", "")
    assert run("0,0,0,0,0", query) == run("2,3,2,0,0", query) == ["{}|{}"]
    assert run("3,0,3,1.5,1.5", query) == ["{1}|{1}"]
    assert run("0,0,0", query.replace("two[2]", "two[1]").replace("two[3]", "two[1]")) == ["{1}|{}"]


@pytest.mark.parametrize("missing", ["NULL", "NaN"])
def test_a_missing_value_silences_no_later_alarm(run, missing):
    zones = edited(recipe("Control-chart zone rules"), "WHERE day > '2015-11-01'", "")
    assert run(f"{missing},{'0,' * 30}9,0,9", zones) == ["{32}|{}"]
    assert run(f"{'5,' * 100}{missing},{'5,' * 99}50", recipe("Two averages that cross")) == ["201|6.50|5.25"]


@pytest.mark.parametrize("top, found", [(20.3, "{1}"), (20.31, "{}"), (19.7, "{1}"), (19.69, "{}")])
def test_the_double_top_is_within_one_and_a_half_percent(database, top, found):
    assert database.lines(edited(recipe("A double top within 1.5%"), "20.1", str(top))) == ["leap|{}", f"level|{found}"]


def test_ties_are_ordered_by_correlation_however_many_come_earlier(database, run):
    loose, close, with_nan = "1,2,3,4,99,6,5,2.5", "1,2,4,6,8,7,5,3.1", "1,2,3,NaN,99,6,5,2.5"
    query = recipe("Many series in one table").split(";")[0] + ";" + recipe("The closest of all series")
    assert run(",".join([loose] * 30 + [close]), query)[0].endswith("|241|0|1.000")
    assert run(f"{with_nan},{close.replace('6', 'NULL')}", query)[0].endswith("|9|1|1.000")
    if database.lines("SHOW server_version_num") >= ["140000"]:  # 13's numeric has no infinity
        assert run(f"{loose.replace('99', 'Infinity')},{close}", query)[0].endswith("|9|0|1.000")


def test_the_ten_closest_are_found_however_far_they_are(run):
    query = recipe("Many series in one table").split(";")[0] + ";" + recipe("The closest of all series")
    assert [line.split("|")[2] for line in run(",".join(map(str, range(40, 0, -1))), query)] == ["4"] * 10


def test_no_turn_comes_before_volatility_is_known(run):
    query = edited(recipe("A swing that follows volatility"), " AND day BETWEEN '2013-03-01' AND '2013-05-31'", "")
    assert run("100,100.01,99,98,90,80", query) == []
