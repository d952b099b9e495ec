"""The cookbook's queries agree with plain SQL, and its words hold on the inputs that they name.

A recipe's SQL comes from the page, by its heading. test_docs.py checks the printed results.
"""

import itertools
import random
import re
from datetime import date, timedelta

import pytest
from examples import PROJECT, examples_in

COOKBOOK = PROJECT / "docs" / "cookbook.md"
PAGE = COOKBOOK.read_text(encoding="utf-8").replace("\\|", "|")
# Made-up series start on the next day, which is within the dates that the recipes ask for.
DAY_ZERO = date(2015, 12, 20)


def recipe(heading, number=0):
    """The recipe's SQL, without its LIMIT."""
    return re.sub(r" LIMIT \d+", "", examples_in(COOKBOOK, "sql", heading)[number].code)


def view_in(heading):
    return recipe(heading).split(";")[0] + ";"


def quoted(code):
    """Code that the page has in its prose."""
    assert f"`{code}`" in PAGE
    return code


def edited(query, old, new):
    assert query.count(old) == 1
    return query.replace(old, new)


@pytest.fixture
def weather(create_database):
    """A database with the cookbook's table and views."""
    database = create_database()
    assert database.lines(recipe("Cookbook") + view_in("A shape in many series") + view_in("Peaks")) == []
    return database


def only(values):
    """SQL that replaces the weather by the given values, stored in reverse."""
    return f"""
        TRUNCATE weather;
        INSERT INTO weather SELECT date '{DAY_ZERO}' + i::int, v, v, v, v
        FROM unnest('{{{values}}}'::numeric[]) WITH ORDINALITY AS given(v, i) ORDER BY i DESC;"""


@pytest.fixture
def run(weather):
    """Runs a query with the given values as the weather. Dates come back as row numbers."""
    def row_number(found):
        return str((date.fromisoformat(found[0]) - DAY_ZERO).days)

    return lambda values, query: [
        re.sub(r"\d{4}-\d\d-\d\d", row_number, line) for line in weather.lines(only(values) + query)]


def runs_where(condition, rows="weather"):
    """Plain SQL for the first day, last day and length of each run of rows that meet the condition."""
    return f"""
        SELECT min(day) AS first_day, max(day) AS last_day, count(*) AS length
        FROM (SELECT *, count(*) FILTER (WHERE met IS NOT TRUE) OVER (ORDER BY day) AS run
              FROM (SELECT day, {condition} AS met FROM {rows} WINDOW w AS (ORDER BY day)) AS tested) AS numbered
        WHERE met GROUP BY run"""


def streaks_of(operator, column="high"):
    """Plain SQL for the streaks in which each reading has this relation to the next."""
    steps = runs_where(f"{column} {operator} lead({column}) OVER w")
    return f"SELECT first_day, last_day + 1 AS last_day, length + 1 AS length FROM ({steps}) AS steps"


def windows_of(length, column="high", rows="weather"):
    """Plain SQL for each day, and the array x of the readings from that day on."""
    return f"""(SELECT day, array_agg({column}) OVER (ORDER BY day ROWS BETWEEN 0 PRECEDING AND {length - 1} FOLLOWING)
                AS x FROM {rows}) AS windows"""


SCORES = "(SELECT day, (wind - avg(wind) OVER ()) / stddev(wind) OVER () AS z FROM weather) AS scores"
FAST_OVER_SLOW = "avg(high) OVER (w ROWS 29 PRECEDING) > avg(high) OVER (w ROWS 179 PRECEDING)"
RIGHT_SHOULDER = "x[1] < x[2] AND x[4] > x[2] AND x[4] > x[6]"

# By heading and number of the example, a query without a search that returns the same rows from Seattle's weather.
PLAIN_SQL = {
    ("What followed a match", 0): f"""
        SELECT coalesce(x[1] < x[2] AND x[2] < x[3] AND x[3] < x[4] AND x[4] < x[5], false),
               count(*), round(avg(later.high - today.high), 1)
        FROM weather AS today JOIN weather AS later ON later.day = today.day + 3
             LEFT JOIN {windows_of(5)} ON windows.day = today.day - 4 GROUP BY 1""",
    ("The longest streak", 0): streaks_of("<="),
    ("Spells over a level", 0): runs_where("high >= 30") + " HAVING count(*) >= 4",
    ("Spells over a level", 1): """
        SELECT min(day), max(day), count(*), 0, NULL
        FROM (SELECT day, count(*) FILTER (WHERE gap > 2) OVER (ORDER BY day) AS spell
              FROM (SELECT day, day - lag(day) OVER (ORDER BY day) AS gap FROM weather WHERE high >= 30) AS hot) AS s
        GROUP BY spell""",
    ("Control-chart rules", 0): " UNION ALL ".join(
        f"SELECT '{name}', count(*) FROM {windows_of(m, 'z', SCORES)} WHERE cardinality(x) = {m} AND {condition}"
        for name, m, condition in [
            ("2 of 3 over 2 sigma", 3, "(SELECT count(*) FROM unnest(x) AS z WHERE z > 2) >= 2"),
            ("4 of 5 over 1 sigma", 5, "(SELECT count(*) FROM unnest(x) AS z WHERE z > 1) >= 4"),
            ("6 rising", 6, " AND ".join(f"x[{i}] < x[{i + 1}]" for i in range(1, 6))),
            ("14 alternating", 14, " AND ".join(f"x[{i}] {'><'[i % 2]} x[{i + 1}]" for i in range(1, 14)))]),
    ("A stuck sensor", 0): f"SELECT *, 0, NULL FROM ({streaks_of('=', 'rain')}) AS streaks WHERE length >= 5",
    ("A crossing", 0): f"""
        SELECT first_day FROM ({runs_where(FAST_OVER_SLOW)}) AS above WHERE first_day > date '2012-01-01' + 179""",
    ("An alarm with two limits", 0): """
        WITH RECURSIVE alarm(day, is_on, was_on) AS (
            SELECT date '2013-12-31', false, false UNION ALL
            SELECT weather.day, high >= CASE WHEN is_on THEN 20 ELSE 32 END, is_on
            FROM alarm JOIN weather ON weather.day = alarm.day + 1)
        SELECT day FROM alarm WHERE is_on AND NOT was_on""",
    ("A fractal", 0): f"""
        SELECT day + 2, day + 4 FROM {windows_of(5)} WHERE x[3] > ALL (ARRAY[x[1], x[2], x[4], x[5]])""",
    ("A V of any width", 0): f"""
        SELECT down.first_day, down.last_day, up.last_day
        FROM ({streaks_of('>')}) AS down JOIN ({streaks_of('<')}) AS up ON up.first_day = down.last_day""",
    ("Head and shoulders", 0): f"""
        SELECT day, last_day, 7, 0, '{{}}'
        FROM {windows_of(7, rows='turns')}
             JOIN (SELECT day, lead(day, 6) OVER (ORDER BY day) AS last_day FROM turns) AS ends USING (day)
        WHERE {RIGHT_SHOULDER} AND last_day IS NOT NULL""",
    ("A backtest", 0): f"""
        SELECT shoulder, (SELECT min(day) FROM weather WHERE day > shoulder AND high <= x[6] - 8) AS known
        FROM {windows_of(7, rows='turns')}
             JOIN (SELECT day, lead(day, 5) OVER (ORDER BY day) AS shoulder FROM turns) AS ends USING (day)
        WHERE {RIGHT_SHOULDER} AND cardinality(x) = 7""",
}


def test_recipes_agree_with_plain_sql(weather):
    for (heading, number), plain in PLAIN_SQL.items():
        expected = sorted(weather.lines(plain))
        assert expected and "ERROR" not in expected[0], heading
        assert sorted(weather.lines(recipe(heading, number))) == expected, heading


# By heading, small series that are easy to get wrong, and the rows that the recipe must return.
SMALL_SERIES = {
    "Is it happening now?": {"4,3,2,9": ["high|4|t", "low|4|t", "wind|4|t"]},
    "The longest streak": {"1,5,NaN,2": ["1|2|2"]},
    "Spells over a level": {"2,30,31,30,30": ["2|5|4"], "30,30,NaN,30,30": []},
    "A stuck sensor": {
        "1,1,NULL,1,NaN,1,1": ["1|7|5|0|"], "4,4,8,4,4": [], "NaN,NaN,NaN,NaN,NaN": [],
        "2,2,2,2,2,2,7,7,7,7,7": ["1|6|6|0|", "7|11|5|0|"]},
    "A crossing": {f"{'5,' * 100}{missing},{'5,' * 98}4,50": ["201"] for missing in ["NULL", "NaN"]},
    "An alarm with two limits": {"10,35,25,33,19,25,32": ["2", "7"], "35,NaN,35,NULL,20,35": ["1"]},
    "A fractal": {"4,2,9,3,5": ["3|5"], "4,9,9,3,5": []},
    "A V of any width": {
        "3,1,1,3": [], "5,4,4,2,6": ["3|4|5"], "100,200,100,50,100": ["2|4|5"], "3,2,NULL,1,2": [],
        "9,7,5,3,4,8,6,2,5,7": ["1|4|6", "6|8|10"]},
    "Head and shoulders": {
        "0,20,10,30,10,20,0": ["1|7|7|0|{}"], "20,10,30,10,20,0": [], "0,20,10,30,10,20": [], "0,20,10,30,10,40,0": []},
    "A backtest": {"0,20,10,30,10,20,19,0": ["6|8"], "20,10,30,10,20,0": [], "0,20,10,30,10,20,19": []},
}


def test_recipes_on_small_series(run):
    for heading, cases in SMALL_SERIES.items():
        assert {values: run(values, recipe(heading)) for values in cases} == cases, heading


def test_claims_in_the_prose(database):
    def contains(series, pattern, k=0):
        return f"opkm_contains('{{{series}}}'::float8[], {pattern}, {k})"

    def rule(text):
        return f"opkm_rule('{quoted(text)}')"

    def ignored(series):
        return f"(SELECT ignored FROM opkm_find(ARRAY[1,2,3,4,5], ARRAY[{series}], ARRAY[1,2,3,4,5], 1))"

    def turn_count(array_type):
        return f"(SELECT count(*) FROM opkm_turns('{{1.0,1.2}}'::{array_type}, 0.2, relative => true))"

    claims = [
        "NOT " + contains("3,4,1,2,5", quoted("ARRAY[1,2,3,4,5]"), 1),
        contains("64,64,65,67,67,65,64,62", quoted("opkm_rule('= < < = > > >')")),
        contains("9,9,0", rule("x[1] > 5, x[2] > 5, x[3] > 5"), 1),
        contains("4,4,8,4,4", rule("= = = ="), 1),
        contains("2.4,-1,2.7", "opkm_rule('z[1] > 2, z[2] > 2, z[3] > 2, z[1] > 0, z[2] > 0, z[3] > 0')", 1),
        f"{ignored('10,20,48,40,50')} = {ignored('10,20,30,22,50')}",
        f"opkm_contains(ARRAY[false,false,false], {quoted('ARRAY[true,true,true]')})",
        "NOT " + contains("4,2,9,3,5", rule("< < > >")),
        "NOT " + contains("900,NULL,5", "ARRAY[2,1]"),
        "opkm_contains(array_remove(ARRAY[900,NULL,5], NULL), ARRAY[2,1])",
        "3.15::float8 < 3 * 1.05::float8",
        f"{turn_count('float8[]')} = 0 AND {turn_count('numeric[]')} = 2",
        "opkm_contains(ARRAY[5,9,7], opkm_rule('close' || ARRAY[20.1,20.9,20.5]::text))",
    ]
    results = database.lines("".join(f"SELECT {claim};" for claim in claims))
    assert dict(zip(claims, results)) == dict.fromkeys(claims, "t")


def test_the_most_similar_stretches_do_not_touch_the_query_or_span_its_hole(weather):
    query = edited(recipe("The most similar stretches"), " 3, max_gap", " 1000, max_gap")
    found = [line.split("|") for line in weather.lines(query)]
    assert len(found) > 50
    for first, last, *_ in found:
        assert date.fromisoformat(last) - date.fromisoformat(first) == timedelta(11)
        assert last < "2014-08-05" or first > "2014-08-16"


def test_orderings_that_a_rise_of_five_accepts(database):
    orderings = ",".join(f"(ARRAY{list(ranks)})" for ranks in itertools.permutations(range(5)))
    assert database.lines(f"""
        SELECT count(*) FROM (VALUES {orderings}) AS orderings(ranks), generate_series(0, 2) AS k
        WHERE opkm_contains(ranks, ARRAY[1,2,3,4,5], k) GROUP BY k ORDER BY k""") == ["1", "17", "78"]


def test_the_plot_gets_hills_and_the_readings_that_spoil_them(weather):
    """Runs only the query, so that the tests need no matplotlib."""
    query = examples_in(COOKBOOK, "python", "Plot the matches")[0].code.split('"""')[1]
    matches = [[array.strip("{}").split(",") for array in line.split("|")] for line in weather.lines(query)]
    assert len(matches) == 4
    for days, highs, ignored in matches:
        kept = sorted((rank, float(high)) for rank, day, high in zip([1, 2, 4, 6, 8, 7, 5, 3], days, highs)
                      if day not in ignored)
        assert len(days) == 8 and len(kept) >= 7
        assert all(lower < higher for (_, lower), (_, higher) in zip(kept, kept[1:]))


def test_max_gap_joins_spells_that_k_would_widen(run):
    three_over = quoted("x[1] > 5, x[2] > 5, x[3] > 5")
    values = "0,9,9,9,0,9,9,9,0,0,0,0,9,9,0,0"
    assert run(values, f"""
        SELECT first_key, last_key FROM series, opkm_find(days, highs, opkm_rule('{three_over}'), 1, 'merge')
        """) == ["1|9", "12|15"]
    assert run(values, f"""
        SELECT (opkm_find(array_agg(day), array_agg(high), opkm_rule('x[1] > 5'), 0, 'streak', max_gap => '2 days')).*
        FROM series, opkm_find(days, highs, opkm_rule('{three_over}'), 0, 'streak')
             JOIN weather ON day BETWEEN first_key AND last_key""") == ["2|8|6|0|"]


def test_a_wildcard_finds_a_melody_without_any_one_inner_note(database):
    melody = [57, 57, 58, 60, 60, 58, 57, 55, 53, 53, 55, 57]
    patterns = ",".join(f"({gap}, ARRAY{melody[:gap] + melody[gap + 1:]})" for gap in range(1, len(melody) - 1))
    assert database.lines(f"""
        SELECT bool_and(opkm_contains(ARRAY{melody}, {quoted("p[:gap] || NULL::int || p[gap + 1:]")})),
               bool_and(opkm_contains(ARRAY{melody}, p, 1))
        FROM (VALUES {patterns}) AS given(gap, p)""") == ["t|f"]


def test_two_searches_keep_a_condition_that_must_hold(run):
    query = " INTERSECT ".join(
        f"SELECT first_key FROM series, opkm_find(days, highs, opkm_rule('z[1] > {n}, z[2] > {n}, z[3] > {n}'), {k})"
        for n, k in [(2, 1), (0, 0)])
    assert (run("2.4,-1,2.7", query), run("2.4,1,2.7", query)) == ([], ["1"])


def test_a_touch_is_no_crossing(run):
    level = "SELECT day, high AS fast, 0 AS slow, 180 AS n FROM weather"
    query = re.sub(r"SELECT day, avg.*(?=\) AS means)", level, recipe("A crossing"), flags=re.DOTALL)
    assert [run(values, query) for values in ["-4,0,3", "5,0,3", "-4,0,-3"]] == [["3"], [], []]


def test_a_missing_value_silences_no_later_zone_rule(run):
    for missing in "NULL", "NaN":
        assert "2 of 3 over 2 sigma|1" in run(f"{missing},{'0,' * 30}9,0,9", recipe("Control-chart rules"))


def test_runs_of_a_label(weather):
    assert weather.lines(f"""
        SELECT (opkm_find(array_agg(day), array_agg({quoted("(sky = 'sun')::int")}),
                          opkm_rule('{quoted("x[1] = 1")}'), 0, 'streak')).length FROM weather
        """) == weather.lines(f"""SELECT length FROM ({runs_where("sky = 'sun'")}) AS runs ORDER BY first_day""")


def test_the_library_agrees_with_plain_sql(database):
    *setup, query, _ = recipe("A library of figures").split(";")
    prices = random.Random(1)
    bars = ",".join(str((symbol, day, *prices.choices(range(9), k=4))) for day in range(4, 200) for symbol in "AB")
    assert database.lines(f"{';'.join(setup)}; INSERT INTO bars VALUES {bars}") == []
    assert sorted(database.lines(query)) == sorted(database.lines("""
        SELECT a.symbol, name, a.day, last_day
        FROM bars AS a JOIN bars AS b ON (b.symbol, b.day) = (a.symbol, a.day + 1)
             LEFT JOIN bars AS c ON (c.symbol, c.day) = (a.symbol, a.day + 2),
             LATERAL (VALUES ('engulfing', b.day, b.open < a.close AND a.close < a.open AND a.open < b.close),
                             ('gap up', b.day, b.low > a.high),
                             ('rising channel', c.day, a.high < b.high AND b.high < c.high
                                                       AND a.low < b.low AND b.low < c.low),
                             ('pullback', c.day, a.close < c.close AND c.close < b.close)) AS f(name, last_day, found)
        WHERE found"""))


def test_two_columns_give_a_band(run):
    query = f"""
        SELECT (opkm_find(array_agg(day), array_agg(p),
                          opkm_rule('{quoted("under[1] <= price[3] <= over[1]")}'))).length
        FROM (SELECT day, high AS price, high * 0.985 AS under, high * 1.015 AS over FROM weather) AS p"""
    assert [run(f"20,15,{top}", query) for top in [19.69, 19.7, 20.3, 20.31]] == [[], ["3"], ["3"], []]


def test_names_take_positions_by_first_appearance(run):
    chain, head = "a < left > b < head > c < right > d", "left < head > right"
    query = edited(recipe("Head and shoulders"), f"{chain}, {head}", f"{head}, {chain}")
    assert run("0,20,10,30,10,20,0", query) == []


def test_the_array_function_finds_the_same_turns(weather):
    assert weather.lines("SELECT * FROM turns") == weather.lines(
        f"SELECT days[pos], value, turn, days[known_pos] FROM series, {quoted('opkm_turns(highs, 8)')}")


def test_a_day_of_25_hours_is_no_gap(database):
    assert database.lines(f"""
        SET TimeZone = 'Europe/Berlin';
        SELECT (opkm_find(array_agg(day), array_agg(day), ARRAY[1,2], 0, 'streak', {quoted("'25 hours'")})).length
        FROM unnest('{{2017-10-28, 2017-10-29, 2017-10-30, 2017-11-01}}'::timestamptz[]) AS day""") == ["3"]


def test_a_calendar_makes_an_absent_day_a_mismatch(run):
    assert run("1,2,0,4", f"""
        DELETE FROM weather WHERE high = 0;
        SELECT (opkm_find(array_agg(day), array_agg(high), ARRAY[1,2,3,4], 1)).*
        FROM weather FULL JOIN (SELECT {quoted("min(day) + generate_series(0, max(day) - min(day))")} AS day
                                FROM weather) AS calendar USING (day)""") == ["1|4|4|1|{3}"]


def test_rows_that_share_a_timestamp(database):
    order = quoted("ORDER BY ts, id")
    calls = ["array_agg(ts), array_agg(price), ARRAY[1,2,3]",
             f"{quoted('array_agg(ROW(ts, id))')}, array_agg(price), ARRAY[1,2,3]",
             f"array_agg(ts {order}), array_agg(price {order}), ARRAY[1,2,3], allow_duplicates => true"]
    trades = "(VALUES (30, 2, 11), (30, 1, 10), (31, 3, 12), (31, 4, 9)) AS trades(ts, id, price)"
    assert database.lines("".join(f"SELECT (opkm_find({call})).last_key FROM {trades};" for call in calls)) == [
        "ERROR:  22023", "(31,3)", "31"]


def test_a_vector_of_pgvector_is_searched_as_an_array(database):
    if database.lines("CREATE EXTENSION vector") != []:
        pytest.skip("pgvector is not installed")
    call = quoted("opkm_contains(embedding::real[], '{1,3,2}')")
    rows = "(VALUES (1, '[1,3,2]'::vector), (2, '[2,2,2]'), (3, '[3,0,0]')) AS items(id, embedding)"

    assert database.lines(f"SELECT {call} FROM {rows}") == ["t", "f", "f"]
    assert database.lines(f"SELECT opkm_locate(id, embedding, ARRAY[1,2,3]) FROM {rows}") == ["{1}"]
