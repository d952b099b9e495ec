"""Every SQL example prints what its page shows. A page runs in one session, in a new database."""

import json
import re

import pytest
from examples import PAGES, PROJECT, anchors_in, examples_in, links_in, trimmed

SEPARATOR = "-- next example --"


@pytest.mark.parametrize("page", [p for p in PAGES if examples_in(p, "sql")], ids=lambda p: p.name)
def test_examples(create_database, page):
    examples = examples_in(page, "sql")
    script = f"\\echo {SEPARATOR}\n".join(example.code for example in examples)
    database = create_database()
    if "async_capable" in script and database.lines("SHOW server_version_num") < ["140000"]:
        pytest.skip("async_capable came with PostgreSQL 14")
    outputs = database.psql(script, "-P", "footer=off").split(SEPARATOR)

    assert len(outputs) == len(examples)
    for example, output in zip(examples, outputs):
        assert trimmed(output) == trimmed(example.shown), f"{example.code}\nprinted\n{output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    assert [f"{file.name}#{anchor}" for file, anchor in links_in(page)
            if not file.exists() or anchor and anchor not in anchors_in(file)] == []


def test_metadata_names_the_installed_version(database):
    meta = json.loads((PROJECT / "META.json").read_text(encoding="utf-8"))
    provided = meta["provides"]["opkm"]

    assert database.lines("SELECT extversion FROM pg_extension WHERE extname = 'opkm'") == [meta["version"]]
    assert provided["version"] == meta["version"]
    assert (PROJECT / provided["file"]).exists()


def test_demo_finds_dates(create_database):
    output = create_database().psql("\\i test/demo.sql", "-v", "ON_ERROR_STOP=1")
    assert re.search(r"2014-09-09 \| +3 \| +0.85 \| [▁-█]{12}", output)
    assert re.search(r"2014-09-02 \| \S+ +\| [▁-█]{8} \| \{2014-09-08\}", output)
    assert "2012-05-10" in output and "Bitmap Index Scan on months_highs_idx" in output
