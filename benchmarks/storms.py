"""Storms and flow limits on seeded networks and Chicó's streets, each export run afresh in the engine.

python benchmarks/storms.py [COUNT]
"""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from common import namelist, shared_tool
from layouts import chico

import drainopt
from drainopt import FlowLimit, PipeClass, Rain, Scheme, Storm

STORM = Storm(Rain(idf_a=1100, idf_b=8, idf_c=0.8), freeboard=0.3)
PIPES = PipeClass(diameters_mm=(*range(150, 676, 75), 750, 900, 1050, 1200), max_cover=10, max_slope=0.2)
ENGINE = """
import json
from swmm.toolkit import solver as s, shared_enum as e
s.swmm_open('m.inp', 'm.rpt', 'm.out'); s.swmm_start(0)
while s.swmm_step() > 0: pass
nodes = [n for n in range(s.project_get_count(e.ObjectType.NODE)) if s.node_get_type(n) != e.NodeType.OUTFALL]
links = [n for n in range(s.project_get_count(e.ObjectType.LINK)) if s.link_get_type(n) != e.LinkType.CONDUIT]
print(json.dumps({
    'flood': sum(s.node_get_stats(n).volFlooded for n in nodes),
    'room': min(
        s.node_get_parameter(n, e.NodeProperty.FULL_DEPTH) - s.node_get_stats(n).maxDepth for n in nodes),
    'released': max([s.link_get_stats(n).maxFlow for n in links], default=0),
    'error': abs(s.system_get_routing_totals().pctError)}))
"""


def afresh(design: drainopt.Design) -> Any:
    """The engine's findings on a design's export."""
    with tempfile.TemporaryDirectory() as folder:
        drainopt.write_design(design, Path(folder, "m.inp"))
        return json.loads(
            subprocess.check_output([sys.executable, "-c", ENGINE], cwd=folder).splitlines()[-1]
        )


def with_limit(scheme: Scheme) -> tuple[Scheme, float]:
    """A limit of 25 l/s a hectare at the head of the branch that takes most, and the hand sum for it."""
    areas: dict[str, float] = {}
    for branch in scheme.in_order:
        areas[branch.name] = sum(areas[f.name] + f.width * f.length for f in scheme.feeders[branch.name])
    name = max(areas, key=lambda name: areas[name])
    flow = max(areas[name] * 25e-7, 0.003)
    hand = max((areas[name] * STORM.rain.intensity(60 * t) / 3.6e6 - flow) * 60 * t for t in range(1, 1440))
    return replace(scheme, flow_limits=[FlowLimit(name, flow * 1000, tank_rate=60)]), hand


def trial(scheme: Scheme) -> dict[str, Any]:
    """One network, with the storm alone and then with a limit too."""
    scheme = replace(scheme, branches=[replace(b, pipes=PIPES) for b in scheme.branches], storm=STORM)
    design, obvious = (
        drainopt.optimise(scheme),
        drainopt.optimise(replace(scheme, rain=STORM.rain, storm=None)),
    )
    limited, hand = with_limit(scheme)
    start, held = time.perf_counter(), drainopt.optimise(limited)
    found = {"seconds": time.perf_counter() - start, "saving": 1 - design.cost / obvious.cost}
    found |= {
        "obvious passes": not drainopt.check(scheme, obvious).violations,
        "tank": held.storage[0].volume_m3 / hand,
    }
    runs = afresh(design), afresh(held)
    found |= {
        key: pick(run[key] for run in runs) for key, pick in (("flood", max), ("room", min), ("error", max))
    }
    found["released"] = runs[1]["released"] / limited.flow_limits[0].flow
    print(
        f"{len(scheme.branches):4} branches:",
        {key: round(value, 3) for key, value in found.items()},
        flush=True,
    )
    return found


def main(count: int) -> None:
    """Print each network's figures, and the worst of each."""
    networks, schemes = shared_tool("networks"), []
    with tempfile.TemporaryDirectory() as folder:
        for tree in [
            networks.tree(3, 20, widest=8),
            *(networks.tree(n, random.Random(n).randint(3, 10)) for n in range(count)),
        ]:
            Path(folder, "a.nml").write_text(namelist(tree))
            schemes.append(drainopt.read_scheme(Path(folder, "a.nml")))
    town = trial(schemes.pop(0))
    streets = drainopt.design_streets(chico()).baseline
    assert streets and streets.scheme
    with ThreadPoolExecutor(2) as pool:
        results = [town, *pool.map(trial, [streets.scheme, *schemes])]
    print(f"The 5 km network with a storm and a limit: {town['seconds']:.0f} s")
    print(f"Mean saving: {statistics.mean(r['saving'] for r in results):.1%}")
    print(f"Least where the obvious passes: {min(r['saving'] for r in results if r['obvious passes']):.1%}")
    for key, worst in (("flood", max), ("room", min), ("error", max), ("released", max), ("tank", max)):
        print(f"Worst {key}: {worst(r[key] for r in results):.3f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
