"""Finds the examples in the README and the docs."""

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


def examples_in(page: Path, language: str) -> list[Example]:
    fenced = rf"^```{language}\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?"
    found = re.findall(fenced, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [Example(code, shown) for code, shown in found]


def trimmed(output: str) -> str:
    return "\n".join(line.rstrip() for line in output.splitlines()).strip("\n")
