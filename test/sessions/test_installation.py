"""A database owner who is no superuser can install, move, dump and restore opkm.

OBJECTS uses only the features of 0.1.0, because test_update.py also creates it under that release.
"""

import subprocess

import pytest

OBJECTS = """
    SET search_path = '';
    CREATE SCHEMA tools;
    CREATE EXTENSION opkm SCHEMA tools;

    CREATE TABLE public.series (
        id int, prices numeric[],
        rises int GENERATED ALWAYS AS (tools.opkm_count(prices, ARRAY[1,2])) STORED,
        CHECK (tools.opkm_contains(prices, '{1}')));
    CREATE INDEX by_shape ON public.series (tools.opkm_shape(prices));
    INSERT INTO public.series VALUES (1, '{1.5,2.5,2}'), (2, '{3,2,1}'), (3, '{7,8,9}');

    CREATE VIEW public.found AS
    SELECT id, start_pos, tools.opkm_sparkline(prices), ARRAY(SELECT tools.opkm_matches('{1,2}', '{1}'))
    FROM public.series, tools.opkm_search(prices, '{1,2}', overlap => 'best');
    CREATE MATERIALIZED VIEW public.located AS
    SELECT tools.opkm_locate(id, prices[1], ARRAY[1,2], 0),
           tools.opkm_matches_agg(prices[2], ARRAY[1,2], 0 ORDER BY id) FROM public.series;
    CREATE VIEW public.marked AS
    SELECT tools.opkm_match_end(prices[1], ARRAY[1,2]) OVER (ORDER BY id) FROM public.series;
"""
QUERIES = """
    SET search_path = '';
    SET enable_seqscan = off;
    SELECT rises FROM public.series ORDER BY id;
    SELECT id FROM public.series WHERE tools.opkm_shape(prices) = '{3,2,1}';
    SELECT pg_stat_get_xact_numscans('public.by_shape'::regclass) > 0
    FROM public.series WHERE tools.opkm_shape(prices) = '{3,2,1}';
    TABLE public.found; TABLE public.located; TABLE public.marked;
"""
ANSWERS = ["1", "0", "2", "2", "t", "1|1|▁█▅|{1,2}", "3|1|▁▅█|{1,2}", "{1,2}|{2}", "", "0", "0"]
CHANGES = """
    SET max_parallel_workers_per_gather = 2; SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0;
    REFRESH MATERIALIZED VIEW public.located; REINDEX TABLE public.series;
    UPDATE public.series SET prices = prices WHERE tools.opkm_contains(prices, ARRAY[1]);
"""
FORCE_JIT = """
    SET jit = on; SET jit_above_cost = 0; SET jit_inline_above_cost = 0; SET jit_optimize_above_cost = 0;
"""


@pytest.fixture
def owned(create_database):
    create_database().psql("CREATE ROLE owner LOGIN")
    database = create_database("OWNER owner")
    assert database.lines(OBJECTS, user="owner") == []
    return database


def test_owner_installs_in_any_schema(owned):
    assert owned.lines("SELECT rolsuper FROM pg_roles WHERE rolname = user", user="owner") == ["f"]
    assert owned.lines(QUERIES, user="owner") == ANSWERS


def test_relocation(owned):
    assert owned.lines("""
        CREATE SCHEMA "Odd schema"; ALTER EXTENSION opkm SET SCHEMA "Odd schema";
        SELECT * FROM "Odd schema".opkm_search(ARRAY[1,2,3], ARRAY[1,2], overlap => 'first');
    """) == ["1|2|0"]


def test_forced_jit(owned):
    if owned.lines("SELECT pg_jit_available()") != ["t"]:
        pytest.skip("this server has no JIT")
    assert "JIT:" in owned.lines(FORCE_JIT + "EXPLAIN TABLE public.found")
    assert owned.lines(FORCE_JIT + QUERIES + "REFRESH MATERIALIZED VIEW public.located") == ANSWERS


def test_dump_and_restore(owned, create_database):
    restored = create_database("OWNER owner")
    dump = subprocess.check_output(["pg_dump", "-U", "owner", "-Fc", owned.name])
    subprocess.run(["pg_restore", "-U", "owner", "-e", "-d", restored.name], input=dump, check=True)
    assert restored.lines(QUERIES, user="owner") == ANSWERS


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII", "EUC_JP"])
def test_sparkline_without_block_characters(create_database, encoding):
    database = create_database(f"TEMPLATE template0 ENCODING '{encoding}'")
    assert database.lines("CREATE EXTENSION opkm; SELECT opkm_sparkline(ARRAY[1,2,3,4,NULL,5,6,7,8])") == [
        "_.:- =+*#"
    ]
