#!/usr/bin/env python3
"""Fails on an include that goes up a floor, or from one strategy into another.

Usage: test/layers.py SOURCE_FOLDER
"""

import re
import sys
from pathlib import Path
from typing import Iterator, Optional

# From the bottom. A file is on the first floor whose folder holds it.
FLOORS = ["core/base", "core/strategies/common", "core/strategies", "core/kernel", "core/engines", "core", "pg"]
STRATEGIES = FLOORS.index("core/strategies")
DOOR = FLOORS.index("core")


def floor_of(file: Path) -> int:
    return next(floor for floor, folder in enumerate(FLOORS) if file.is_relative_to(folder))


def strategy_of(file: Path) -> str:
    return file.stem.removesuffix("_loop")


def fault_of(file: Path, included: Path) -> Optional[str]:
    here, there = floor_of(file), floor_of(included)
    if there > here:
        return "goes up"
    if here == there == STRATEGIES and strategy_of(file) != strategy_of(included):
        return "is another strategy's"
    return "goes past the door" if there < DOOR < here else None


def faults_in(source: Path) -> Iterator[str]:
    for file in sorted(source.rglob("*.[ch]")):
        for name in re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', file.read_text(encoding="utf-8"), re.MULTILINE):
            found = next((path.resolve() for path in (file.parent / name, source / name) if path.exists()), None)
            if found and (fault := fault_of(file.relative_to(source), found.relative_to(source))):
                yield f"{file.relative_to(source)}: the include of {name} {fault}"


if __name__ == "__main__":
    sys.exit("\n".join(faults_in(Path(sys.argv[1]).resolve())) or None)
