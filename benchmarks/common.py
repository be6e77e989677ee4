"""The seeded random networks that come with the restored Fortran, written as schemes."""

import importlib
import sys
from pathlib import Path
from typing import Any


def load_networks(shared: Path) -> Any:
    """The module tools/networks.py of the folder `shared`."""
    if not (shared / "tools" / "networks.py").exists():
        sys.exit(f"{shared}: expected the folder that holds the restored Fortran, with reference/ and tools/")
    sys.path.insert(0, str(shared / "tools"))
    return importlib.import_module("networks")


def namelist(branches: Any, sets: Any = ()) -> str:
    """A scheme with the default rules."""
    below = {
        feeder: f"drains_to = '{n}'," for n, branch in enumerate(branches, 1) for feeder in branch.upstream
    }
    lines = []
    for n, b in enumerate(branches, 1):
        distance, ground = (", ".join(map(str, column)) for column in zip(*b.ground, strict=True))
        kind = f"width = {b.width}, one_pipe = .{10 < b.kind < 100}."
        lines.append(
            f"&branch name = '{n}', {below.get(n, '')} {kind}, distance = {distance}, ground = {ground} /"
        )
    for members in sets:
        offsets = ", ".join(str(branches[n - 1].offset) for n in members)
        lines.append(f"&cross_drains branches = {', '.join(map(str, members))}, offsets = {offsets} /")
    return "\n".join(lines)
