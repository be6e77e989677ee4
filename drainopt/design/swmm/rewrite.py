"""Writing a design's sizes and levels into the model that it came from."""

from ...core.result import Design
from .network import Drains


def rewritten(drains: Drains, design: Design) -> bytes:
    """The model's file with new node inverts and depths, conduit offsets and cross-sections."""
    metre = drains.metre
    floors: dict[str, float] = {}
    for pipe in design.pipes:
        for name, invert in ((pipe.up, pipe.invert_up_m), (pipe.down, pipe.invert_down_m)):
            floors[name] = min(floors.get(name, invert), invert)
    for node in drains.nodes.values():
        name = node.row.name
        if name in floors and node.is_outfall and floors[name] > node.invert - 1e-6:
            floors[name] = node.invert
        elif name in floors:
            node.row.set(1, floors[name] / metre)
            if not node.is_outfall:
                node.row.set(2, (design.manhole[name].ground_m - floors[name]) / metre)
    for conduit in drains.conduits:
        (pipe,), section = design.along[conduit.row.name], conduit.section
        ends = [(pipe.up, pipe.invert_up_m), (pipe.down, pipe.invert_down_m)][
            :: -1 if conduit.backwards else 1
        ]
        for index, (name, invert) in enumerate(ends, 5):
            conduit.row.set(index, (invert if drains.by_elevation else max(invert - floors[name], 0)) / metre)
        section.set(2, pipe.diameter_m / metre)
        if section.key(1) != "CIRCULAR":
            section.set(1, "CIRCULAR")
            for index in range(3, min(len(section.words), 6)):
                section.set(index, 0)
        if section.number(6, "the number of barrels", 1.0) != 1:
            section.set(6, 1)
    return drains.model.edited()
