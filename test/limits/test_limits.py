"""The largest inputs, and too little memory. These need Linux and about 6 GB."""

import pytest

MAX_ELEMENTS = 134_217_727
LAST_SUBSCRIPT = 2_147_483_646
OUT_OF_MEMORY = "ERROR:  53200"

# Lets the backend's address space grow by 100 MB only.
CAP_MEMORY = r"""
    SELECT format('COPY (SELECT WHERE false) TO PROGRAM %L',
                  format('prlimit --pid %s --as=%s', pg_backend_pid(),
                         1024 * substring(pg_read_file('/proc/self/status') FROM 'VmSize:\s*(\d+)')::int8 + 100000000))
    \gexec
"""
ROWS = "(SELECT generate_series(1, 20000000)) AS numbers(i)"


@pytest.mark.parametrize("query", [
    "SELECT opkm_shape(array_fill(1, ARRAY[10000000]))",
    "SELECT count(*) FROM opkm_best(array_fill(1, ARRAY[10000000]), ARRAY[1,1], 5000000)",
    "SET opkm.engine = signature; SELECT opkm_count(array_fill(1, ARRAY[4000000]), array_fill(1, ARRAY[1000000]))",
    f"SELECT opkm_locate(-i, i, ARRAY[1,2], 0) FROM {ROWS}",
    f"SELECT opkm_matches_agg(i, ARRAY[1,2], 0) FROM {ROWS}",
    f"SELECT opkm_series(-i, i) FROM {ROWS}",
    f"SELECT opkm_series(i, i::int8) FROM {ROWS}",
    f"SELECT opkm_concat(i, ARRAY[i]) FROM {ROWS}",
])
def test_too_large_for_the_memory_is_an_error(database, query):
    afterwards = "SELECT opkm_count(array_fill(1, ARRAY[100000]), array_fill(1, ARRAY[1000]))"
    assert database.lines(f"SET jit = off; {CAP_MEMORY} {query}; {afterwards}") == [OUT_OF_MEMORY, "99001"]


def test_streaming_forms_need_little_memory(database):
    assert database.lines(f"""
        SET jit = off; SET temp_file_limit = 0; {CAP_MEMORY}
        SELECT opkm_matches_agg(i::numeric, ARRAY[2,1], 0) FROM {ROWS};
        SELECT count(a), count(b) FROM (
            SELECT opkm_match_start(i, ARRAY[1,2]) OVER (), opkm_match_end(i, ARRAY[1,2,3]) OVER () FROM {ROWS}
        ) AS marked(a, b);
    """) == ["{}", "19999999|19999998"]


@pytest.mark.parametrize("query, answer", [
    ("SELECT count(*) FROM opkm_search(array_fill(1, ARRAY[10000000]), ARRAY[1,1], 0, 'best')", "5000000"),
    (f"SELECT opkm_locate(i, i, ARRAY[2,1], 0) FROM {ROWS}", "{}"),
])
def test_best_overlaps_and_rows_in_order_need_little_memory(database, query, answer):
    assert database.lines(f"SET jit = off; {CAP_MEMORY} {query}") == [answer]


def test_most_elements_at_the_highest_subscripts(database):
    first = LAST_SUBSCRIPT - MAX_ELEMENTS + 1
    assert database.lines(f"""
        SELECT opkm_count(t, ARRAY[1,1]), ARRAY(SELECT opkm_search(t, ARRAY[1,1,2], 0, 'best')),
               ARRAY(SELECT opkm_best(t, ARRAY[1,2])), (opkm_shape(t))[{MAX_ELEMENTS}],
               octet_length(opkm_sparkline(t))
        FROM (SELECT array_fill(1::int2, ARRAY[{MAX_ELEMENTS - 1}], ARRAY[{first}]) || ARRAY[2::int2]
              FROM generate_series(1, 1) AS once WHERE once > 0 OFFSET 0) AS largest(t);
    """) == [
        f'{MAX_ELEMENTS - 2}|{{"({LAST_SUBSCRIPT - 2},{LAST_SUBSCRIPT},0)"}}|'
        f'{{"({LAST_SUBSCRIPT - 1},{LAST_SUBSCRIPT},0)"}}|2|{3 * MAX_ELEMENTS}'
    ]


def test_most_bytes_and_most_nulls(database):
    floats = 134_217_724
    assert database.lines(f"""
        SELECT opkm_count(array_fill(1::float8, ARRAY[n]), array_fill(1, ARRAY[1000000])) FROM unnest(ARRAY[{floats}]) AS n;
        SELECT opkm_count(array_fill(NULL::int8, ARRAY[n]), ARRAY[1,NULL,2], 2) FROM unnest(ARRAY[{MAX_ELEMENTS}]) AS n;
    """) == [str(floats - 999_999), str(MAX_ELEMENTS - 2)]


def test_largest_group(database):
    query = "SELECT opkm_locate(i, i % 62499999, ARRAY[2,1], 0) FROM (SELECT generate_series(1, {})) AS numbers(i);"
    assert database.lines(query.format(62_500_000)) == ["{62499998}"]

    error = database.psql(query.format(62_500_001), "-v", "VERBOSITY=verbose")
    assert "54000: a group is too large" in error and "opkm_matches_agg" in error


def test_cells_that_unpack_to_over_a_gigabyte(database):
    assert database.lines("""
        CREATE TEMP TABLE wide AS SELECT repeat('x', 540000000)::bytea AS a;
        SELECT opkm_locate(1, r, opkm_rule('a[1] < b[1]')) FROM (SELECT a, a AS b FROM wide) AS r;
        SELECT opkm_count(ARRAY[r], opkm_rule('a[1] < b[1]')) FROM (SELECT a, a AS b FROM wide) AS r;
        """) == ["ERROR:  54000"] * 2


def test_by_reference_values_count_by_their_size(database):
    query = """SELECT cardinality(opkm_locate(i, int4send(i) || repeat('x', 4096)::bytea, ARRAY[1,2]))
               FROM generate_series(1, {}) AS i;"""
    max_rows = 10**9 // (16 + 4104)
    assert database.lines(query.format(max_rows) + query.format(max_rows + 1)) == [str(max_rows - 1), "ERROR:  54000"]


def test_largest_series(database):
    query = """SELECT cardinality(t), t[62499999 :]
               FROM (SELECT opkm_series(i, nullif(i, 62499999)::int8)
                     FROM (SELECT generate_series(1, {})) AS numbers(i)) AS gathered(t);"""
    assert database.lines(query.format(62_500_000)) == ["62500000|{NULL,62500000}"]

    error = database.psql(query.format(62_500_001), "-v", "VERBOSITY=verbose")
    assert "54000: a group is too large for opkm_series" in error and "shorter series" in error


def test_largest_series_of_by_reference_values(database):
    query = "SELECT cardinality(opkm_series(i, repeat('x', 4100))) FROM generate_series(1, {}) AS i;"
    max_rows = 10**9 // (16 + 4104)
    assert database.lines(query.format(max_rows) + query.format(max_rows + 1)) == [str(max_rows), "ERROR:  54000"]


def test_largest_concatenation(database):
    """A chunk of a million float8 counts for 8,000,024 bytes, and its row for 16."""
    query = """SELECT cardinality(opkm_concat(i, CASE i WHEN 1 THEN '{{NULL}}' ELSE chunk END))
               FROM chunks, generate_series(1, {}) AS i;"""
    assert database.lines("CREATE TABLE chunks AS SELECT array_fill(1::float8, ARRAY[1000000]) AS chunk;"
                          + query.format(125) + query.format(126)) == ["124000001", "ERROR:  54000"]


def test_concatenation_of_the_most_elements(database):
    query = f"""SELECT cardinality(opkm_concat(n, array_fill(NULL::int, ARRAY[n])))
                FROM unnest(ARRAY[{MAX_ELEMENTS - 9}, {{}}]) AS n;"""
    assert database.lines(query.format(9) + query.format(10)) == [str(MAX_ELEMENTS), "ERROR:  54000"]


def test_chunks_out_of_line_need_the_memory_of_one_series(database):
    """Each of the 20 series takes 32 MB."""
    assert database.lines(f"""
        CREATE TABLE chunks (chunk float8[]); ALTER TABLE chunks ALTER chunk SET STORAGE EXTERNAL;
        INSERT INTO chunks SELECT array_fill(1, ARRAY[100000]);
        SET jit = off; SET work_mem = '256MB'; SET enable_sort = off; {CAP_MEMORY}
        SELECT sum(length) FROM (SELECT cardinality(opkm_concat(i, chunk))
                                 FROM chunks, generate_series(1, 800) AS i GROUP BY i % 20) AS series(length);
    """) == ["80000000"]


@pytest.mark.parametrize("length", [5, 8, 16])
def test_index_of_one_long_row_needs_little_memory(database, length):
    assert database.lines("""
        CREATE TABLE series (t int[]); ALTER TABLE series ALTER t SET STORAGE EXTERNAL;
        INSERT INTO series SELECT array_agg(hashint4(i) % 9) FROM generate_series(1, 10000000) AS i;
        CREATE TABLE pattern AS SELECT t[9999901 :] AS p FROM series;
    """) == []
    assert database.lines(f"""
        SET jit = off; SET enable_seqscan = off; {CAP_MEMORY}
        CREATE INDEX ON series USING gin (t opkm_ops (length = {length}));
        SELECT count(*) FROM series WHERE opkm_contains(t, (TABLE pattern), 1);
    """) == ["1"]
