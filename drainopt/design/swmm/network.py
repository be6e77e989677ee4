"""The drains of a SWMM model, in metres: its nodes, its conduits in the direction of flow, and its loads."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from legacy_formats.errors import did_you_mean

from ...core.costs import FOOT
from ...core.errors import InputError
from .model import Model, Row

LITRES_A_SECOND = {
    "CFS": 1000 * FOOT**3,
    "GPM": 0.0630902,
    "MGD": 43.8126,
    "CMS": 1000.0,
    "LPS": 1.0,
    "MLD": 1e6 / 86400,
}
ACRE, HECTARE = 43560 * FOOT**2, 1e4
_REFUSED = {
    "PUMP": "pumps",
    "WEIR": "weirs",
    "ORIFICE": "orifices",
    "OUTLET": "outlets",
    "DIVIDER": "dividers",
}


@dataclass
class Node:
    """A junction, storage node or outfall. `rim` is None until it is known."""

    row: Row
    invert: float
    rim: float | None
    is_outfall: bool
    area: float = 0.0
    inflow_l_s: float = 0.0
    point: tuple[float, float] | None = None


@dataclass
class Conduit:
    """A conduit from `up` to `down`. It is `backwards` if the model draws it the other way."""

    row: Row
    section: Row
    up: Node
    down: Node
    length: float
    manning_n: float
    height: float
    inverts: tuple[float, float]
    backwards: bool = False


def some(names: Iterable[str]) -> str:
    """Names for a message, cut short if there are many."""
    listed = list(names)
    return ", ".join(listed[:12]) + (f" and {len(listed) - 12} more" if len(listed) > 12 else "")


class Drains:
    """A model's network. `notes` gathers what had to be assumed or left out."""

    def __init__(self, model: Model) -> None:
        self.model, self.notes = model, list[str]()
        refused = [
            f"{kind} {some(r.name for r in model.sections[s])}"
            for s, kind in _REFUSED.items()
            if model.sections[s]
        ]
        if refused:
            raise InputError(
                f"{model.source}: only gravity pipes can be redesigned, but it has {'; '.join(refused)}"
            )
        self.units = model.option("FLOW_UNITS", *LITRES_A_SECOND)
        self.metre = FOOT if self.units in ("CFS", "GPM", "MGD") else 1.0
        self.by_elevation = model.option("LINK_OFFSETS", "DEPTH", "ELEVATION") == "ELEVATION"
        outfalls = model.named("OUTFALL")
        self.nodes = {
            key: self._node(row, key in outfalls)
            for key, row in model.named("JUNC", "STORAGE", "OUTFALL").items()
        }
        sections = {row.key(): row for row in model.sections["XSECT"]}
        conduits = [self._conduit(row, sections.get(key)) for key, row in model.named("CONDUIT").items()]
        if not conduits:
            raise InputError(f"{model.source}: expected a SWMM model with [CONDUITS], found none")
        self.conduits = self._oriented(conduits)
        self._add_subcatchments()
        self._add_inflows()
        for row in model.sections["COORDINATE"]:
            if node := self.nodes.get(row.key()):
                node.point = row.number(1, "x") * self.metre, row.number(2, "y") * self.metre

    def _node(self, row: Row, is_outfall: bool) -> Node:
        invert = row.number(1, "the invert") * self.metre
        depth = 0.0 if is_outfall else row.number(2, "the maximum depth", 0.0, least=0) * self.metre
        return Node(row, invert, invert + depth if depth else None, is_outfall)

    def _find(self, row: Row, index: int) -> Node:
        if (key := row.key(index, "a node")) not in self.nodes:
            hint = did_you_mean(row.words[index], [node.row.name for node in self.nodes.values()])
            raise InputError(f"{row.where}: there is no node {row.words[index]!r}; {hint}")
        return self.nodes[key]

    def _conduit(self, row: Row, section: Row | None) -> Conduit:
        if section is None:
            raise InputError(f"{row.where}: conduit {row.name} has no row in [XSECTIONS]")
        if (shape := section.key(1, "a shape")) in ("IRREGULAR", "STREET", "DUMMY"):
            raise InputError(
                f"{section.where}: conduit {row.name} is {shape}, and only pipes can be redesigned"
            )
        up, down, inverts = self._find(row, 1), self._find(row, 2), []
        for index, node in ((5, up), (6, down)):
            level = node.invert
            if row.key(index, "an offset") != "*":
                level = row.number(index, "an offset") * self.metre + (
                    0 if self.by_elevation else node.invert
                )
            inverts.append(max(level, node.invert))
        length, n = (
            row.number(3, "the length", least=0.05) * self.metre,
            row.number(4, "the roughness", least=0.001),
        )
        height = section.number(2, "the diameter", least=0.005) * self.metre
        return Conduit(row, section, up, down, length, n, height, (inverts[0], inverts[1]))

    def _oriented(self, conduits: list[Conduit]) -> list[Conduit]:
        """The conduits pointing toward their outfalls. Refused unless each node has just one way there."""
        touching: defaultdict[int, list[Conduit]] = defaultdict(list)
        for conduit in conduits:
            touching[id(conduit.up)].append(conduit)
            touching[id(conduit.down)].append(conduit)
        pending = [node for node in self.nodes.values() if node.is_outfall]
        way_out: dict[int, Conduit | None] = {id(node): None for node in pending}
        for node in pending:
            for conduit in touching[id(node)]:
                if conduit is way_out[id(node)]:
                    continue
                if conduit.down is not node:
                    conduit.up, conduit.down, conduit.backwards = conduit.down, conduit.up, True
                    conduit.inverts = conduit.inverts[::-1]
                if id(conduit.up) in way_out:
                    names = [
                        conduit.row.name,
                        *sorted(_path(conduit.up, way_out) ^ _path(conduit.down, way_out)),
                    ]
                    raise InputError(
                        f"{conduit.row.where}: conduits {some(names)} make a loop, or two ways out of node "
                        f"{conduit.up.row.name}; only a tree can be redesigned"
                    )
                way_out[id(conduit.up)] = conduit
                pending.append(conduit.up)
        if stranded := [conduit.row.name for conduit in conduits if id(conduit.up) not in way_out]:
            raise InputError(f"{self.model.source}: conduits {some(stranded)} lead to no outfall")
        return conduits

    def _add_subcatchments(self) -> None:
        catchments = self.model.named("SUBCATCHMENT")
        for row in catchments.values():
            share = min(row.number(4, "the percent impervious", least=0), 100) / 100
            last, passed = row, {row.key(): row.name}
            while (outlet := last.key(2, "an outlet")) not in self.nodes and outlet in catchments:
                if outlet in passed:
                    raise InputError(f"{row.where}: subcatchments {some(passed.values())} drain in a loop")
                last, passed[outlet] = catchments[outlet], catchments[outlet].name
            self._find(last, 2).area += (
                row.number(3, "the area", least=0) * share * (HECTARE if self.metre == 1 else ACRE)
            )

    def _add_inflows(self) -> None:
        varying = [row.name for row in self.model.sections["RDII"]]
        for section, index in (("DWF", 2), ("INFLOW", 6)):
            for row in self.model.sections[section]:
                if row.key(1, "a constituent") == "FLOW":
                    self._find(row, 0).inflow_l_s += (
                        max(row.number(index, "a flow", 0.0), 0) * LITRES_A_SECOND[self.units]
                    )
                    varying += [row.name] if section == "INFLOW" and row.key(2, "a time series") else []
        if any(node.inflow_l_s for node in self.nodes.values()):
            self.notes.append(
                "dry-weather flows and baseline inflows are taken as fixed, without their patterns"
            )
        if varying:
            self.notes.append(f"time-series and RDII inflows are not counted, at {some(varying)}")


def _path(node: Node, way_out: dict[int, Conduit | None]) -> set[str]:
    names = set()
    while conduit := way_out[id(node)]:
        names.add(conduit.row.name)
        node = conduit.down
    return names
