"""A model's map, with the nodes that flood and the pipes that change."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..model.design import Design
from ..model.simulation import Simulation
from .canvas import ALERT, INK, WATER, WIDTH, Page, fitted
from .labels import Labels

_LEFT, _BOTTOM, _WIDE = 70.0, 40.0, WIDTH - 70.0 - 120.0
_LARGEST_MARK = 420.0
_AXES = {
    "degrees": ("Longitude (degrees)", "Latitude (degrees)"),
    "coordinates": ("x", "y"),
    "schematic": ("", ""),
}


def draw_flooding(design: Design, found: Simulation, after: bool, page: Page) -> None:
    """The map before the changes, or `after` them. Both have one scale of flooded volume."""
    plan, run, height = found.map, found.after if after else found.before, page.height - _BOTTOM - 50
    view = page.axes(_LEFT, _BOTTOM, _WIDE, height)
    scale = _frame(view, found, height)
    paths = {name: np.array(line) for name, line in plan.links.items()}
    changed = {change.conduit: change for change in found.changes if change.conduit in paths}
    fine = 1.0 if len(paths) < 150 else 0.55
    view.add_collection(LineCollection(list(paths.values()), colors="#8a949e", linewidths=fine, label="Link"))
    if after and changed:
        lines = [paths[name] for name in changed]
        view.add_collection(LineCollection(lines, colors=WATER, linewidths=3.2 * fine, label="Changed pipe"))
    if overloaded := [paths[name] for name in run.overloaded if name in paths]:
        view.add_collection(
            LineCollection(overloaded, colors="#e08a1e", linewidths=1.5 * fine, label="Overloaded")
        )
    view.plot(*np.array(list(plan.nodes.values())).T, "o", markersize=2.5 * fine**2, color=INK, label="Node")
    if plan.outfalls:
        view.plot(
            *np.array([plan.nodes[n] for n in plan.outfalls]).T,
            "s",
            markersize=6 * fine,
            color=INK,
            label="Outfall",
        )
    flooded = dict(
        sorted(((n, v) for n, v in run.flooded_m3.items() if n in plan.nodes), key=lambda item: -item[1])
    )
    if flooded:
        most = max([*found.before.flooded_m3.values(), *found.after.flooded_m3.values()])
        areas = 18 * fine + _LARGEST_MARK * fine * np.array(list(flooded.values())) / most
        points = np.array([plan.nodes[name] for name in flooded])
        view.scatter(points[:, 0], points[:, 1], areas, color=ALERT, alpha=0.55, linewidths=0, zorder=4)
        view.plot([], [], "o", color=ALERT, alpha=0.55, markersize=9, markeredgewidth=0, label="Floods")
    view.legend(loc="upper left", bbox_to_anchor=(1.005, 1), frameon=False, borderaxespad=0)

    labels, units = Labels(view, scale, list(paths.values()), max(fine, 0.8)), design.units
    for name, volume in list(flooded.items())[:25]:
        text = f"{fitted(name, 80)}: {units.show(volume, 'm³', ',.0f' if volume > 10 else '.2g')}"
        labels.place(text, np.array(plan.nodes[name]), ALERT, clearance=8)
    for name, change in list(changed.items())[:60] if after else ():
        size = (
            f"{change.barrels} × " * (change.barrels > 1)
            + f"{units.value(change.diameter_m * 1000, 'mm'):.0f}"
        )
        middle = (len(paths[name]) - 1) // 2
        labels.place(size, paths[name][middle : middle + 2].mean(axis=0), WATER)
    for name in [name for name in plan.nodes if name not in flooded] if len(plan.nodes) <= 80 else ():
        labels.place(fitted(name, 80), np.array(plan.nodes[name]), INK)
    total = f"{len(run.flooded_m3)} nodes flood, {units.show(run.flooding_m3, 'm³', ',.1f')} in all"
    captions = [
        total.replace("1 nodes flood", "1 node floods")
        if len(run.flooded_m3) == 1
        else total
        if run.flooded_m3
        else "Nothing floods",
        *[f"New sizes in {units.unit('mm').name}"] * bool(after and changed),
        *["Schematic, since the model has few coordinates"] * (plan.kind == "schematic"),
    ]
    page.heading("After the changes" if after else "The model as given", ". ".join(captions))


def _frame(view: Axes, found: Simulation, height: float) -> np.ndarray:
    """Set the limits, and return the points to a unit of x and of y."""
    plan, room = found.map, np.array([_WIDE, height])
    points = np.array([*plan.nodes.values(), *(point for line in plan.links.values() for point in line)])
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    extent = np.maximum(np.ptp(points, axis=0), 1e-6)
    if plan.kind == "schematic":
        scale = np.minimum((room - 70) / extent, (250, 70))
        view.set(xticks=[], yticks=[])
    else:  # a degree of longitude shrinks away from the equator
        stretch = np.array([max(math.cos(math.radians(centre[1])), 0.05) if plan.kind == "degrees" else 1, 1])
        scale = stretch * ((room - 70) / (extent * stretch)).min()
    (left, low), (right, high) = centre - room / scale / 2, centre + room / scale / 2
    view.set(xlim=(left, right), ylim=(low, high), xlabel=_AXES[plan.kind][0], ylabel=_AXES[plan.kind][1])
    return np.asarray(scale)
