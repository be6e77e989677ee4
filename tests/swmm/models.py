"""Small SWMM models, and a reading of the engine's report that shares nothing with the product."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

IN_FEET = """\
[TITLE]
Rue de l'Église ; a model in feet
[options]
flow_units cfs
FLOW_ROUTING DYNWAVE
Link_Offsets Elevation
START_DATE 01/01/2000
END_DATE 01/01/2000
END_TIME 01:00
WET_STEP 00:00:10
[RAINGAGES]
G INTENSITY 0:10 1 TIMESERIES rain
[TIMESERIES]
rain 0:00 1
[SUBCATCHMENTS]
roof G yard 1 100 100 1 0
;a comment between rows
yard G "Café" 2 50 100 1 0
[SUBAREAS]
roof .01 .1 0 0 25 OUTLET
yard .01 .1 0 0 25 OUTLET
[JUNCTIONS]
Café 100 8 ; the top
b 98 0 0 0 0
[STORAGE]
Tank 95 9 0 FUNCTIONAL 0 0 20 0 0
[OUTFALLS]
Out 90 FREE
[CONDUITS]
one Café B 300 0.013 100 98
two tank b 250 0.013 95.5 *
three TANK out 200 0.015 * 90
[XSECTIONS]
ONE circular 2 0 0 0
two RECT_CLOSED 3 2 0 0 2
three CIRCULAR 3 0 0 0 1
[DWF]
b FLOW 0.5
""".replace("\n", "\r\n")


STREET = {
    "OPTIONS": "FLOW_UNITS LPS\nFLOW_ROUTING DYNWAVE\nSTART_DATE 06/01/2021\nEND_DATE 06/01/2021\n"
    "END_TIME 01:30\nROUTING_STEP 3\nWET_STEP 00:00:30",
    "RAINGAGES": "roof INTENSITY 0:15 1 TIMESERIES shower",
    "TIMESERIES": "shower 0:00 20\nshower 0:15 45\nshower 0:30 15",
    "SUBCATCHMENTS": "yard roof top 0.8 85 160 2 0",
    "SUBAREAS": "yard 0.013 0.15 0.5 3 25 OUTLET",
    "INFILTRATION": "yard 60 10 4 7 0",
    "JUNCTIONS": "top 50 2.4\nmid 49.3 2.4\nlow 48.6 2.4",
    "OUTFALLS": "river 47.9 FREE",
    "CONDUITS": "first top mid 70 0.013 0 0\nsecond mid low 70 0.013 0 0\nthird low river 70 0.013 0 0",
    "XSECTIONS": "first CIRCULAR 0.675 0 0 0\nsecond CIRCULAR 0.675 0 0 0\nthird CIRCULAR 0.675 0 0 0",
}


def street(*swaps, path="old.inp", **more):
    """Write the street, with words swapped and rows added by section. A later cross-section wins."""
    sections = [*STREET.items(), *more.items()]
    sections.sort(key=lambda item: (item[0] in ("XSECTIONS", "LOSSES", "CONTROLS"), item[0] == "CONDUITS"))
    text = "".join(f"[{name}]\n{rows}\n\n" for name, rows in sections)
    for old, new in swaps:
        assert old in text
        text = text.replace(old, new)
    Path(path).write_text(text, encoding="utf-8")
    return path


class Outcome(NamedTuple):
    flooded: dict
    inflow: float
    rims: dict
    fullest: float


def outcome(path):
    """Run a model where it lies. Volumes are in m³ for a metric model."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(path).with_name("copy-for-test.inp").absolute()
        copy.write_bytes(Path(path).read_bytes() + b"\n[REPORT]\nINPUT YES\n")
        code = "import sys; from swmm.toolkit import solver; solver.swmm_run(sys.argv[1], 'a.rpt', 'a.out')"
        subprocess.run([sys.executable, "-c", code, copy], cwd=folder, capture_output=True)
        copy.unlink()
        report = Path(folder, "a.rpt").read_text(errors="replace")
    assert "ERROR" not in report, report

    def rows(title):
        table = re.search(title + r"\n +\*+\n(?:(?!\*\*\*).)*-----\n(.*?)\n *\n", report, re.S)
        return [line.split() for line in table[1].splitlines()] if table else []

    routing = report.partition("Flow Routing Continuity")[2]
    return Outcome(
        {row[0]: 1000 * float(row[5]) for row in rows("Node Flooding Summary")},
        1000 * sum(float(v) for v in re.findall(r"Inflow \.+ +\S+ +(\S+)", routing)),
        {row[0]: float(row[2]) + float(row[3]) for row in rows("Node Summary") if row[1] == "JUNCTION"},
        max(float(row[6]) for row in rows("Link Flow Summary") if row[1] == "CONDUIT"),
    )
