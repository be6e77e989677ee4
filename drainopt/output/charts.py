"""Line charts, for studies and sweeps."""

from collections.abc import Sequence
from functools import partial

from .canvas import FAINT, WIDTH, Drawing, Page, fitted
from .sections import Chart


def chart_drawings(charts: Sequence[Chart]) -> list[Drawing]:
    """A page for each chart."""
    return [partial(_draw, chart) for chart in charts]


def _draw(chart: Chart, page: Page) -> None:
    page.heading(chart.title)
    view, lines = page.axes(80, 50, WIDTH - 80 - 210, page.height - 95), []
    for number, (_, x, y) in enumerate(chart.series):
        named = any(isinstance(value, str) for value in x)
        levels = [float("nan") if value is None else value for value in y]
        lines += view.plot(
            x, levels, marker="osD^v"[number % 5], markersize=5, linestyle="" if named else "-"
        )
    view.tick_params(labelsize=9)
    view.set_xlabel(chart.x_label, size=9)
    view.set_ylabel(chart.y_label, size=9)
    view.grid(color=FAINT, linewidth=0.4)
    if any(series.label for series in chart.series):
        labels = [fitted(series.label, 165, 8) for series in chart.series[:30]]
        view.legend(lines[:30], labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8)
