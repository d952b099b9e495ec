"""Each remedy in docs/csv.md turns a file that loads wrongly, or not at all, into the right rows."""

import pytest
from examples import PROJECT

PAGE = (PROJECT / "docs" / "csv.md").read_text(encoding="utf-8").replace("\\|", "|")
CLEAN = "day,ppm\n2024-02-01,1.5\n2024-02-02,\n"
ROWS = ["2024-02-01|1.5", "2024-02-02|"]
ONLY_DATED_ROWS = r"""FROM PROGRAM 'tr -d "\r" < file.csv | grep "^[0-9]"'"""


def missing_as(mark):
    return CLEAN.replace(",\n", f",{mark}\n")


@pytest.fixture
def load(database, tmp_path):
    def load_file(content, encoding="utf-8", before="", source="FROM 'file.csv'", options="HEADER"):
        (tmp_path / "file.csv").write_bytes(content.encode(encoding))
        return database.lines(f"""\\cd {tmp_path}
            CREATE TEMP TABLE my_series (day date PRIMARY KEY, ppm numeric); {before};
            \\copy my_series {source} (FORMAT csv, {options})
            SELECT * FROM my_series ORDER BY day""")

    return load_file


@pytest.mark.parametrize("content, encoding, option", [
    (CLEAN.replace(",", ";"), "utf-8", "DELIMITER ';'"),
    (CLEAN.replace(",", "\t"), "utf-8", r"DELIMITER E'\t'"),
    (missing_as("-999"), "utf-8", "NULL '-999'"),
    (missing_as("n/a"), "utf-8", "NULL 'n/a'"),
    (missing_as(" "), "utf-8", "NULL ' '"),
    (missing_as('""'), "utf-8", "FORCE_NULL (ppm)"),
    (CLEAN.replace("ppm", "°C"), "cp1252", "ENCODING 'WIN1252'"),
])
def test_options(load, content, encoding, option):
    assert f"`{option}`" in PAGE
    assert load(content, encoding) != ROWS
    assert load(content, encoding, options=f"HEADER, {option}") == ROWS


@pytest.mark.parametrize("content, encoding, source, options", [
    (CLEAN, "utf-16", "FROM PROGRAM 'iconv -f UTF-16 -t UTF-8 file.csv'", "HEADER"),
    (CLEAN.replace("day,ppm\n", ""), "utf-8-sig", "FROM PROGRAM 'tail -c +4 file.csv'", "HEADER false"),
    (f"Mauna Loa\n\n{CLEAN},\nTotal,1.5\n", "utf-8", ONLY_DATED_ROWS, "HEADER false"),
    (CLEAN.replace("1.5\n", "1.5\r\n"), "utf-8", ONLY_DATED_ROWS, "HEADER false"),
])
def test_programs(load, content, encoding, source, options):
    assert f"`{source}`" in PAGE
    for header in "HEADER", "HEADER false":
        assert load(content, encoding, options=header) != ROWS
    assert load(content, encoding, source=source, options=options) == ROWS


def test_dates_with_the_day_first(load):
    content, setting = "day,ppm\n01/02/2024,1.5\n02/02/2024,\n", "SET DateStyle = 'ISO, DMY'"
    assert f"`{setting}`" in PAGE
    assert load(content) == ["2024-01-02|1.5", ROWS[1]]
    assert load(content, before=setting) == ROWS


def test_header_match_notices_a_file_without_a_header(database, load):
    if database.lines("SHOW server_version_num") < ["150000"]:
        pytest.skip("HEADER MATCH came with PostgreSQL 15")
    content = CLEAN.replace("day,ppm\n", "")
    assert load(content) == ROWS[1:]
    assert load(content, options="HEADER MATCH") == ["ERROR:  22P04"]
    assert load(CLEAN, options="HEADER MATCH") == ROWS
