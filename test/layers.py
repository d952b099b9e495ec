#!/usr/bin/env python3
"""Checks that includes go only down the layers, and that no files of a layer form a circle.

Usage: test/layers.py SOURCE_FOLDER
"""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Iterator, Optional

# From the bottom. A file is in the first layer whose folder holds it.
LAYERS = [
    "core/base", "core/strategies/common", "core/strategies", "core/kernel", "core/engines", "core",
    "pg/base", "pg/types", "pg/cells", "pg/input", "pg/patterns", "pg/index", "pg/columns", "pg/arrays", "pg/turns",
]
STRATEGIES = LAYERS.index("core/strategies")
PUBLIC_API = LAYERS.index("core")


def layer_of(file: Path) -> int:
    for layer, folder in enumerate(LAYERS):
        if file.is_relative_to(folder):
            return layer
    sys.exit(f"{file} is in no layer")


def strategy_of(file: Path) -> str:
    return file.stem.removesuffix("_loop")


def fault_of(file: Path, included: Path) -> Optional[str]:
    here, there = layer_of(file), layer_of(included)
    if there > here:
        return "goes up a layer"
    if here == there == STRATEGIES and strategy_of(file) != strategy_of(included):
        return "is another strategy's"
    return "bypasses the core's public API" if there < PUBLIC_API < here else None


def includes_in(source: Path) -> Iterator[tuple[Path, Path]]:
    for file in sorted(source.rglob("*.[ch]")):
        for name in re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', file.read_text(encoding="utf-8"), re.MULTILINE):
            found = next((path.resolve() for path in (file.parent / name, source / name) if path.exists()), None)
            if found:
                yield file.relative_to(source), found.relative_to(source)


def faults_in(source: Path) -> Iterator[str]:
    # A header and its source file count as one module, since a circle between modules passes through both.
    modules: TopologicalSorter[str] = TopologicalSorter()
    for file, included in includes_in(source):
        if fault := fault_of(file, included):
            yield f"{file}: the include of {included} {fault}"
        if file.with_suffix("") != included.with_suffix(""):
            modules.add(str(file.with_suffix("")), str(included.with_suffix("")))
    try:
        modules.prepare()
    except CycleError as error:
        yield "these include each other in a circle: " + ", ".join(error.args[1])


if __name__ == "__main__":
    sys.exit("\n".join(faults_in(Path(sys.argv[1]).resolve())) or None)
