"""Objects made under each release keep working: before ALTER EXTENSION UPDATE, after it, and from a dump."""

import subprocess

import made_under_0_2_0
import made_under_0_3_0
import pytest
import test_installation

# For each release, the module with the OBJECTS that it made possible, and their CHANGES, QUERIES and ANSWERS.
RELEASES = {"0.1.0": test_installation, "0.2.0": made_under_0_2_0, "0.3.0": made_under_0_3_0}
VERSION = "SELECT extversion FROM pg_extension WHERE extname = 'opkm';"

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
        (SELECT array_agg(ROW(attname, atttypid::regtype) ORDER BY attnum)
         FROM pg_type JOIN pg_attribute ON attrelid = typrelid WHERE pg_type.oid = objid),
        (SELECT ROW(oprcode, oprrest, oprjoin) FROM pg_operator WHERE oid = objid),
        (SELECT array_agg(ROW(amprocnum, amproc) ORDER BY amprocnum) FROM pg_amproc WHERE amprocfamily = objid),
        (SELECT array_agg(ROW(amopstrategy, amopopr::regoperator)) FROM pg_amop WHERE amopfamily = objid))
    FROM members ORDER BY 1
"""


def gathered(part, release):
    """The attribute named `part` of the modules of this release and of all earlier ones."""
    count = list(RELEASES).index(release) + 1
    return [getattr(module, part) for module in list(RELEASES.values())[:count]]


def fill(database, release):
    objects = "".join(gathered("OBJECTS", release)).replace("SCHEMA tools;\n\n", f"SCHEMA tools VERSION '{release}';\n")
    assert database.lines(objects + VERSION, user="owner") == [release]


def update(database):
    assert database.lines("ALTER EXTENSION opkm UPDATE", user="owner") == []


def assert_usable(database, release):
    """The answers are right for what is stored, and again after writing to it."""
    queries = "".join(gathered("QUERIES", release))
    answers = sum(gathered("ANSWERS", release), [])
    assert database.lines(queries, user="owner") == answers
    assert database.lines("".join(gathered("CHANGES", release)) + queries, user="owner") == answers


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def released(release, create_database):
    """A database that its owner filled under a released version."""
    create_database().psql("CREATE ROLE owner LOGIN")
    database = create_database("OWNER owner")
    fill(database, release)
    return database


def test_updated_equals_fresh(released, create_database):
    fresh = create_database()
    assert fresh.lines("CREATE SCHEMA tools; CREATE EXTENSION opkm SCHEMA tools") == []
    expected = fresh.lines(VERSION + DESCRIPTION)
    assert any("opkm_locate" in line for line in expected)
    assert released.lines(VERSION + DESCRIPTION) != expected

    update(released)
    assert released.lines(VERSION + DESCRIPTION) == expected


def test_library_serves_a_database_that_is_not_updated(released, release):
    assert_usable(released, release)


def test_objects_survive_the_update(released, release):
    update(released)
    assert_usable(released, release)
    assert released.lines("SELECT tools.opkm_locate(id, id, ARRAY[1,2]) FROM public.series") == ["{1,2}"]


@pytest.mark.parametrize("updated", [False, True])
def test_objects_survive_a_dump(released, release, create_database, updated):
    if updated:
        update(released)
    restored = create_database("OWNER owner")
    dump = subprocess.check_output(["pg_dump", "-U", "owner", "-Fc", released.name])
    subprocess.run(["pg_restore", "-U", "owner", "-e", "-d", restored.name], input=dump, check=True)
    assert_usable(restored, release)
