"""The flows of a design, worked out afresh by the Rational method."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..model import part_full
from ..model.design import Design, changed
from ..model.hydraulics import Bore
from ..model.rainfall import rational_flow
from .measures import Measures

_MOST_ROUNDS = 200


def with_flows(design: Design, routed: Mapping[str, float] | None = None) -> Design:
    """`design` with each pipe's area, time, flow, velocity and capacity.

    `routed` flows, by the manhole that each leaves, take the place of the Rational ones.
    """
    assert design.scheme
    scheme, m = design.scheme, Measures(design)
    place = {pipe.up: row for row, pipe in enumerate(design.pipes)}
    order = [(place[pipe.up], place.get(pipe.down, -1)) for pipe in design.in_flow_order()]
    area, inflow = [0.0] * (len(place) + 1), [0.0] * (len(place) + 1)  # the last is for the outfalls
    for row, below in order:
        if branch := m.branches[row]:
            if m.pipes[row] is design.along[branch.name][0]:
                area[row] += branch.drained_area
                inflow[row] += branch.inflow_l_s / 1000
                if branch.design_flow_l_s is not None:
                    area[row], inflow[row] = 0.0, branch.design_flow_l_s / 1000
                elif m.controlled[row]:
                    area[row], inflow[row] = 0.0, scheme.limit_on[branch.name].flow
            area[row] += branch.drained_width * m.pipes[row].length_m
        area[below] += area[row]
        inflow[below] += inflow[row]

    entry, controlled = scheme.rain.entry_min * 60, m.controlled.tolist()
    rule, slope = scheme.hydraulics, np.maximum(m.slope, 1e-12)
    bore = Bore(
        m.diameter,
        np.nan_to_num(m.limit("roughness_mm"), nan=0.15) / 1000,
        np.nan_to_num(m.limit("manning_n"), nan=0.013),
    )
    full, capacity = (np.maximum(f(bore, slope), 0.0) for f in (rule.velocity, rule.capacity))
    at_flow, velocity = m.limit_is("velocity_at", "flow") & (full > 1e-3), full
    flow = rational_flow(np.array(area[:-1]), scheme.rain.intensity(entry)) + inflow[:-1]
    for _ in range(_MOST_ROUNDS):  # where velocity is at the flow, the two are iterated
        if at_flow.any():
            velocity = np.where(at_flow, part_full.velocity_at_flow(rule, bore, slope, flow), full)
        passing = np.where(
            full > 1e-3, m.length / np.maximum(velocity, 1e-6), 0.0
        ).tolist()  # a level pipe adds no time
        time = [entry] * (len(place) + 1)
        for row, below in order:
            time[row] = (entry if controlled[row] else time[row]) + passing[row]
            time[below] = max(time[below], time[row])
        before, flow = (
            flow,
            rational_flow(np.array(area[:-1]), scheme.rain.intensities(np.array(time[:-1]))) + inflow[:-1],
        )
        flow = flow if routed is None else np.array([routed[pipe.up] for pipe in m.pipes])
        if not at_flow.any() or np.allclose(flow, before, rtol=1e-9, atol=0):
            break

    columns = {
        "flow_m3s": flow,
        "capacity_m3s": capacity,
        "velocity_ms": full,
        "area_m2": area,
        "time_s": time,
    }
    columns |= dict.fromkeys(("depth_ratio", "flow_velocity_ms"), np.full(len(place), None))
    if (shown := m.limit_is("runs_part_full", True)).any():
        depth = np.where(
            flow > capacity * 1.07, 1.0, part_full.depth_of_flow(rule, bore, slope, flow) * (flow > 0)
        )
        columns["depth_ratio"] = np.where(shown, depth, None)  # type: ignore[call-overload]
        columns["flow_velocity_ms"] = np.where(
            shown, part_full.velocity_at_flow(rule, bore, slope, flow), None
        )  # type: ignore[call-overload]
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=False)
    pipes = (
        changed(pipe, **dict(zip(columns, row, strict=True)))
        for pipe, row in zip(design.pipes, rows, strict=True)
    )
    return replace(design, pipes=tuple(pipes))
