"""A design as an EPA SWMM 5 model, ready to run. docs/swmm.md says how it is built."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np

from ..model.design import Design, Pipe
from ..model.hydraulics import manning
from ..model.rainfall import Rain, rational_flow
from ..model.units import ACRE, FOOT, INCH, US
from ..output.plan_layout import plan_of
from ..output.runs import untangled
from ..output.schedule import lowest_invert

OVERLAND_N, OVERLAND_SLOPE = 0.013, 0.01
LONGEST_STORM = 24 * 60
_OPTIONS = {
    "FLOW_ROUTING": "DYNWAVE",
    "SURCHARGE_METHOD": "SLOT",  # the default method spikes as a pipe fills, and reports floods of no volume
    "LINK_OFFSETS": "DEPTH",
    "INFILTRATION": "HORTON",
    "REPORT_STEP": "00:01:00",
    "WET_STEP": "00:00:05",
    "DRY_STEP": "00:01:00",
    "ROUTING_STEP": "0.5",
    "START_DATE": "01/01/2000",
    "START_TIME": "00:00:00",
}

Rows = Iterator[tuple[object, ...]]
"""Lines of the model, each led by the name of its section."""


def design_storm(rain: Rain, minutes: int) -> list[float]:
    """Intensities in mm/h, a minute each, whose middle t minutes hold the design depth for every t.

    >>> [round(rate) for rate in design_storm(Rain(), 4)]
    [47, 77, 61, 38]
    """
    lengths = np.arange(1.0, minutes + 1)
    blocks = np.diff(np.maximum.accumulate(rain.intensities(np.asarray(lengths * 60)) * lengths), prepend=0.0)
    return [float(rate) for rate in [*blocks[::2][::-1], *blocks[1::2]]]


def _cut(text: str, most: int) -> str:
    """As much of `text` as fits in `most` bytes, since SWMM's limits on lines and names count those."""
    return text.encode()[:most].decode(errors="ignore")


class _Names(dict[str, str]):
    """Users' names as SWMM can hold them: one word, and distinct in any letter case."""

    def __init__(self, names: Iterable[str]) -> None:
        used = set()
        for name in names:
            word = _cut(re.sub(r'[\s;"\[]', "_", name), 60)
            while word.upper() in used:
                word += "_"
            used.add(word.upper())
            self[name] = word


def swmm_model(design: Design) -> str:
    """The text of the model."""
    design = untangled(design)
    rain = design.scheme.rain if design.scheme else Rain()
    # SWMM lets only one pipe enter an outfall, so each further pipe gets an outfall of its own.
    ends = {pipe.up: pipe.down for pipe in design.pipes}
    for outfall in design.manhole.keys() - design.leaving.keys():
        ends |= {pipe.up: f"{outfall}\n{n}" for n, pipe in enumerate(design.entering[outfall][1:], 2)}
    node = _Names(dict.fromkeys([*design.manhole, *ends.values()]))
    sections: dict[str, list[Sequence[object]]] = {name: [] for name in _HEADINGS}
    for name, *row in [*_run(design, rain), *_drains(design, node, ends), *_loads(design, rain, node)]:
        for place, unit in _US_UNITS.get(str(name), {}).items() if design.units is US else ():
            row[place : place + 1] = [
                float(cell) / unit for cell in row[place : place + 1] if isinstance(cell, int | float)
            ]
        sections[str(name)].append(row)
    return "\n".join(_section(name, rows) for name, rows in sections.items() if rows)


def _run(design: Design, rain: Rain) -> Rows:
    """The title, the options and the storm."""
    longest = max(pipe.time_s for pipe in design.pipes) / 60
    storm = design_storm(rain, min(max(30, math.ceil(2 * longest)), LONGEST_STORM))
    end = datetime(2000, 1, 1) + timedelta(minutes=min(len(storm) + 60 + math.ceil(3 * longest), 1e6))
    title = " ".join((design.scheme.title if design.scheme else "").replace(";", ",").split())
    yield "TITLE", f"drainopt: {_cut(title, 500) or design.method}"
    yield "OPTIONS", "FLOW_UNITS", "CFS" if design.units is US else "CMS"
    for option in (_OPTIONS | {"END_DATE": f"{end:%m/%d/%Y}", "END_TIME": f"{end:%H:%M:%S}"}).items():
        yield "OPTIONS", *option
    yield "RAINGAGES", "Gauge", "INTENSITY", "0:01", 1.0, "TIMESERIES", "DesignStorm"
    for minute, rate in enumerate([*storm, 0.0]):
        yield "TIMESERIES", "DesignStorm", f"{minute // 60}:{minute % 60:02}", rate
    for kind in ("SUBCATCHMENTS", "NODES", "LINKS"):
        yield "REPORT", kind, "ALL"


def _drains(design: Design, node: _Names, ends: dict[str, str]) -> Rows:
    """The manholes and pipes."""
    plan, floor = plan_of(design), {name: lowest_invert(design, name) for name in design.manhole}
    lane = max(pipe.length_m for pipe in design.pipes) / 3 if plan.kind == "schematic" else 1
    point = {name: (place.real, place.imag * lane) for name, place in plan.places.items()}
    for pipe in design.pipes:
        up, down = node[pipe.up], node[ends[pipe.up]]
        if up != pipe.up:
            yield "JUNCTIONS", f";{_cut(pipe.up, 200)}"
        yield "JUNCTIONS", up, floor[pipe.up], design.manhole[pipe.up].ground_m - floor[pipe.up], 0, 0, 0
        yield "COORDINATES", up, *point[pipe.up]
        if pipe.down not in design.leaving:
            yield "OUTFALLS", down, floor[pipe.down], "FREE", "NO"
            yield "COORDINATES", down, *point[pipe.down]
        offsets = pipe.invert_up_m - floor[pipe.up], pipe.invert_down_m - floor[pipe.down]
        yield "CONDUITS", up, up, down, pipe.length_m, _equivalent_n(pipe), *offsets, 0, 0
        yield "XSECTIONS", up, "CIRCULAR", pipe.diameter_m, 0, 0, 0, pipe.barrels


def _loads(design: Design, rain: Rain, node: _Names) -> Rows:
    """The area and fixed flow that each pipe adds, at its upstream manhole."""
    catchment = _Names([*node.values(), *(f"S-{name}" for name in node.values())])
    for pipe in design.pipes:
        up, above = node[pipe.up], design.entering[pipe.up]
        if (area := pipe.area_m2 - sum(other.area_m2 for other in above)) > 0.01:
            # Water that enters along a pipe takes the time of entry and the time down that pipe.
            spread = pipe.length_m / pipe.velocity_ms if pipe.velocity_ms else 0.0
            name, width = catchment[f"S-{up}"], area / _overland_length(rain, spread)
            yield "SUBCATCHMENTS", name, "Gauge", up, area / 1e4, 100, width, 100 * OVERLAND_SLOPE, 0
            yield "SUBAREAS", name, OVERLAND_N, 0.1, 0, 0, 100, "OUTLET"
            yield "INFILTRATION", name, 0, 0, 4, 7, 0
        if abs(inflow := _fixed_flow(pipe, rain) - sum(_fixed_flow(other, rain) for other in above)) > 1e-6:
            yield "INFLOWS", up, "FLOW", '""', "FLOW", 1, 1, inflow


def _fixed_flow(pipe: Pipe, rain: Rain) -> float:
    """The part of a pipe's flow that is not rain."""
    return pipe.flow_m3s - (rational_flow(pipe.area_m2, rain.intensity(pipe.time_s)) if pipe.area_m2 else 0.0)


def _equivalent_n(pipe: Pipe) -> float:
    """The Manning's n that gives the pipe its design velocity when full."""
    return (
        float(manning(pipe.slope, pipe.diameter_m, pipe.velocity_ms))
        if pipe.slope > 0 < pipe.velocity_ms
        else 0.013
    )


def _overland_length(rain: Rain, spread: float) -> float:
    """How far a kinematic wave goes in the time of entry and `spread`: t = (n L/√S)^0.6 / i^0.4."""
    time = rain.entry_min * 60 + min(spread, 3600)
    return float(
        (time * (rain.intensity(time) / 3.6e6) ** 0.4) ** (1 / 0.6) * math.sqrt(OVERLAND_SLOPE) / OVERLAND_N
    )


_HEADINGS = {
    "TITLE": "",
    "OPTIONS": "",
    "RAINGAGES": "Name Format Interval SCF Source",
    "SUBCATCHMENTS": "Name Gauge Outlet Area %Imperv Width %Slope CurbLen",
    "SUBAREAS": "Subcatchment N-Imperv N-Perv S-Imperv S-Perv %Zero RouteTo",
    "INFILTRATION": "Subcatchment MaxRate MinRate Decay DryTime MaxInfil",
    "JUNCTIONS": "Name Invert MaxDepth InitDepth SurDepth Aponded",
    "OUTFALLS": "Name Invert Type Gated",
    "CONDUITS": "Name From To Length Roughness InOffset OutOffset InitFlow MaxFlow",
    "XSECTIONS": "Link Shape Geom1 Geom2 Geom3 Geom4 Barrels",
    "INFLOWS": "Node Constituent Series Type Mfactor Sfactor Baseline",
    "TIMESERIES": "Name Time Value",
    "REPORT": "",
    "COORDINATES": "Node X Y",
}


_US_UNITS = {
    "TIMESERIES": {2: 1000 * INCH},
    "SUBCATCHMENTS": {3: ACRE / 1e4, 5: FOOT},
    "JUNCTIONS": dict.fromkeys((1, 2), FOOT),
    "OUTFALLS": {1: FOOT},
    "CONDUITS": dict.fromkeys((3, 5, 6), FOOT),
    "XSECTIONS": {2: FOOT},
    "INFLOWS": {6: FOOT**3},
    "COORDINATES": dict.fromkeys((1, 2), FOOT),
}
"""For each section, the place of each value that has a unit, and the size of its US unit."""


def _section(name: str, rows: list[Sequence[object]]) -> str:
    heading = [f";;{_HEADINGS[name]}".split()] if _HEADINGS[name] else []
    cells = [
        [f"{round(cell, 7) + 0.0:.12g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows
    ]
    return f"[{name}]\n" + "".join(
        " ".join(f"{cell:<14}" for cell in row).rstrip() + "\n" for row in [*heading, *cells]
    )
