"""Writing new pipework into the model that it is for."""

from collections.abc import Iterator

from ..model.errors import InputError
from .network import Changes, Link, Network, Node, Pipework
from .text import Edit

_NEAR = 1e-6


def edits_for(network: Network, changes: Changes) -> Iterator[Edit]:
    """New node inverts and depths, conduit offsets and cross-sections. Rims stay."""
    floors = {node: _floor(node, changes) for link in changes for node in link.ends}
    for node, floor in floors.items():
        yield from _node(node, floor, changes, network.metre)
    for link in dict.fromkeys(link for node in floors for link in node.links if link.length):
        work = changes.get(link, link.present)
        ends = zip(
            (6, 5) if link.backwards else (5, 6), link.ends, work.inverts, link.present.inverts, strict=True
        )
        for index, node, invert, was in ends:
            floor = floors.get(node, node.invert)
            if abs(invert - was) > _NEAR or floor != node.invert:
                level = invert if network.by_elevation else max(invert - floor, 0)
                yield link.row.edit(index, level / network.metre)
        yield from _section(link, work, network.metre)


def _ends_at(node: Node, changes: Changes) -> list[tuple[float, float, float]]:
    """The old invert, the new invert and the new crown of each conduit at a node."""
    return [
        (link.present.inverts[end], work.inverts[end], work.inverts[end] + work.height)
        for end, links in enumerate((node.leaving, node.entering))
        for link in links
        if link.length
        for work in [changes.get(link, link.present)]
    ]


def _floor(node: Node, changes: Changes) -> float:
    """A manhole's floor follows the pipe that leaves it. Any other node is only lowered, if it must be."""
    lowest = min(new for _, new, _ in _ends_at(node, changes))
    moved = any(
        link in changes and abs(changes[link].invert_up - link.present.invert_up) > _NEAR
        for link in node.leaving
    )
    if not (lowest < node.invert - _NEAR or (moved and node.kind == "junction")):
        return node.invert
    if fixed := next((link for link in node.links if not link.length), None):
        raise InputError(
            f"the design moves node {node.name}, whose level {fixed.kind} {fixed.name} depends on"
        )
    return lowest


def _node(node: Node, floor: float, changes: Changes, metre: float) -> Iterator[Edit]:
    if floor != node.invert:
        yield node.row.edit(1, floor / metre)
    highest = max(node.invert + node.row.number(2) * metre, *(crown for *_, crown in _ends_at(node, changes)))
    rim_would_fall = node.kind == "junction" and highest < node.rim - _NEAR
    if rim_would_fall or (floor != node.invert and node.kind in ("junction", "storage")):
        yield node.row.edit(2, (node.rim - floor) / metre)


def _section(link: Link, work: Pipework, metre: float) -> Iterator[Edit]:
    section, present = link.section, link.present
    if work.shape != present.shape:
        yield from (section.edit(index, word) for index, word in ((1, work.shape), (3, 0), (4, 0), (5, 0)))
    if work.shape != present.shape or abs(work.diameter - present.diameter) > _NEAR:
        yield section.edit(2, work.diameter / metre)
    if work.barrels != present.barrels:
        yield section.edit(6, work.barrels)
