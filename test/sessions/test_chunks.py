"""The recipe in docs/chunks.sql under two writers. test/pgtap/chunks.sql has its answers."""

import subprocess

from examples import PROJECT

SET_UP = r"""
    CREATE TABLE readings (sensor int, ts timestamptz, value float8, PRIMARY KEY (sensor, ts));
    \i docs/chunks.sql
"""
WRITE = "INSERT INTO readings VALUES (1, to_timestamp({0}), {0});"


def test_writers_of_one_sensor_lose_nothing(database):
    assert database.lines(SET_UP) == []
    writers = [subprocess.Popen(database.command("-v", "ON_ERROR_STOP=1"), cwd=PROJECT, stdin=subprocess.PIPE,
                                encoding="utf-8") for _ in range(2)]
    for second in range(300):
        writers[second % 2].stdin.write(WRITE.format(second) + "\n")
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait(timeout=120) for writer in writers] == [0, 0]
    assert database.lines("SELECT count(*), count(DISTINCT ts) FROM find(ARRAY[1,2,3])") == ["298|298"]


def test_repeatable_read_is_refused(database):
    assert database.lines(SET_UP + "BEGIN ISOLATION LEVEL REPEATABLE READ;" + WRITE.format(1)) == ["ERROR:  0A000"]
