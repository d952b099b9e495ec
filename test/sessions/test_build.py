"""Builds and archives, as a packager makes them."""

import os
import shutil
import subprocess

import pytest
from examples import PROJECT

PG_CONFIG = os.environ.get("PG_CONFIG") or "pg_config"


def make(folder, *arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
    return subprocess.run(["make", "-s", f"PG_CONFIG={PG_CONFIG}", *arguments], cwd=folder, env=environment,
                          encoding="utf-8", stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


@pytest.fixture
def source(tmp_path):
    """A copy of the source, outside git and with nothing built."""
    ignored = shutil.ignore_patterns(".git", "build", "*.o", "*.so", "*.zip")
    return shutil.copytree(PROJECT, tmp_path / "source", ignore=ignored)


def test_vpath_build_installs_all_and_removes_bitcode(source, tmp_path):
    libdir = subprocess.check_output([PG_CONFIG, "--pkglibdir"], encoding="utf-8").strip()
    staged = tmp_path / "staged"
    bitcode = staged / libdir.lstrip("/") / "bitcode"
    (bitcode / "opkm").mkdir(parents=True)
    (bitcode / "opkm.index.bc").touch()
    (tmp_path / "objects").mkdir()

    built = make(tmp_path / "objects", "-j2", "-f", source / "Makefile", f"VPATH={source}", "COPT=-O0",
                 f"DESTDIR={staged}", "install")
    assert built.returncode == 0, built.stdout
    assert b"pg_finfo_opkm_matches" in (bitcode.parent / "opkm.so").read_bytes()
    assert {path.name for path in staged.rglob("opkm--*")} == {path.name for path in source.glob("sql/opkm--*")}
    assert list(bitcode.iterdir()) == []
    assert list(source.rglob("*.o")) == []


def test_no_build_without_the_source(tmp_path):
    shutil.copy(PROJECT / "Makefile", tmp_path)
    built = make(tmp_path, "install", f"DESTDIR={tmp_path}/staged")
    assert built.returncode != 0 and "source was not found" in built.stdout


def test_no_archive_outside_git(source):
    made = make(source, "dist")
    assert made.returncode != 0 and "git checkout" in made.stdout
    assert list(source.glob("*.zip")) == []


@pytest.mark.parametrize("file, included, fault", [
    ("core/kernel/dispatch.c", "core/engines/fast_path.h", "goes up a layer"),
    ("core/base/ranking.c", "core/opkm.h", "goes up a layer"),
    ("core/strategies/lanes_loop.h", "core/strategies/piles.h", "is another strategy's"),
    ("pg/base/server.c", "core/kernel/kernel.h", "bypasses the core's public API"),
])
def test_lint_keeps_includes_going_down(source, file, included, fault):
    with open(source / "src" / file, "a", encoding="utf-8") as changed:
        changed.write(f'#include "{included}"\n')
    checked = subprocess.run(["test/layers.py", "src"], cwd=source, encoding="utf-8", stderr=subprocess.PIPE)
    assert checked.returncode == 1
    assert checked.stderr.splitlines()[0] == f"{file}: the include of {included} {fault}"


def test_lint_finds_an_include_circle(source):
    with open(source / "src/core/base/ranking.c", "a", encoding="utf-8") as changed:
        changed.write('#include "pattern.h"\n')
    checked = subprocess.run(["test/layers.py", "src"], cwd=source, encoding="utf-8", stderr=subprocess.PIPE)
    assert checked.returncode == 1 and "in a circle" in checked.stderr and "core/base/pattern" in checked.stderr
