"""Line charts and bands, for studies and sweeps."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter
from matplotlib.tri import Triangulation

from .canvas import ALERT, FAINT, INK, WATER, WIDTH, Drawing, Page, fitted
from .sections import Band, Chart, Contours, Series

_MARKERS = "osD^v"
_MOST_MARKERS = 40  # more would hide their own line
_MOST_IN_LEGEND = 30  # as many as fit beside the chart


def chart_drawings(charts: Sequence[Chart]) -> list[Drawing]:
    """A page for each chart."""
    return [partial(_draw, chart) for chart in charts]


def _draw(chart: Chart, page: Page) -> None:
    page.heading(chart.title, chart.subtitle)
    top_margin = 52 if chart.subtitle else 45
    view = page.axes(80, 50, WIDTH - 80 - 210, page.height - 50 - top_margin)
    if chart.has_log_x:
        view.set_xscale("log")
        view.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        view.xaxis.set_minor_formatter(NullFormatter())

    lines = [_draw_series(view, series, number) for number, series in enumerate(chart.series)]
    labels = [series.label for series in chart.series]
    for contours in chart.contours:
        sample = _draw_contours(view, contours)
        if sample:
            lines.append(sample)
            labels.append(contours.label)

    view.tick_params(labelsize=9)
    view.set_xlabel(chart.x_label, size=9)
    view.set_ylabel(chart.y_label, size=9)
    view.grid(color=FAINT, linewidth=0.4)
    if any(labels):
        shown = [fitted(label, 165, 8) for label in labels[:_MOST_IN_LEGEND]]
        samples = lines[:_MOST_IN_LEGEND]
        view.legend(samples, shown, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8)


def _draw_series(view: Axes, series: Series, number: int) -> Line2D:
    # Values that go by name, and not by number, have no order for a line to follow.
    is_named = any(isinstance(value, str) for value in series.x)
    has_line = series.style != "points" and not is_named
    is_crowded = series.style == "both" and len(series.x) >= _MOST_MARKERS
    has_markers = series.style != "line" and not is_crowded

    colour = number if series.colour is None else series.colour
    line_style = "--" if series.is_dashed else "-"
    (line,) = view.plot(
        series.x,
        [math.nan if value is None else value for value in series.y],
        color=f"C{colour % 10}",
        marker=_MARKERS[colour % len(_MARKERS)] if has_markers else "",
        markersize=5,
        fillstyle="none" if series.is_dashed else "full",
        linestyle=line_style if has_line else "",
    )
    return line


def _draw_contours(view: Axes, contours: Contours) -> Line2D | None:
    """Draw the contours, and return a sample for the legend. There is none if there was nothing to draw."""
    points = np.column_stack([contours.x, contours.y, contours.value])
    x, y, value = points[np.isfinite(points).all(axis=1)].T
    # Contours are drawn over triangles, which points in one straight line do not make.
    if len(x) < 3 or np.linalg.matrix_rank(np.column_stack([x - x[0], y - y[0]])) < 2:
        return None
    wanted = contours.levels or MaxNLocator(8).tick_values(value.min(), value.max())
    levels = [level for level in wanted if value.min() < level < value.max()]
    if not levels:
        return None

    # The triangles are chosen as they will look on the page, where the two axes are of similar length.
    triangles = Triangulation(x / np.ptp(x), y / np.ptp(y)).triangles
    colour = ALERT if contours.is_dashed else INK
    line_style: Literal["--", "-"] = "--" if contours.is_dashed else "-"
    mesh = Triangulation(x, y, triangles)
    drawn = view.tricontour(mesh, value, levels, colors=colour, linestyles=line_style, linewidths=0.9)
    if len(levels) > 1 or not contours.levels:
        view.clabel(drawn, fmt=StrMethodFormatter("{x:,.10g}"), fontsize=8)
    view.use_sticky_edges = False
    return Line2D([], [], color=colour, linestyle=line_style, linewidth=0.9)


def band_drawings(bands: Sequence[Band]) -> list[Drawing]:
    """A page for every four bands."""
    return [partial(_draw_bands, bands[start : start + 4]) for start in range(0, len(bands), 4)]


def _draw_bands(bands: Sequence[Band], page: Page) -> None:
    page.heading(
        "The range over the stand-ins", "A dot is one stand-in, and the red line is the printed figure"
    )
    pitch = (page.height - 60) / max(len(bands), 2)
    for number, (title, measure, figures, mark) in enumerate(bands, 1):
        view = page.axes(50, page.height - 60 - pitch * number + 42, WIDTH - 100, min(pitch - 66, 70))
        view.axvspan(min(figures), max(figures), color=WATER, alpha=0.2, linewidth=0)
        view.plot(figures, [(n % 5 - 2) / 4 for n in range(len(figures))], "o", color=WATER, markersize=3.5)
        if mark is not None:
            view.axvline(mark, color=ALERT, linewidth=2)
        view.set(yticks=[], ylim=(-1, 1))
        view.set_xlabel(measure, size=8)
        view.set_title(fitted(title, WIDTH - 100, 9), loc="left", size=9)
