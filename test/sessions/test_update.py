"""What was made under a release works with this library, after the update, and from a dump."""

import subprocess

import pytest
from test_installation import ANSWERS, OBJECTS, QUERIES

RELEASES = ["0.1.0"]

# Every member of the extension, with all that its catalog row says apart from OIDs.
DESCRIPTION = """
    WITH members AS (
        SELECT classid, objid FROM pg_depend
        WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'opkm'))
    SELECT concat_ws(' ', pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::name),
        (SELECT pg_get_functiondef(oid) FROM pg_proc WHERE oid = objid AND prokind <> 'a'),
        (SELECT ROW(proargnames, proparallel, proacl) FROM pg_proc WHERE oid = objid),
        (SELECT ROW(aggregate) FROM pg_aggregate AS aggregate WHERE aggfnoid = objid),
        (SELECT array_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = objid),
        (SELECT ROW(oprcode, oprrest, oprjoin) FROM pg_operator WHERE oid = objid),
        (SELECT array_agg(ROW(amprocnum, amproc) ORDER BY amprocnum) FROM pg_amproc WHERE amprocfamily = objid),
        (SELECT array_agg(ROW(amopstrategy, amopopr::regoperator)) FROM pg_amop WHERE amopfamily = objid))
    FROM members ORDER BY 1
"""


@pytest.fixture(params=RELEASES)
def released(request, create_database):
    """A database that its owner filled under a released version."""
    create_database().psql("CREATE ROLE owner LOGIN")
    database = create_database("OWNER owner")
    objects = OBJECTS.replace("SCHEMA tools;\n\n", f"SCHEMA tools VERSION '{request.param}';\n")
    assert database.lines(objects + "SELECT extversion FROM pg_extension WHERE extname = 'opkm'", user="owner") == [
        request.param
    ]
    return database


def update(database):
    assert database.lines("ALTER EXTENSION opkm UPDATE", user="owner") == []


def test_updated_equals_fresh(released, create_database):
    fresh = create_database()
    assert fresh.lines("CREATE SCHEMA tools; CREATE EXTENSION opkm SCHEMA tools") == []
    expected = fresh.lines(DESCRIPTION)
    assert any("opkm_locate" in line for line in expected)
    assert released.lines(DESCRIPTION) != expected

    update(released)
    assert released.lines(DESCRIPTION) == expected


def test_library_serves_a_database_that_is_not_updated(released):
    changes = """
        SET max_parallel_workers_per_gather = 2; SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0;
        REFRESH MATERIALIZED VIEW public.located; REINDEX TABLE public.series;
        UPDATE public.series SET prices = prices WHERE tools.opkm_contains(prices, ARRAY[1]);
    """
    assert released.lines(changes + QUERIES, user="owner") == ANSWERS


def test_objects_survive_the_update(released):
    update(released)
    assert released.lines(QUERIES, user="owner") == ANSWERS
    assert released.lines("SELECT tools.opkm_locate(id, id, ARRAY[1,2]) FROM public.series") == ["{1,2}"]


@pytest.mark.parametrize("updated", [False, True])
def test_objects_survive_a_dump(released, create_database, updated):
    if updated:
        update(released)
    restored = create_database("OWNER owner")
    dump = subprocess.check_output(["pg_dump", "-U", "owner", "-Fc", released.name])
    subprocess.run(["pg_restore", "-U", "owner", "-e", "-d", restored.name], input=dump, check=True)
    assert restored.lines(QUERIES, user="owner") == ANSWERS
