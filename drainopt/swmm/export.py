"""A design as an EPA SWMM 5 model, ready to run. docs/swmm.md says how it is built."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ..model.design import Design, Pipe
from ..model.hydraulics import manning
from ..model.rainfall import Rain, rational_flow
from ..model.storms import ORIFICE_COEFFICIENT
from ..model.units import ACRE, FOOT, INCH, US
from ..output.plan_layout import plan_of
from ..output.runs import untangled
from ..output.schedule import lowest_invert
from .storm_length import minutes_to_drain, minutes_to_empty, storm_minutes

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


class Exported(NamedTuple):
    """A model's text, each manhole's name in it, and the name of each control's link and outlet."""

    text: str
    nodes: dict[str, str]
    controls: dict[str, str]


def swmm_model(design: Design) -> str:
    """The text of the model."""
    return exported(untangled(design)).text


def exported(design: Design, ordinary: bool = False, until_empty: bool = True) -> Exported:
    """The model under the scheme's rarer storm, if it has one and the `ordinary` rain is not asked for.

    Every peak has passed long before the storage is empty.
    """
    storm = design.scheme.checked_storm if design.scheme and not ordinary else None
    rain = storm.rain if storm else design.scheme.rain if design.scheme else Rain()
    # SWMM lets only one pipe enter an outfall, so each further pipe gets an outfall of its own.
    ends = {pipe.up: pipe.down for pipe in design.pipes}
    for outfall in design.manhole.keys() - design.leaving.keys():
        ends |= {pipe.up: f"{outfall}\n{n}" for n, pipe in enumerate(design.entering[outfall][1:], 2)}
    outlets = {store.manhole: f"{store.manhole}\ncontrol" for store in design.storage}
    node = _Names(dict.fromkeys([*design.manhole, *ends.values(), *outlets.values()]))
    controls = {name: node[outlet] for name, outlet in outlets.items()}
    rows = [
        *_run(design, rain, bool(storm), until_empty),
        *_drains(design, node, ends, controls, design.tailwater if storm else {}),
        *_controls(design, node, controls),
        *_loads(design, rain, node, controls),
    ]
    sections: dict[str, list[Sequence[object]]] = {name: [] for name in _HEADINGS}
    for name, *row in rows:
        for place, unit in _US_UNITS.get(str(name), {}).items() if design.units is US else ():
            if isinstance(cell := row[place] if place < len(row) else None, int | float):
                row[place] = cell / unit
        sections[str(name)].append(row)
    return Exported(
        "\n".join(_section(name, rows) for name, rows in sections.items() if rows), node, controls
    )


def _run(design: Design, rain: Rain, is_rarer: bool, until_empty: bool) -> Rows:
    """The title, the options and the storm."""
    scheme, longest = design.scheme, max(pipe.time_s for pipe in design.pipes) / 60
    minutes, after, options = (
        min(max(30, math.ceil(2 * longest)), LONGEST_STORM),
        60 + 3 * longest,
        dict(_OPTIONS),
    )
    if scheme and is_rarer:
        minutes, after = storm_minutes(scheme, longest), 20 + 2 * longest + minutes_to_drain(scheme)
        options["ROUTING_STEP"] = "1" if minutes + after < 500 else "3"
        after += minutes_to_empty(scheme, scheme.flow_limits) * until_empty
    storm = design_storm(rain, minutes)
    end = datetime(2000, 1, 1) + timedelta(minutes=min(minutes + math.ceil(after), 1e6))
    title = " ".join((scheme.title if scheme else "").replace(";", ",").split())
    yield "TITLE", f"drainopt: {_cut(title, 500) or design.method}"
    yield "OPTIONS", "FLOW_UNITS", "CFS" if design.units is US else "CMS"
    for option in (options | {"END_DATE": f"{end:%m/%d/%Y}", "END_TIME": f"{end:%H:%M:%S}"}).items():
        yield "OPTIONS", *option
    yield "RAINGAGES", "Gauge", "INTENSITY", "0:01", 1.0, "TIMESERIES", "DesignStorm"
    for minute, rate in enumerate([*storm, 0.0]):
        yield "TIMESERIES", "DesignStorm", f"{minute // 60}:{minute % 60:02}", rate
    for kind in ("SUBCATCHMENTS", "NODES", "LINKS"):
        yield "REPORT", kind, "ALL"


def _drains(
    design: Design, node: _Names, ends: dict[str, str], controls: dict[str, str], tailwater: dict[str, float]
) -> Rows:
    """The manholes and pipes. The water at an outfall already stands in them, as far up as a control."""
    plan, floor = plan_of(design), {name: lowest_invert(design, name) for name in design.manhole}
    lane = max(pipe.length_m for pipe in design.pipes) / 3 if plan.kind == "schematic" else 1
    point = {name: (place.real, place.imag * lane) for name, place in plan.places.items()}
    tanks, dry = {store.manhole: store.area_m2 for store in design.storage if store.volume_m3}, set(controls)
    for pipe in reversed(design.in_flow_order()):
        dry |= {pipe.up} if pipe.down in dry else set()
    for pipe in design.pipes:
        up, down = node[pipe.up], node[ends[pipe.up]]
        levels = floor[pipe.up], design.manhole[pipe.up].ground_m - floor[pipe.up]
        standing = max(tailwater.get(pipe.up, -math.inf) - floor[pipe.up], 0.0) * (pipe.down not in dry)
        if up != pipe.up:
            yield "JUNCTIONS", f";{_cut(pipe.up, 200)}"
        if pipe.up in tanks:
            area = tanks[pipe.up] / design.units.unit("m").size ** 2
            yield "STORAGE", up, *levels, 0, "FUNCTIONAL", 0, 0, area, 0, 0
        else:
            yield "JUNCTIONS", up, *levels, standing * (pipe.up not in dry), 0, 0
        if pipe.up in controls:
            yield "JUNCTIONS", controls[pipe.up], *levels, standing, 0, 0
        yield from (("COORDINATES", name, *point[pipe.up]) for name in {up: 0, controls.get(pipe.up, up): 0})
        if pipe.down not in design.leaving:
            water = ("FIXED", tailwater[pipe.down]) if pipe.down in tailwater else ("FREE",)
            yield "OUTFALLS", down, floor[pipe.down], *water, "NO"
            yield "COORDINATES", down, *point[pipe.down]
        offsets = pipe.invert_up_m - floor[pipe.up], pipe.invert_down_m - floor[pipe.down]
        yield (
            "CONDUITS",
            up,
            controls.get(pipe.up, up),
            down,
            pipe.length_m,
            _equivalent_n(pipe),
            *offsets,
            0,
            0,
        )
        yield "XSECTIONS", up, "CIRCULAR", pipe.diameter_m, 0, 0, 0, pipe.barrels


def _controls(design: Design, node: _Names, controls: dict[str, str]) -> Rows:
    """An orifice, or a device that reaches a constant flow under a little water. Both have flaps."""
    for store in design.storage:
        name, flow = controls[store.manhole], design.limit_at(store.manhole).flow
        if store.orifice_mm:
            yield "ORIFICES", name, node[store.manhole], name, "SIDE", 0, ORIFICE_COEFFICIENT, "YES", 0
            yield "XSECTIONS", name, "CIRCULAR", store.orifice_mm / 1000, 0, 0, 0
        else:
            yield "OUTLETS", name, node[store.manhole], name, 0, "TABULAR/HEAD", name, "YES"
            yield "CURVES", name, "RATING", 0, 0, min(max(0.1, 1.5 * flow), 0.5), flow, 100, flow


def _loads(design: Design, rain: Rain, node: _Names, controls: dict[str, str]) -> Rows:
    """The area and fixed flow that each pipe adds, at its upstream manhole."""
    inlets = [*node.values()]
    catchment = _Names([*inlets, *(f"S-{name}" for name in inlets)])
    for pipe in design.pipes:
        up, (at_head, along, inflow) = node[pipe.up], _added_by(design, pipe, rain)
        areas = {up: at_head, controls[pipe.up]: along} if pipe.up in controls else {up: at_head + along}
        for inlet, area in areas.items():
            if area > 0.01:
                # Water that enters along a pipe takes the time of entry and the time down that pipe.
                spread = pipe.length_m / pipe.velocity_ms if pipe.velocity_ms else 0.0
                name, width = catchment[f"S-{inlet}"], area / _overland_length(rain, spread)
                yield "SUBCATCHMENTS", name, "Gauge", inlet, area / 1e4, 100, width, 100 * OVERLAND_SLOPE, 0
                yield "SUBAREAS", name, OVERLAND_N, 0.1, 0, 0, 100, "OUTLET"
                yield "INFILTRATION", name, 0, 0, 4, 7, 0
        if abs(inflow) > 1e-6:
            yield "INFLOWS", up, "FLOW", '""', "FLOW", 1, 1, inflow


def _added_by(design: Design, pipe: Pipe, rain: Rain) -> tuple[float, float, float]:
    """The area that enters at a pipe's head and along it, and the fixed flow."""
    above, branch = design.entering[pipe.up], design.branch_of(pipe)
    if not (design.scheme and design.scheme.is_routed):  # then its flows say all
        inflow = _fixed_flow(pipe, rain) - sum(_fixed_flow(other, rain) for other in above)
        return 0.0, pipe.area_m2 - sum(other.area_m2 for other in above), inflow
    if not branch:
        return 0.0, 0.0, 0.0
    first = pipe is design.along[branch.name][0]
    return branch.drained_area * first, branch.drained_width * pipe.length_m, branch.inflow_l_s / 1000 * first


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
    "STORAGE": "Name Invert MaxDepth InitDepth Shape A B Area SurDepth Evaporation",
    "CONDUITS": "Name From To Length Roughness InOffset OutOffset InitFlow MaxFlow",
    "ORIFICES": "Name From To Type Offset Coefficient Gated CloseTime",
    "OUTLETS": "Name From To Offset Type Curve Gated",
    "XSECTIONS": "Link Shape Geom1 Geom2 Geom3 Geom4 Barrels",
    "INFLOWS": "Node Constituent Series Type Mfactor Sfactor Baseline",
    "CURVES": "Name Type Head Flow",
    "TIMESERIES": "Name Time Value",
    "REPORT": "",
    "COORDINATES": "Node X Y",
}


_US_UNITS = {
    "TIMESERIES": {2: 1000 * INCH},
    "SUBCATCHMENTS": {3: ACRE / 1e4, 5: FOOT},
    "JUNCTIONS": dict.fromkeys((1, 2, 3), FOOT),
    "STORAGE": dict.fromkeys((1, 2), FOOT),
    "OUTFALLS": dict.fromkeys((1, 3), FOOT),
    "CURVES": {4: FOOT, 5: FOOT**3, 7: FOOT**3},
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
