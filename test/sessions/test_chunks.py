"""The recipes of docs/long-series.md among other sessions and roles. test/pgtap/chunks.sql has their answers."""

import subprocess
import time

import pytest
from examples import PROJECT, examples_in

PAGE = PROJECT / "docs" / "long-series.md"
READINGS = """
    SET client_min_messages = warning;
    CREATE TABLE readings (sensor text, ts timestamptz, value numeric, PRIMARY KEY (sensor, ts));
    INSERT INTO readings SELECT i % 2, to_timestamp(i), hashint4(i) FROM generate_series(1, 2000) AS i;
"""
FIND = "SELECT sensor, first_ts FROM public.find(ARRAY[1,3,2,4]) ORDER BY 1, 2;"
LOCATE = "SELECT sensor, unnest(opkm_locate(ts, value, ARRAY[1,3,2,4])) FROM readings GROUP BY 1 ORDER BY 1, 2;"
WRITE = "INSERT INTO public.readings SELECT i % 2, to_timestamp(i), hashint4(i) FROM generate_series(2001, 4000) AS i;"


def example(heading):
    return examples_in(PAGE, "sql", heading)[0].code


PIECES = example("A row for each series") + example("Pieces for the index") + example("Search the pieces")
REFRESH = "REFRESH MATERIALIZED VIEW public.series;"


@pytest.fixture(params=["refreshed", "growing"])
def pack(request, database):
    """Sets up a recipe, and gives the statements that bring it up to date."""
    growing = request.param == "growing"
    assert database.lines(READINGS + PIECES + (example("A table that grows") if growing else "")) == []
    return REFRESH + (example("Pack what is new") if growing else "REFRESH MATERIALIZED VIEW public.pieces;")


def assert_finds_all(database, prelude=""):
    expected = database.lines(LOCATE)
    assert len(expected) > 50
    assert database.lines(prelude + FIND) == expected


def test_temporary_tables_and_search_path_mislead_nothing(database, pack):
    decoys = "CREATE TEMP TABLE readings (LIKE readings); CREATE TEMP TABLE series (LIKE series);"
    assert database.lines(decoys + WRITE + pack) == []
    decoys += "CREATE TEMP TABLE pieces (LIKE pieces); CREATE TEMP TABLE packed (LIKE pieces);"
    assert_finds_all(database, decoys + "SET search_path = '';")
    assert database.lines("SELECT sum(cardinality(vals)) FROM series") == ["4000"]


def test_a_range_of_time_loses_no_occurrence(database, pack):
    start, end = "1970-01-01 00:12", "1970-01-01 00:14"
    search = examples_in(PAGE, "sql", "Search the pieces")[1].code.replace("1,2,4,6,8,7,5,3], 1", "1,3,2,4]")
    search = search.replace("'high'", "'1'").replace("2014-01-01", start).replace("2015-01-01", end)
    expected = [line for line in database.lines(LOCATE) if f"1|{start}" <= line < f"1|{end}"]

    assert len(expected) > 1
    assert sorted(line.rsplit("|", 2)[0] for line in database.lines(search)) == expected


def test_writer_and_searcher_need_one_right_each(database, pack):
    writer, searcher = f"{database.name}_writer", f"{database.name}_searcher"
    assert database.lines(f"""
        CREATE ROLE {writer}; GRANT INSERT ON readings TO {writer};
        CREATE ROLE {searcher}; GRANT SELECT ON pieces TO {searcher};
        SET ROLE {writer}; SET search_path = ''; {WRITE} RESET ROLE; RESET search_path; {pack}""") == []
    assert_finds_all(database, f"SET ROLE {searcher};")
    assert database.lines(f"SET ROLE {writer};" + FIND) == ["ERROR:  42501"]


def test_writers_do_not_wait_for_a_packing(database, pack):
    with subprocess.Popen(database.command("-At", "-v", "ON_ERROR_STOP=1"), stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, encoding="utf-8") as packer:
        print(f"BEGIN; {pack} SELECT 'packed';", file=packer.stdin, flush=True)
        assert packer.stdout.readline() == "packed\n"
        assert database.lines(f"SET lock_timeout = '1 s'; BEGIN ISOLATION LEVEL REPEATABLE READ; {WRITE} COMMIT;") == []
        packer.communicate("COMMIT;", timeout=60)
    assert database.lines(pack) == []
    assert_finds_all(database)


@pytest.mark.parametrize("packing_first", [True, False])
def test_unpacking_during_a_packing_leaves_no_gap(database, packing_first):
    assert database.lines(READINGS + PIECES + example("A table that grows") + WRITE) == []
    unpack = example("Change what is packed").replace("high", "1").replace("2013-06-01", "1970-01-01")
    first, second = (example("Pack what is new"), unpack)[::1 if packing_first else -1]
    waiting = "SELECT count(*) FROM pg_locks WHERE relation = 'packed'::regclass AND NOT granted"
    with subprocess.Popen(database.command("-At", "-v", "ON_ERROR_STOP=1"), stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, encoding="utf-8") as earlier:
        print(f"BEGIN; {first} SELECT 'begun';", file=earlier.stdin, flush=True)
        assert earlier.stdout.readline() == "begun\n"
        with subprocess.Popen(database.command("-c", second)) as later:
            while later.poll() is None and database.lines(waiting) == ["0"]:
                time.sleep(0.01)
            earlier.communicate("COMMIT;", timeout=60)
    assert (earlier.returncode, later.returncode) == (0, 0)
    assert_finds_all(database)


def test_dump_restores(create_database, database, pack):
    restored = create_database()
    dump = subprocess.run(["pg_dump", database.name], stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    restored.psql(dump, "-v", "ON_ERROR_STOP=1")
    assert_finds_all(restored)
    assert restored.lines(WRITE + pack) == []
    assert_finds_all(restored)


@pytest.mark.parametrize("overlap", [9, 499])
def test_new_overlap_waits_until_all_is_packed_anew(database, pack, overlap):
    def assert_longest_pattern(m):
        every_window = "SELECT count(*), count(DISTINCT (sensor, first_ts)) FROM find(array_fill(1, ARRAY[{0}]), {0});"
        windows = 2 * (2000 - m + 1)
        assert database.lines(every_window.format(m)) == [f"{windows}|{windows}"]
        assert database.lines(every_window.format(m + 1)) == ["ERROR:  54000"]

    assert PIECES.count("63") == 1
    pieces_of = example("Pieces for the index").split("$$;")[0].replace("CREATE", "CREATE OR REPLACE") + "$$;"
    assert database.lines(WRITE + pack + pieces_of.replace("63", str(overlap))) == []
    assert_longest_pattern(64)
    if "packed" in pack:
        assert database.lines("DELETE FROM packed WHERE sensor = '0';" + pack) == []
        assert_longest_pattern(64)
        assert database.lines("TRUNCATE packed") == []
    assert database.lines(pack) == []
    assert_longest_pattern(overlap + 1)
