"""Measure each doubtful reading of the scan, by running the Fortran with the other reading in its place.

python benchmarks/readings.py PATH/TO/shared [RUN]
"""

import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from common import shared_tool

COUNT = 50


class Reading(NamedTuple):
    """The other reading, as a substitution in one file, and the kind of run that shows it."""

    name: str
    file: str
    pattern: str
    other: str
    run: str


READINGS = [
    Reading("velocity constant 8.859", "common.f", r"-8\.818", "-8.859", "mod"),
    Reading("velocity constant 8.816", "common.f", r"-8\.818", "-8.816", "mod"),
    Reading("MOD's junction tolerance with a plus", "mod.f", r"(?<=ZTDS)-", "+", "mod"),
    Reading("DPO's capacity with the diameter once", "dpo.f", r"(?<=6\.927)\*D\(J\)", "", "dpo"),
    Reading("MODEX's lowered zone with a minus", "modex.f", r"(?<=DIST)\+(?=ZD)", "-", "steep"),
    Reading("SORT's default of 4 levels", "sort.f", r"(?<=MEND=)6", "4", "defaults"),
    Reading("SORT's default of every 4th manhole", "sort.f", r"(?<=KXD=)6", "4", "road"),
    Reading(
        "XDSET's mean, weighted the other way",
        "modex.f",
        r"\*FLOAT\(NCROSS-1\)\+GA\(IDR\)",
        "+FLOAT(NCROSS-1)*GA(IDR)",
        "chain",
    ),
    Reading(
        "a subnetwork's ground from ID(NB,10)",
        "modex.f",
        r"(?<=K=ID\()1(?=,10\)\+ID\(1,4\)-1\n +CALL UPVAL)",
        "NB",
        "chain",
    ),
    Reading("the trace's tie with a plus", "modex.f", r"(?<=GE\.COSTUS)-(?=0\.001\) GO TO 10)", "+", "chain"),
    Reading(
        "the trace's room as NXEND+MJ",
        "modex.f",
        r"(?<=IDK\+NXEND)\*(?=MJ\.GE\.NK\) CALL MESAGE \(12,0)",
        "+",
        "chain",
    ),
    Reading(
        "K added to NBRAN itself",
        "modex.f",
        r"WRITE \(4,1000\) NBRAN\+K",
        "NBRAN=NBRAN+K\n      WRITE (4,1000) NBRAN",
        "chain",
    ),
]


def cost(reference: Path, networks: Any, kind: str, seed: int) -> float | None:
    """The Fortran's cost of one seeded network, or None if it stops."""
    work, branches = reference.parent, networks.tree(seed, random.Random(seed).randint(1, 12))

    def run(*arguments: str) -> str:
        return subprocess.run(
            [reference / "run", *arguments], cwd=work, capture_output=True, text=True, check=True, timeout=60
        ).stdout

    def modex(parameters: str, *punch: str) -> str:
        (work / "parameters").write_text(parameters)
        run("sort", "cards", "parameters", "tape")
        return run("modex", "tape", *punch)

    try:
        if kind in ("mod", "dpo"):
            (work / "answers").write_text(
                networks.answers(branches, zone=1, levels=11, sizes=7 if kind == "dpo" else 3, step=30)
            )
            run("assemb", "answers", "deck")
            listing = run(kind, "deck")
            return float(re.findall(r"COST=\s*(\S+)", listing)[-1] if kind == "dpo" else listing.split()[-1])
        if kind in ("road", "chain"):
            (work / "cards").write_text(networks.cards(*networks.road(seed, 1000)))
            modex(networks.parameters(step=50, every=0 if kind == "road" else 2), "cards")
        elif kind == "steep":  # one pipe, down ground that is too steep for 2 m/s
            steep = networks.Branch(40, 12, [(0, 54 + seed / 10), (40, 50)], kind=11)
            (work / "cards").write_text(
                networks.cards([steep], classes=[(1, 0.15, 0.7, 2, 0.004, [150, 225, 300])])
            )
        else:
            (work / "cards").write_text(networks.cards(branches))
        return float(modex(networks.parameters(levels=0 if kind == "defaults" else 11)).split()[-1])
    except (subprocess.SubprocessError, ValueError):
        return None


def main(shared: Path, only: str) -> None:
    """Print the effect of each reading, or of those that one kind of run shows."""
    networks = shared_tool("networks", shared)
    for reading in (reading for reading in READINGS if only in reading.run):
        costs = []
        for changed in (False, True):
            with tempfile.TemporaryDirectory() as folder:
                reference = Path(folder, "reference")
                shutil.copytree(shared / "reference", reference, copy_function=shutil.copyfile)
                reference.chmod(0o755)
                (reference / "run").chmod(0o755)
                text, found = re.subn(reading.pattern, reading.other, (reference / reading.file).read_text())
                assert found == 1, reading
                if changed:
                    (reference / reading.file).write_text(text)
                costs.append([cost(reference, networks, reading.run, seed) for seed in range(COUNT)])
        changes = [100 * (b / a - 1) for a, b in zip(*costs, strict=True) if a and b]
        stops = sum(bool(a) and not b for a, b in zip(*costs, strict=True))
        print(f"{reading.name}: {stops} stop, and {sum(map(bool, changes))} of {len(changes)} costs change")
        if any(changes):
            print(f"  by {statistics.mean(changes):+.2f}% ({min(changes):+.2f}% to {max(changes):+.2f}%)")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared").resolve(), "".join(sys.argv[2:]))
