"""One way to call through each driver, with the parameters as its language's own values.

A caller takes SQL with a ? for each value. It returns the first column, joined by spaces, or else
"ERROR", the SQLSTATE, the message and the hint.
"""

import asyncio
import itertools
import json
import os
import re
import subprocess
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import asyncpg
import psycopg
import sqlalchemy
from sqlalchemy.ext.asyncio import create_async_engine

HERE = Path(__file__).resolve().parent
JARS = ["/usr/share/java/postgresql.jar", "/usr/share/java/junixsocket-common.jar"]
JAVA = ["java", "-XX:TieredStopAtLevel=1", "-cp", os.pathsep.join(JARS)]
SQLALCHEMY_DRIVERS = ["psycopg2", "asyncpg"] + ([] if sqlalchemy.__version__.startswith("1.") else ["psycopg"])


@dataclass
class Read:
    """A parameter that is whatever the driver makes of this query's value."""

    query: str


Value = int | str | timedelta | list[int] | list[float | None] | list[date] | Read
Caller = Callable[[str, Sequence[Value]], str]
Fetch = Callable[[str, Sequence[object]], Iterable[Sequence[object]]]


def jdbc_url(database: str) -> str:
    """JDBC knows only TCP, so junixsocket leads it to the server's socket."""
    return (f"jdbc:postgresql:{database}?user={os.environ['PGUSER']}&sslmode=disable"
            "&socketFactory=org.newsclub.net.unix.AFUNIXSocketFactory$FactoryArg"
            f"&socketFactoryArg={os.environ['PGHOST']}/.s.PGSQL.{os.environ['PGPORT']}")


def numbered(sql: str, prefix: str) -> str:
    numbers = itertools.count(1)
    return re.sub(r"\?", lambda _: f"{prefix}{next(numbers)}", sql)


def call_in_python(fetch: Fetch, sql: str, values: Sequence[Value]) -> str:
    try:
        bound = [next(iter(fetch(value.query, [])))[0] if isinstance(value, Read) else value for value in values]
        return " ".join(str(row[0]) for row in fetch(sql, bound))
    except (psycopg.Error, asyncpg.PostgresError) as error:
        return f"ERROR {error.sqlstate} {error}"
    except sqlalchemy.exc.DBAPIError as error:
        return f"ERROR {getattr(error.orig, 'sqlstate', None) or error.orig.pgcode} {error.orig}"


@contextmanager
def through_psycopg(database: str) -> Iterator[Caller]:
    with psycopg.connect(dbname=database, autocommit=True) as connection:
        yield partial(call_in_python, lambda sql, values: connection.execute(sql.replace("?", "%s"), values))


@contextmanager
def through_asyncpg(database: str) -> Iterator[Caller]:
    with asyncio.Runner() as runner:
        connection = runner.run(asyncpg.connect(database=database))
        yield partial(call_in_python, lambda sql, values: runner.run(connection.fetch(numbered(sql, "$"), *values)))
        runner.run(connection.close())


@contextmanager
def sqlalchemy_on(driver: str, database: str) -> Iterator[Callable[..., sqlalchemy.engine.Result]]:
    """Yields the `execute` of a connection."""
    url = f"postgresql+{driver}:///{database}"
    options = {"isolation_level": "AUTOCOMMIT", "poolclass": sqlalchemy.pool.NullPool}
    if driver == "asyncpg":
        with asyncio.Runner() as runner:
            connection = runner.run(create_async_engine(url, **options).connect().start())
            yield lambda *arguments: runner.run(connection.execute(*arguments))
            runner.run(connection.close())
    else:
        with sqlalchemy.create_engine(url, **options).connect() as connection:
            yield connection.execute


@contextmanager
def through_sqlalchemy(driver: str, database: str) -> Iterator[Caller]:
    with sqlalchemy_on(driver, database) as execute:
        yield partial(call_in_python, lambda sql, values: execute(
            sqlalchemy.text(numbered(sql, ":p")), {f"p{number}": value for number, value in enumerate(values, 1)}))


def kind_and_text(value: Value) -> tuple[str, str]:
    """JavaScript and Java get an interval and dates as strings."""
    if isinstance(value, Read):
        return "read", value.query
    if isinstance(value, timedelta):
        return "str", f"{value.total_seconds()} seconds"
    if isinstance(value, list) and any(isinstance(element, date) for element in value):
        return "strs", json.dumps(value, default=str)
    if isinstance(value, list):
        return "floats" if any(isinstance(element, float) for element in value) else "ints", json.dumps(value)
    return type(value).__name__, str(value)


@contextmanager
def through_program(command: list[str], database: str, adapt: Callable[[str], str]) -> Iterator[Caller]:
    """The program answers each line, which has the SQL and then each value's kind and text, between tabs."""
    with subprocess.Popen(command, env={**os.environ, "PGDATABASE": database}, encoding="utf-8",
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as program:
        def call(sql: str, values: Sequence[Value]) -> str:
            fields = itertools.chain.from_iterable(map(kind_and_text, values))
            print(adapt(sql), *fields, sep="\t", file=program.stdin, flush=True)
            return program.stdout.readline().rstrip("\n")

        yield call


CALLERS = {
    "psycopg": through_psycopg,
    "asyncpg": through_asyncpg,
    **{f"SQLAlchemy on {driver}": partial(through_sqlalchemy, driver) for driver in SQLALCHEMY_DRIVERS},
    "node-postgres": lambda database: through_program(
        ["node", str(HERE / "caller.js")], database, partial(numbered, prefix="$")),
    "JDBC": lambda database: through_program([*JAVA, str(HERE / "Caller.java"), jdbc_url(database)], database, str),
}
