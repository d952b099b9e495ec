"""The examples and the table of docs/drivers.md, through each driver and with its native lists as parameters."""

import os
import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal

import psycopg
import pytest
import sqlalchemy
from callers import CALLERS, JAVA, SQLALCHEMY_DRIVERS, Read, jdbc_url, sqlalchemy_on
from examples import PROJECT, examples_in, trimmed

TEXT = [1, 10, 6, 4, 8, 5, 7, 9, 3]
PATTERN = [1, 4, 2, 5, 11]
SCALES = [1, 10**5, 10**12, 0.25, Decimal("0.01")]

PRICES = [20.1, 20.4, 20.2, None, 20.9, 20.5]
FRACTIONS = [0.1, 0.5, 0.9]
DAYS = [date(2024, 5, day) for day in (1, 2, 3, 4, 9, 10)]
DAYS_IN_SQL = "ARRAY[date '2024-05-01', '2024-05-02', '2024-05-09']"
STORED_RULE = Read("SELECT opkm_rule('a < b > c, a < c')")

# With {} for the parameter: a query, its value, the cast, the right answer, and who gives what without the cast.
CASTS = [
    ("opkm_count({}, ARRAY[1,3,2])", PRICES, "float8[]", "1",
     {"asyncpg": "ERROR 42804", "node-postgres": "ERROR 42804"}),
    ("opkm_count({}, ARRAY[1,3,2])", [], "float8[]", "0",
     dict.fromkeys(["psycopg", "psycopg2", "asyncpg", "node-postgres"], "ERROR 42804")),
    ("opkm_matches({}, '{{1,3,2}}')", PRICES, "float8[]", "1", {"asyncpg": "ERROR 22000"}),
    ("opkm_matches({}, ARRAY[1,1,1])", [*FRACTIONS, 7.0, 7.0, 7.0], "float8[]", "4",
     {"asyncpg": "1 4", "node-postgres": "ERROR 22P02"}),
    ("opkm_count(ARRAY[1,2,3,7,7,7], {})", FRACTIONS, "float8[]", "2", {"asyncpg": "ERROR 22000"}),
    ("opkm_locate(v, mod(v, 3), {}, 0)::text FROM generate_series(1, 6) AS v", [2, 1], "int[]", "{2,5}",
     {"asyncpg": "ERROR 22000"}),
    ("opkm_matches(ARRAY[1,2,3,7,7,7], {})", [1, 5, 9], "int[]", "1 2", {}),
    ("opkm_matches(ARRAY[1,2,3,7,7,7], {})", FRACTIONS, "float8[]", "1 2",
     {"asyncpg": "4", "node-postgres": "ERROR 22P02"}),
    ("end_pos FROM opkm_search(ARRAY[1,2,3], ARRAY[1,2], 0, {})", "merge", "opkm_overlap", "3",
     {"JDBC": "ERROR 42883"}),
    ("opkm_matches(ARRAY[5,7,6,9,1], opkm_rule({}))", "< >", "text", "1 3", {}),
    ("opkm_matches(ARRAY[5,7,6,9,1], opkm_rule({}))", Read("SELECT 'a < b > c, a < c'"), "text", "1", {}),
    ("opkm_matches(ARRAY[5,7,6,9,1], {})", STORED_RULE, "refcursor[]", "1",
     {"asyncpg": "ERROR 22000", **dict.fromkeys(["psycopg", "psycopg2", "node-postgres"], "ERROR 22P02")}),
    ("opkm_count(ARRAY[5,7,6,9,1], {})", STORED_RULE, "refcursor[]", "1",
     dict.fromkeys(["psycopg", "psycopg2", "asyncpg", "node-postgres"], "ERROR 22P02")),
    ("last_key::text FROM opkm_find({}, ARRAY[1,2,3,0,0,0], ARRAY[1,2,3])", DAYS, "date[]", "2024-05-03",
     {"asyncpg": "ERROR 42804", "node-postgres": "ERROR 42804"}),
    ("first_key FROM opkm_find(ARRAY[1,2,3,4,5,6], {}, ARRAY[1,3,2])", PRICES, "float8[]", "1",
     {"asyncpg": "ERROR 42P18", "node-postgres": "ERROR 42P18"}),
    ("first_key FROM opkm_find(ARRAY[1,2,3,4], ARRAY[7,7,8,9], {})", FRACTIONS, "float8[]", "2",
     {"asyncpg": "ERROR 22000"}),
    (f"count(*) FROM opkm_find({DAYS_IN_SQL}, ARRAY[1,2,3], ARRAY[1,2], max_gap => {{}})", timedelta(days=1),
     "interval", "1", {"JDBC": "ERROR 42883"}),
    ("cardinality(opkm_concat(1, {}))", PRICES, "float8[]", "6",
     {"asyncpg": "ERROR 42804", "node-postgres": "ERROR 42804"}),
]


def outcome(answer):
    return answer[:len("ERROR 00000")] if answer.startswith("ERROR") else answer


@pytest.mark.parametrize("language, count", [("python", 3), ("js", 1), ("java", 1)])
def test_documented_calls(database, tmp_path, language, count):
    source = tmp_path / f"Example.{language}"
    command = {
        "python": [sys.executable, source], "js": ["node", source], "java": [*JAVA, source, jdbc_url(database.name)],
    }[language]
    examples = examples_in(PROJECT / "docs" / "drivers.md", language)

    assert len(examples) == count
    assert database.lines("\\i test/data/load.sql") == []
    for example in examples:
        source.write_text(example.code, encoding="utf-8")
        output = subprocess.check_output(command, env={**os.environ, "PGDATABASE": database.name}, encoding="utf-8")
        assert trimmed(output) == trimmed(example.shown)


@pytest.mark.parametrize("name", CALLERS)
def test_what_needs_a_cast(database, name):
    driver = name.removeprefix("SQLAlchemy on ")
    with CALLERS[name](database.name) as call:
        for query, value, cast, right, uncast in CASTS:
            assert call("SELECT " + query.format(f"CAST(? AS {cast})"), [value]) == right, query
            assert outcome(call("SELECT " + query.format("?"), [value])) == uncast.get(driver, right), query

        all_bound = call("SELECT opkm_matches(?, ?, ?)", [PRICES, [0.1, 0.3, 0.2], 1])
        assert outcome(all_bound) == ("ERROR 22000" if driver == "asyncpg" else "1 3 4")


@pytest.mark.parametrize("name", CALLERS)
def test_search_by_key_with_every_argument_bound(database, name):
    series = "CAST(? AS date[]), CAST(? AS float8[])"
    find = (f"SELECT concat_ws('/', first_key, last_key, ignored) FROM opkm_find({series}, {{}}, ?, "
            "CAST(? AS opkm_overlap), CAST(? AS interval))")
    closest = (f"SELECT concat_ws('/', first_key, round(correlation * 100)) FROM opkm_closest({series}, {{}}, ?, "
               "CAST(? AS interval))")
    concat = ("SELECT array_to_string(opkm_concat(key, chunk), '/', 'null') "
              "FROM (VALUES (2, CAST(? AS float8[])), (1, CAST(? AS float8[]))) AS chunks(key, chunk)")
    pattern, rule = "CAST(? AS float8[])", "opkm_rule(?)"
    values = [1.0, 2.0, 9.0, 4.0, 5.0, 6.0]
    day, week = timedelta(days=1), timedelta(weeks=1)

    with CALLERS[name](database.name) as call:
        assert call(find.format(pattern), [DAYS, PRICES, [0.1, 0.3, 0.2, 0.4], 1, "all", day]) == (
            "2024-05-01/2024-05-04/{2024-05-04}")
        assert call(find.format(rule), [DAYS, values, "x[1] > 4.5", 0, "streak", day]) == (
            "2024-05-03/2024-05-03 2024-05-09/2024-05-10")
        assert call(closest.format(pattern), [DAYS, values, FRACTIONS, 2, week]) == "2024-05-04/100 2024-05-01/92"
        assert call(closest.format(rule), [DAYS, values, "x{< <}", 2, day]) == "2024-05-01"
        assert call(concat, [[0.5, None], [1.5]]) == "1.5/0.5/null"


@pytest.mark.parametrize("name", CALLERS)
def test_rule_sent_back_works_or_gets_a_hint(database, name):
    with CALLERS[name](database.name) as call:
        for query in ["SELECT opkm_count(ARRAY[5,7,6,9,1], ?)", "SELECT opkm_matches(ARRAY[5,7,6,9,1]::float8[], ?)"]:
            answer = call(query, [STORED_RULE])
            assert answer == "1" if name == "JDBC" else "::refcursor[]" in answer, answer


@pytest.mark.parametrize("driver", SQLALCHEMY_DRIVERS)
def test_sqlalchemy_functions_need_the_documented_casts(database, driver):
    def search(overlap):
        series, rise = (sqlalchemy.cast(values, sqlalchemy.ARRAY(sqlalchemy.Float)) for values in [FRACTIONS, [1, 2]])
        return sqlalchemy.select(sqlalchemy.func.opkm_search(series, rise, 0, overlap).table_valued("end_pos"))

    with sqlalchemy_on(driver, database.name) as execute:
        assert execute(search(sqlalchemy.cast("merge", sqlalchemy.Enum("merge", name="opkm_overlap")))).all() == [(3,)]
        if driver == "psycopg2":
            assert execute(search("merge")).all() == [(3,)]
        else:
            with pytest.raises(sqlalchemy.exc.ProgrammingError, match="character varying"):
                execute(search("merge"))


def test_sqlalchemy_reflects_a_rule_only_as_text(database):
    assert database.lines("CREATE TABLE rules (spelled text, parsed refcursor[])") == []
    engine = sqlalchemy.create_engine(f"postgresql+psycopg2:///{database.name}")
    with pytest.warns(sqlalchemy.exc.SAWarning, match="refcursor"):
        columns = sqlalchemy.inspect(engine).get_columns("rules")
    assert [str(column["type"]) for column in columns] == ["TEXT", "NULL"]


def test_psycopg_with_every_pairing_of_number_types(database):
    with psycopg.connect(dbname=database.name) as connection:
        for text_scale in SCALES:
            for pattern_scale in SCALES:
                arguments = [[v * text_scale for v in TEXT] + [None], [v * pattern_scale for v in PATTERN], 1]
                assert connection.execute("SELECT opkm_matches(%s, %s, %s)", arguments).fetchall() == [(4,)]
                assert connection.execute("SELECT * FROM opkm_search(%s, %s, %s)", arguments).fetchall() == [(4, 8, 1)]


def test_psycopg_refuses_a_mixed_list(database):
    with psycopg.connect(dbname=database.name) as connection, pytest.raises(psycopg.DataError):
        connection.execute("SELECT opkm_count(%s, %s)", [[1, 2.5], [1, 2]])
