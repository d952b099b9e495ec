"""Fixtures for the tests that need whole sessions. They run under test/with-server.sh."""

import itertools
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parent.parent
NAMES = (f"test_{number}" for number in itertools.count())


@dataclass
class Database:
    name: str

    def command(self, *arguments: str) -> list[str]:
        return ["psql", "-X", "-q", "-d", self.name, *arguments]

    def psql(self, script: str, *arguments: str) -> str:
        """Runs a script in one session, and returns all that it printed, errors included."""
        return subprocess.run(
            self.command(*arguments), input=script, cwd=PROJECT, encoding="utf-8", timeout=600,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=True,
        ).stdout

    def lines(self, script: str, user: str = "postgres") -> list[str]:
        """A line for each row, and "ERROR:  <SQLSTATE>" for each error."""
        output = self.psql(script, "-At", "-U", user, "-v", "VERBOSITY=sqlstate")
        return [line[max(line.find("ERROR:"), 0):] for line in output.splitlines()]


@pytest.fixture
def create_database():
    if "/opkm." not in os.environ.get("PGHOST", ""):
        pytest.exit("These tests need the throwaway server of test/with-server.sh.", 1)

    def create(options: str = "") -> Database:
        name = next(NAMES)
        assert Database("postgres").lines(f"CREATE DATABASE {name} {options}") == []
        return Database(name)

    return create


@pytest.fixture
def database(create_database):
    """A new database with the extension in it."""
    created = create_database()
    assert created.lines("CREATE EXTENSION opkm") == []
    return created
