"""Running a design in the engine, and auditing it by what the engine finds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...model.design import Design, Violation
from ...model.errors import InputError
from ...model.scheme import Scheme
from ...model.storms import FlowLimit, Storage
from ...output.schedule import lowest_invert
from ...rules.check import check
from ..engine import Engine, Failure
from ..export import exported
from ..text import LINK_SECTIONS, NODE_SECTIONS, InputFile
from .volumes import half_empty_time, held_in_pipes

OVER_LIMIT = 1.02
"""How far past its limit a flow may go."""

_WORST_CONTINUITY = 2.0


class Routed(NamedTuple):
    """By manhole: its peak level and flooded volume, and the peak flows of its pipe and its control."""

    level: dict[str, float]
    flooded: dict[str, float]
    flow: dict[str, float]
    released: dict[str, float]
    continuity_percent: float


def route(design: Design, ordinary: bool = False, until_empty: bool = False) -> Routed:
    """The design's own export, run under its rarer storm or else its `ordinary` rain."""
    model = exported(design, ordinary, until_empty)
    with Engine(file := InputFile(model.text.encode(), "the design's export")) as engine:
        (run,) = engine.run_all([()])
    if isinstance(run, Failure):
        raise InputError(f"EPA's engine cannot run the design: {run.why}")
    if design.storage and not (ordinary or until_empty) and abs(run.continuity_percent) > _WORST_CONTINUITY:
        return route(design, until_empty=True)  # the engine miscounts water that stands in sloping pipes
    node, link = (
        {row.words[0]: n for n, row in enumerate(file.in_order(kinds))}
        for kinds in (NODE_SECTIONS, LINK_SECTIONS)
    )
    own = {
        name: [node[model.nodes[name]], *([node[model.controls[name]]] if name in model.controls else [])]
        for name in design.manhole
    }
    return Routed(
        {name: float(run.peak_level[numbers].max()) for name, numbers in own.items()},
        {name: float(run.flooded[numbers].sum()) for name, numbers in own.items()},
        {name: float(run.peak_flow[link[model.nodes[name]]]) for name in design.leaving},
        {name: float(run.peak_flow[link[control]]) for name, control in model.controls.items()},
        run.continuity_percent,
    )


def checked(scheme: Scheme, design: Design) -> Design:
    """`check`, with the engine's flows if the scheme asks for hydrographs. It does not run the storm."""
    design = check(scheme, design)
    if scheme.rain.method == "hydrograph":
        return check(scheme, replace(design, violations=()), route(design, ordinary=True).flow)
    return design


def with_storm(design: Design, routed: Routed) -> Design:
    """A checked design with its peak levels, what its storage does, and the storm's breaches."""
    manholes = tuple(replace(manhole, peak_level_m=routed.level[manhole.name]) for manhole in design.manholes)
    storage = []
    for store in design.storage:
        level = routed.level[store.manhole]
        found = {"top_water_level_m": level, "peak_outflow_m3s": routed.released[store.manhole]}
        found |= {
            "pipe_volume_m3": held_in_pipes(design, store.manhole, level),
            "half_empty_s": half_empty_time(design, store, level),
        }
        storage.append(replace(store, **found))  # type: ignore[arg-type]
    design = replace(design, manholes=manholes, storage=tuple(storage))
    return replace(design, violations=(*design.violations, *_breaches(design, routed)))


def shortfalls(design: Design, routed: Routed) -> dict[str, float]:
    """How far the water rises into each manhole's freeboard. It is negative where there is room."""
    assert design.scheme and (storm := design.scheme.checked_storm)
    return {
        name: routed.level[name]
        - design.manhole[name].ground_m
        + storm.freeboard
        + 0.05 * (routed.flooded[name] > 0)
        for name in design.leaving
    }


def _breaches(design: Design, routed: Routed) -> Iterator[Violation]:
    assert design.scheme and (storm := design.scheme.checked_storm)
    show = design.units.show

    def breach(rule: str, manhole: str, how: str) -> Violation:
        return Violation(
            rule, design.leaving[manhole].branch, design.leaving[manhole].from_m, f"manhole {manhole}: {how}"
        )

    for name, short in shortfalls(design, routed).items():
        if routed.flooded[name]:
            yield breach("freeboard", name, f"it floods, by {show(routed.flooded[name], 'm³', '.3g')}")
        elif short > 1e-4:
            room = show(storm.freeboard - short, "m", ".3f")
            yield breach(
                "freeboard",
                name,
                f"the water comes within {room} of the ground, under {show(storm.freeboard, 'm')}",
            )
    for store in design.storage:
        limit = design.limit_at(store.manhole)
        yield from (breach("flow_limit", store.manhole, how) for how in _storage_faults(design, store, limit))
    if abs(routed.continuity_percent) > _WORST_CONTINUITY:
        how = f"the engine's continuity error is {routed.continuity_percent:.1f}%, so its levels are in doubt"
        yield breach("continuity", design.pipes[-1].up, how)


def _storage_faults(design: Design, store: Storage, limit: FlowLimit) -> Iterator[str]:
    show, depth = design.units.show, store.top_water_level_m - lowest_invert(design, store.manhole)
    if store.peak_outflow_m3s > OVER_LIMIT * limit.flow:
        flow = show(store.peak_outflow_m3s * 1000, "l/s", ".4g")
        yield f"{flow} leaves, over the limit, {show(limit.flow_l_s, 'l/s')}"
    if store.volume_m3 and depth > store.depth_m + 0.005:
        yield f"the water is {show(depth, 'm', '.3f')} deep, in a tank of {show(store.depth_m, 'm', '.3f')}"
    if store.volume_m3 and limit.storage == "pipes":
        yield "it has a tank, but storage is 'pipes'"
    if store.depth_m > limit.max_depth + 1e-6:
        yield f"the tank is {show(store.depth_m, 'm', '.3f')} deep, over max_depth"
    if store.area_m2 > limit.max_area * (1 + 1e-6):
        yield f"the tank covers {show(store.area_m2, 'm²', '.4g')}, over max_area"
    if store.orifice_mm and store.orifice_mm < limit.min_orifice_mm - 1e-6:
        least = show(limit.min_orifice_mm, "mm")
        yield f"the orifice is {show(store.orifice_mm, 'mm', '.4g')}, under the least, {least}"
