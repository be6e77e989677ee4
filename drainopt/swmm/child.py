"""One run of EPA's engine, as a process of its own: `child.py NAME MOST_STEPS`.

It reads NAME.inp and writes NAME.rpt and NAME.json, in the model's units. It touches NAME.alive each
second, and gives up when its parent has gone. It imports nothing of drainopt, to start quickly.
"""

import json
import os
import sys
import time
from typing import Any


def simulate(name: str, most_steps: float) -> dict[str, Any]:
    """Run a model, and gather its statistics."""
    from swmm.toolkit import shared_enum, solver

    parent, steps, due = os.getppid(), 0, 0.0
    try:
        solver.swmm_open(f"{name}.inp", f"{name}.rpt", f"{name}.out")
        solver.swmm_start(0)
        while solver.swmm_step() > 0:
            if (steps := steps + 1) > most_steps or (time.monotonic() > due and os.getppid() != parent):
                return {"error": "its time step collapsed"}
            if time.monotonic() > due:
                due = time.monotonic() + 1
                open(f"{name}.alive", "w").close()
        return {"steps": steps, **_statistics(solver, shared_enum)}
    except Exception as error:  # the toolkit raises nothing narrower
        return {"error": str(error).strip()}
    finally:
        solver.swmm_close()


def _statistics(solver: Any, names: Any) -> dict[str, Any]:
    nodes, links = [], []
    for number in range(solver.project_get_count(names.ObjectType.NODE)):
        node = solver.node_get_stats(number)
        invert, depth = (
            solver.node_get_parameter(number, wanted)
            for wanted in (names.NodeProperty.INVERT_ELEVATION, names.NodeProperty.FULL_DEPTH)
        )
        is_storage = solver.node_get_type(number) == names.NodeType.STORAGE
        held = solver.storage_get_stats(number).maxVol if is_storage else 0.0
        nodes.append(
            [invert + depth, invert + node.maxDepth, node.volFlooded, held, node.maxOverflow, node.maxInflow]
        )
    for number in range(solver.project_get_count(names.ObjectType.LINK)):
        link = solver.link_get_stats(number)
        links.append([link.maxFlow, max(link.timeCapacityLimited, link.timeFullFlow)])
    totals = solver.system_get_routing_totals()
    inflow = totals.dwInflow + totals.wwInflow + totals.gwInflow + totals.iiInflow + totals.exInflow
    return {"nodes": nodes, "links": links, "inflow": inflow, "continuity": totals.pctError}


if __name__ == "__main__":
    result = simulate(sys.argv[1], float(sys.argv[2]))
    with open(f"{sys.argv[1]}.json", "w") as file:
        json.dump(result, file)
