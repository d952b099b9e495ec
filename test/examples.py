"""Finds the examples and the links in the README and the docs."""

import re
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


@dataclass
class Example:
    code: str
    shown: str
    """The text block right after the code, or nothing if there is none."""


def examples_in(page: Path, language: str, heading: str = "") -> list[Example]:
    """Those of the whole page, or from one heading to the next."""
    text = page.read_text(encoding="utf-8")
    if heading:
        [text] = [part for part in re.split(r"^#+ ", text, flags=re.MULTILINE) if part.startswith(heading + "\n")]
    fenced = rf"^```{language}\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?"
    found = re.findall(fenced, text, re.DOTALL | re.MULTILINE)
    return [Example(code, shown) for code, shown in found]


def trimmed(output: str) -> str:
    return "\n".join(line.rstrip() for line in output.splitlines()).strip("\n")


def anchors_in(page: Path) -> set[str]:
    """The names by which a link reaches the page's headings, as GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links_in(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor, if any, of each link within the project."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    return [(page.parent / file if file else page, anchor) for file, anchor in links]


def prose_of(page: Path) -> str:
    return re.sub(r"^```.*?^```$", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)
