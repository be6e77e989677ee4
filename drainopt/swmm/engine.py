"""EPA's engine, run in child processes in a temporary folder."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ..model.errors import InputError
from ..model.types import Bools, Floats
from ..model.units import FOOT
from .files import references, without_writing
from .text import Edit, InputFile

SILENCE = 300.0
"""Seconds without a time step, after which the engine is taken to hang."""

FLOW_UNITS = {
    "CFS": FOOT**3,
    "GPM": 6.30902e-5,
    "MGD": 0.0438126,
    "CMS": 1.0,
    "LPS": 0.001,
    "MLD": 1000 / 86400,
}
"""Cubic metres a second in each. The first three go with feet."""

_CHILD = Path(__file__).with_name("child.py")
_ECHO_INPUT = b"\n[REPORT]\nINPUT YES\nDISABLED NO\n[OPTIONS]\nTHREADS 1\n"


def scales(file: InputFile) -> tuple[float, float]:
    """The model's units of length and of flow, in SI."""
    name = file.option("FLOW_UNITS", *FLOW_UNITS)
    return FOOT if name in list(FLOW_UNITS)[:3] else 1.0, FLOW_UNITS[name]


@dataclass(frozen=True, eq=False)
class Run:
    """What the engine found, in SI units, by its numbers for nodes and links.

    `shapes` has the height, full area and hydraulic radius of each conduit, to two decimals.
    """

    rim: Floats
    peak_level: Floats
    flooded: Floats
    stored: Floats
    peak_overflow: Floats
    peak_inflow: Floats
    peak_flow: Floats
    hours_overloaded: Floats
    inflow: float
    continuity_percent: float
    steps: int
    shapes: Floats

    @property
    def flooding(self) -> float:
        """The volume that floods from all nodes."""
        return float(self.flooded.sum())

    @property
    def overloaded(self) -> Bools:
        """The conduits that run over their capacity for more than a minute."""
        return self.hours_overloaded > 1 / 60


class Failure(NamedTuple):
    """A run that gave no result."""

    why: str


class Engine:
    """Runs versions of one model. Use it in a `with` block, which removes all that it wrote."""

    def __init__(self, file: InputFile) -> None:
        self._file, self._count = file, 0
        self._edits = list(without_writing(file))
        self._copies: dict[str, str] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="drainopt-")))
            names: dict[Path, str] = {}
            for reference in references(self._file):
                name = names.setdefault(reference.path, f"file-{len(names)}.dat")
                if name not in self._copies and os.path.isfile(reference.path):
                    with suppress(OSError):  # the engine says if it needs a file that cannot be read
                        shutil.copyfile(reference.path, self._folder / name)
                self._copies[name] = reference.word
                self._edits.append(reference.row.edit(reference.place, name))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(self, edits: Iterable[Edit] = ()) -> Run:
        """One version of the model, which is refused if the engine rejects it."""
        (run,) = self.run_all([edits])
        if isinstance(run, Failure):
            raise InputError(f"{self._file.path}: EPA's engine cannot run the model: {run.why}")
        return run

    def run_all(
        self, versions: Sequence[Iterable[Edit]], most_steps: float = math.inf
    ) -> list[Run | Failure]:
        """A few versions at once."""
        with ExitStack() as stack:
            started = [self._start(edits, most_steps, stack) for edits in versions]
            return [self._finish(*child) for child in started]

    def _start(
        self, edits: Iterable[Edit], most_steps: float, stack: ExitStack
    ) -> tuple[Path, subprocess.Popen[bytes]]:
        self._count += 1
        stem = self._folder / f"run-{self._count}"
        stem.with_suffix(".inp").write_bytes(self._file.for_engine([*self._edits, *edits]) + _ECHO_INPUT)
        stem.with_suffix(".alive").touch()
        log = stack.enter_context(stem.with_suffix(".log").open("wb"))
        child = subprocess.Popen(
            [sys.executable, "-P", str(_CHILD), stem.name, str(most_steps)],
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
        )
        stack.callback(child.wait)
        stack.callback(child.kill)
        return stem, child

    def _finish(self, stem: Path, child: subprocess.Popen[bytes]) -> Run | Failure:
        while child.poll() is None:
            time.sleep(0.004)
            if time.time() - stem.with_suffix(".alive").stat().st_mtime > SILENCE:
                return Failure(f"it hangs, with no time step in {SILENCE:g} s")
        texts = {}
        for kind in (".json", ".rpt", ".log"):
            with suppress(OSError):
                texts[kind] = stem.with_suffix(kind).read_text(self._file.engine_encoding, "replace")
        for path in self._folder.glob(f"{stem.name}.*"):
            with suppress(OSError):
                path.unlink()
        report = texts.get(".rpt", "")
        if not texts.get(".json"):
            last = "".join(f": {line}" for line in texts.get(".log", "").splitlines()[-1:])
            return Failure(self._errors(report) or f"it crashed, with code {child.returncode}{last}")
        result = json.loads(texts[".json"])
        if "error" in result:
            return Failure(self._errors(report) or result["error"])
        return self._in_si_units(result, report)

    def _errors(self, report: str) -> str:
        """The engine's first messages, each with its line, and with the user's names for files."""
        found = re.findall(r"^ *(ERROR \d+.*(?:(?<=section:)\n.*)?)", report, re.MULTILINE)
        text = "\n".join(found[:5]) + (f"\nand {len(found) - 5} more" if len(found) > 5 else "")
        for copy, name in self._copies.items():
            text = text.replace(str(self._folder.resolve() / copy), name).replace(copy, name)
        return "".join(c if c.isprintable() or c == "\n" else " " for c in text)

    def _in_si_units(self, result: dict[str, Any], report: str) -> Run | Failure:
        metre, flow = scales(self._file)
        nodes = np.reshape(result["nodes"], (-1, 6)) * [metre, metre, metre**3, metre**3, flow, flow]
        links = np.reshape(result["links"], (-1, 2)) * [flow, 1]
        totals = result["inflow"] * metre**3, result["continuity"], result["steps"]
        if not all(np.isfinite(values).all() for values in (nodes, links, totals)):
            return Failure("its results are not numbers")
        table = report.partition("Cross Section Summary")[2].partition("---\n")[2].partition("\n\n")[0]
        rows = re.findall(r"(\d+\.\d+) +(\d+\.\d+) +(\d+\.\d+) +\S+ +\d+ +\S+$", table, re.MULTILINE)
        shapes = np.array(rows, float).reshape(-1, 3) * [metre, metre**2, metre]
        return Run(*nodes.T, *links.T, *totals, shapes)  # type: ignore[call-arg]
