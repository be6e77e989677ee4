"""A model's loads as the Rational method sees them: impervious areas and steady inflows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.rainfall import Rain, rational_flow
from ..model.scheme import Branch, Scheme
from ..model.units import ACRE
from .brief import Brief
from .maps import map_of
from .network import Changes, Link, Network, Node

HECTARE = 1e4


class Load(NamedTuple):
    """An impervious area in m², a steady flow in m³/s, and the longest time of flow in seconds."""

    area: float = 0.0
    inflow: float = 0.0
    time: float = 0.0

    def flow(self, rain: Rain) -> float:
        """The Rational flow."""
        return self.inflow + (
            float(rational_flow(self.area, rain.intensity(self.time))) if self.area else 0.0
        )

    def plus(self, other: "Load") -> "Load":
        """Two loads that meet."""
        return Load(self.area + other.area, self.inflow + other.inflow, max(self.time, other.time))

    def on(self, branch: Branch, feeders: Sequence["Load"]) -> Branch:
        """`branch` with the part of this load that its feeders do not bring."""
        area, inflow = self.area - sum(f.area for f in feeders), self.inflow - sum(f.inflow for f in feeders)
        return replace(branch, area=max(area, 0.0), inflow_l_s=max(inflow, 0.0) * 1000)


def node_loads(network: Network) -> defaultdict[Node, Load]:
    """What enters each node from outside. Of repeated rows the last counts, as in the engine."""
    loads, sections = defaultdict[Node, Load](Load), network.file.sections
    catchments = {row.key(): row for row in sections["SUBCATCHMENT"]}
    for row in catchments.values():
        outlet, passed = row.key(2), set()
        while outlet not in network.node and outlet in catchments and outlet not in passed:
            passed.add(outlet)
            outlet = catchments[outlet].key(2)
        if node := network.node.get(outlet):
            area = row.number(3) * min(row.number(4), 100) / 100 * (HECTARE if network.metre == 1 else ACRE)
            loads[node] = loads[node].plus(Load(area))
    for section, index in (("DWF", 2), ("INFLOW", 6)):
        for name, row in {
            row.key(): row for row in sections[section] if row.key(1).startswith("FLOW")
        }.items():
            node = network.node[name]
            loads[node] = loads[node].plus(Load(inflow=max(row.number(index), 0) * network.flow_unit))
    return loads


def link_loads(brief: Brief, changes: Changes) -> dict[Link, Load]:
    """What each link carries at its foot.

    Conduits that leave one node share its load by capacity. Any other link may take it all, and nothing is
    held back, so no pipe is sized for less than could reach it.
    """
    at_nodes, carried = node_loads(brief.network), dict[Link, Load]()

    def capacity(link: Link) -> float:
        return brief.capacity(link, changes.get(link, link.present)) if link.is_real else 0.0

    for link in brief.network.in_flow_order:
        area, inflow, time = at_nodes[link.up].plus(Load(time=brief.rules.rain.entry_min * 60))
        share = 1.0
        if link.is_real:
            share = capacity(link) / sum(map(capacity, link.up.leaving))
            time += link.length / brief.velocity(link, changes.get(link, link.present))
        carried[link] = Load(area * share, inflow * share, time)
        at_nodes[link.down] = at_nodes[link.down].plus(carried[link])
    return carried


def rational_scheme(brief: Brief) -> Scheme:
    """The gravity pipes as trees, which are cut wherever a node has any other way out."""
    loads, places = link_loads(brief, {}), map_of(brief.network)
    place = {link: number for number, link in enumerate(loads)}
    onward = {
        pipe: below
        for pipe in brief.real_pipes
        for below in pipe.down.leaving
        if len(pipe.down.leaving) == 1 and below in brief.branch and place[below] > place[pipe]
    }
    branches = []
    for pipe, branch in brief.branch.items():
        feeders = [link for link in pipe.up.entering if link in onward]
        is_cut = len(pipe.up.leaving) > 1 or any(
            p in brief.branch and p not in onward for p in pipe.up.entering
        )
        line = np.array(places.links.get(pipe.name, []) if places.kind == "coordinates" else []).reshape(
            -1, 2
        )
        x, y = (line * brief.network.metre).T.tolist()
        friction = {"manning_n": pipe.manning_n} if brief.own_friction else {}
        branch = replace(
            loads[pipe].on(branch, [loads[link] for link in feeders]),
            drains_to=onward[pipe].name if pipe in onward else None,
            pipes=replace(brief.pipes, **friction),  # type: ignore[arg-type]
            x=x,
            y=y,
            head_name=f"{pipe.up.name} ({pipe.name})" if is_cut else pipe.up.name,
            outfall_name=None if pipe in onward else pipe.down.name,
        )
        branches.append(branch)
    return replace(brief.rules, branches=branches)
