"""The tests run on the build that they are meant for, and not on another copy of opkm."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from examples import PROJECT

PG_CONFIG = shutil.which(os.environ.get("PG_CONFIG") or "pg_config")
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}


def run(*command, **variables):
    return subprocess.run(command, env=ENVIRONMENT | variables, encoding="utf-8", capture_output=True, timeout=300)


def write_script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n", encoding="utf-8")
    path.chmod(0o755)


@pytest.fixture
def fixed_server():
    """The pg_config of a server that keeps to its own folders, wherever its executable is copied."""
    bindir = Path(run(PG_CONFIG, "--bindir").stdout.strip())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        for program in ("initdb", "pg_ctl", "pg_isready", "psql", "postgres"):
            write_script(folder / program, f'exec "{bindir / program}" "$@"')
        write_script(folder / "pg_config", f'[ "$1" != --bindir ] || exec echo "{folder}"\nexec "{PG_CONFIG}" "$@"')
        yield str(folder / "pg_config")


def test_server_loads_the_build():
    ran = run(PROJECT / "test/with-server.sh", "sh", "-ec",
              """cmp "$0" "$(psql -XAtc "SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'")/opkm.so" """,
              PROJECT / "opkm.so")
    assert ran.returncode == 0, ran.stderr


def test_server_that_is_not_relocatable_is_an_error(fixed_server):
    ran = run(PROJECT / "test/with-server.sh", "echo", "ran", PG_CONFIG=fixed_server, OPKM_IN_PLACE="")
    assert (ran.returncode, ran.stdout) == (1, "")
    assert "not relocatable" in ran.stderr


def test_vpath_build_ignores_objects_in_the_source(tmp_path):
    source = shutil.copytree(PROJECT / "src", tmp_path / "src").parent
    shutil.copytree(PROJECT / "sql", source / "sql")
    shutil.copy(PROJECT / "Makefile", source)
    shutil.copy(PROJECT / "opkm.control", source)
    files = [path.relative_to(source) for path in source.rglob("*.c")]
    for name in [*(file.with_suffix(".o") for file in files), "opkm.so"]:
        (source / name).touch()
    (source / "objects").mkdir()

    planned = run("make", "-n", "-C", source / "objects", "-f", "../Makefile", f"PG_CONFIG={PG_CONFIG}")
    assert planned.returncode == 0, planned.stderr
    assert [file for file in files if f" -o {file.with_suffix('.o')} " not in planned.stdout] == []
