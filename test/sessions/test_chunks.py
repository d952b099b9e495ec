"""The recipes of docs/long-series.md under other names, and among other sessions and roles.

test/pgtap/chunks.sql takes them through a table's life.
"""

import re
import subprocess
import time
from contextlib import contextmanager

import pytest
import recipes_of_0_3_0
from examples import PROJECT, examples_in

PAGE = PROJECT / "docs" / "long-series.md"
ISOLATION_LEVELS = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]
PAGE_PATTERN, PATTERN = "ARRAY[1,2,4,6,8,7,5,3]", "ARRAY[1,3,2,4]"
LOCATE = f"SELECT sensor, unnest(opkm_locate(ts, value, {PATTERN})) FROM readings GROUP BY 1;"


def example(heading, number=0):
    return examples_in(PAGE, "sql", heading)[number].code.replace(PAGE_PATTERN, PATTERN)


def write(first, last):
    """Readings of two sensors, a hundred a day from 1970-01-01 on."""
    return f"""INSERT INTO readings SELECT i % 2, to_timestamp(i * 864), hashint4(i)
               FROM generate_series({first}, {last}) AS i;"""


def store(first_day="-infinity", last_day="infinity", level="READ COMMITTED"):
    statements = example("Store days").split("BEGIN;")[1]
    return f"\n\\set first_day {first_day}\n\\set last_day {last_day}\nBEGIN ISOLATION LEVEL {level};{statements}"


READINGS = """SET client_min_messages = warning;
    CREATE TABLE readings (sensor text, ts timestamptz, value numeric, PRIMARY KEY (ts, sensor));""" + write(1, 2000)
SET_UP, SEARCH = example("Set up"), example("Search")
OUT_OF_DATE = example("When readings change") + "TABLE stale_days;"
PIECES, SEARCH_PIECES = example("Pieces for the index"), example("Pieces for the index", 1)


def assert_finds_all(database, search=SEARCH, locate=LOCATE):
    expected = sorted(database.lines(locate))
    assert len(expected) > 20
    assert sorted("|".join(line.split("|")[:2]) for line in database.lines(search)) == expected


@contextmanager
def uncommitted(database, transaction):
    """Runs a transaction in another session, and holds back its COMMIT until the block ends."""
    with subprocess.Popen(database.command("-At", "-v", "ON_ERROR_STOP=1"), stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, encoding="utf-8") as session:
        print(transaction.replace("COMMIT;", "SELECT 'begun';"), file=session.stdin, flush=True)
        assert session.stdout.readline() == "begun\n"
        yield
        session.communicate("COMMIT;", timeout=60)
    assert session.returncode == 0


def test_a_second_table_with_other_names_and_types(database):
    names = {"readings": "plant.log", "sensor": "device", "ts": "at", "value": "temp", "text": "int", "numeric": "real",
             "timestamptz": "timestamp", "AT TIME ZONE 'UTC'": "",
             **{name: f"log_{name}" for name in ["days", "all_days", "series", "stale_days", "pieces"]}}

    def renamed(sql):
        return re.sub(rf"\b({'|'.join(names)})(?!\w)", lambda name: names[name[0]], sql)

    recipes = SET_UP + store(last_day="1970-01-15") + PIECES
    assert database.lines(READINGS + recipes + "CREATE SCHEMA plant;"
                          + renamed(READINGS.replace("hashint4(i)", "hashint4(-i)") + recipes)) == []
    assert database.lines(OUT_OF_DATE + renamed(OUT_OF_DATE)) == []
    for search in SEARCH, SEARCH_PIECES:
        assert_finds_all(database, search)
        assert_finds_all(database, renamed(search), renamed(LOCATE))


def test_dates_as_times(database):
    recipes = (SET_UP + store(last_day="1972-01-01")).replace("AT TIME ZONE 'UTC'", "").replace("timestamptz", "date")
    assert database.lines(READINGS.replace("timestamptz", "date").replace("864", "86400") + recipes) == []
    assert_finds_all(database)


def test_duplicate_timestamps(database):
    assert database.lines(READINGS + """
        ALTER TABLE readings DROP CONSTRAINT readings_pkey, ADD id serial;
        INSERT INTO readings SELECT sensor, ts, hashint4(-id) FROM readings WHERE id % 7 = 0;""" + SET_UP) == []
    assert database.lines(store() + SEARCH) == ["ERROR:  22023"] * 2

    old, new, option = re.search(r"Replace every `(.*?)` by `(.*?)`.*Search with `(.*?)`", PAGE.read_text()).groups()
    recipes = SET_UP + store(last_day="1970-01-15") + OUT_OF_DATE
    assert database.lines("SET client_min_messages = warning; DROP TABLE days CASCADE;"
                          + recipes.replace(old, new)) == []
    assert_finds_all(database, SEARCH.replace("], 0", f"], 0, {option}"),
                     f"""SELECT sensor, ts FROM (SELECT *, opkm_match_start(value, {PATTERN})
                         OVER (PARTITION BY sensor ORDER BY ts, id) FROM readings) AS r WHERE opkm_match_start = 0""")


@pytest.mark.parametrize("level", ISOLATION_LEVELS)
def test_two_sessions_store_at_once(database, level):
    """The second waits for the first. It must then see the first's days, and a late reading that came meanwhile."""
    assert database.lines(READINGS + SET_UP + store(last_day="1970-01-05")) == []
    waiting = "SELECT count(*) FROM pg_locks WHERE relation = 'days'::regclass AND NOT granted"
    with uncommitted(database, store("1970-01-03", "1970-01-12", level)):
        second = subprocess.Popen(database.command("-v", "ON_ERROR_STOP=1"), stdin=subprocess.PIPE, encoding="utf-8")
        with second.stdin:
            second.stdin.write(store("1970-01-04", "1970-01-15", level))
        while second.poll() is None and database.lines(waiting) == ["0"]:
            time.sleep(0.01)

        # Neither a search nor a writer waits.
        assert_finds_all(database, "SET lock_timeout = '10 s';" + SEARCH)
        assert database.lines("SET lock_timeout = '10 s'; INSERT INTO readings VALUES ('1', '1970-01-10 12:01', 0);"
                              + write(2001, 2200)) == []
    assert second.wait(timeout=60) == 0
    assert database.lines(OUT_OF_DATE + "SELECT count(*), max(day) FROM days") == ["30|1970-01-15"]
    assert_finds_all(database)


def test_a_searcher_needs_only_the_view(database):
    searcher = f"{database.name}_searcher"
    assert database.lines(READINGS + SET_UP + store(last_day="1970-01-15") + f"""
        ALTER TABLE readings ENABLE ROW LEVEL SECURITY;
        CREATE ROLE {searcher}; GRANT SELECT ON series TO {searcher};""") == []
    assert_finds_all(database, f"SET ROLE {searcher};" + SEARCH)


def test_dump_restores(create_database, database):
    assert database.lines(READINGS + SET_UP + store() + PIECES) == []
    restored = create_database()
    dump = subprocess.run(["pg_dump", database.name], stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    restored.psql(dump, "-v", "ON_ERROR_STOP=1")
    assert_finds_all(restored, SEARCH_PIECES)
    assert restored.lines(write(2100, 2500) + store("infinity")) == []
    assert_finds_all(restored)


def test_concat_stops_while_it_builds_its_result(database):
    """The first aggregate's final function cancels the query, after the executor has passed the last row."""
    query = "SELECT cancel_at_end(pg_backend_pid()), cardinality({}) / 0 FROM generate_series(1, 1000) AS i;"
    assert database.lines(
        "CREATE AGGREGATE cancel_at_end(int) (SFUNC = int4larger, STYPE = int, FINALFUNC = pg_cancel_backend);"
        + query.format("array_agg(i)") + query.format("opkm_concat(i, ARRAY[i])")
    ) == ["ERROR:  22012", "ERROR:  57014"]


def test_recipes_of_0_3_0_keep_working(database):
    find = f"SELECT * FROM find({PATTERN});"
    assert database.lines(READINGS + recipes_of_0_3_0.CREATE) == []
    assert_finds_all(database, recipes_of_0_3_0.SEARCH_SERIES.replace(PAGE_PATTERN + ", 1", PATTERN))
    assert database.lines("SELECT * FROM find(array_fill(1, ARRAY[65]))") == ["ERROR:  54000"]

    late = "UPDATE readings SET value = -value WHERE sensor = '1';"
    unpack = recipes_of_0_3_0.UNPACK.replace("high", "1").replace("2013-06-01", "1970-01-01")
    for step in write(2001, 4000), recipes_of_0_3_0.PACK, late + unpack, recipes_of_0_3_0.PACK:
        assert database.lines(step) == []
        assert_finds_all(database, find)
    assert database.lines("SELECT count(*) FROM packed") == ["8"]
