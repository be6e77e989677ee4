"""Line charts and bands, for studies and sweeps."""

from collections.abc import Sequence
from functools import partial

from .canvas import ALERT, FAINT, WATER, WIDTH, Drawing, Page, fitted
from .sections import Band, Chart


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
            x,
            levels,
            marker="osD^v"[number % 5] if len(x) < 40 else "",
            markersize=5,
            linestyle="" if named else "-",
        )
    view.tick_params(labelsize=9)
    view.set_xlabel(chart.x_label, size=9)
    view.set_ylabel(chart.y_label, size=9)
    view.grid(color=FAINT, linewidth=0.4)
    if any(series.label for series in chart.series):
        labels = [fitted(series.label, 165, 8) for series in chart.series[:30]]
        view.legend(lines[:30], labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8)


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
