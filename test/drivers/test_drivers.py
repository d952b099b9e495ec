"""Calls through psycopg and node-postgres, with their native lists as parameters."""

import os
import subprocess
import sys
from decimal import Decimal

import psycopg
import pytest
from examples import PROJECT, examples_in, trimmed

TEXT = [1, 10, 6, 4, 8, 5, 7, 9, 3]
PATTERN = [1, 4, 2, 5, 11]
SCALES = [1, 10**5, 10**12, 0.25, Decimal("0.01")]


@pytest.mark.parametrize("language, command", [("python", [sys.executable, "-c"]), ("js", ["node", "-e"])])
def test_documented_calls(database, language, command):
    [example] = examples_in(PROJECT / "docs" / "drivers.md", language)
    output = subprocess.check_output(
        [*command, example.code], env={**os.environ, "PGDATABASE": database.name}, encoding="utf-8")
    assert trimmed(output) == trimmed(example.shown)


def test_psycopg_with_every_pairing_of_number_types(database):
    with psycopg.connect(dbname=database.name) as connection:
        for text_scale in SCALES:
            for pattern_scale in SCALES:
                arguments = [[v * text_scale for v in TEXT] + [None], [v * pattern_scale for v in PATTERN], 1]
                assert connection.execute("SELECT opkm_matches(%s, %s, %s)", arguments).fetchall() == [(4,)]
                assert connection.execute("SELECT * FROM opkm_search(%s, %s, %s)", arguments).fetchall() == [(4, 8, 1)]


def test_psycopg_limits_that_the_docs_name(database):
    with psycopg.connect(dbname=database.name, autocommit=True) as connection:
        with pytest.raises(psycopg.DataError):
            connection.execute("SELECT opkm_count(%s, %s)", [[1, 2.5], [1, 2]])
        with pytest.raises(psycopg.errors.DatatypeMismatch):
            connection.execute("SELECT opkm_count(%s, %s)", [[], [1, 2]])
        assert connection.execute("SELECT opkm_count(%s::float8[], %s)", [[], [1, 2]]).fetchone() == (0,)
