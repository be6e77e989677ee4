"""Labels on a plan that touch neither each other nor a line."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from ..model.types import Floats
from .canvas import TEXT_SIZE, text_width

MOST_LABELS = 1500


class Labels:
    """Puts each label beside its point where the page is clear, or leaves it out."""

    def __init__(self, view: Axes, scale: Floats, paths: Sequence[Floats], fine: float) -> None:
        self._fine = fine
        self._view, self._scale, self._left = view, scale, MOST_LABELS
        self._origin = np.array([view.get_xlim()[0], view.get_ylim()[0]])
        size = (np.array([view.get_xlim()[1], view.get_ylim()[1]]) - self._origin) * scale
        self._inked = np.zeros(size.astype(int) + 1, bool)
        for path in paths:
            for a, b in pairwise((path - self._origin) * scale):
                self._inked[*np.linspace(a, b, int(np.abs(b - a).max()) + 2).astype(int).T] = True

    def place(self, text: str, point: Floats, colour: str, clearance: float = 1) -> None:
        """Label a point, at least `clearance` points away from it."""
        half = self._fine * np.array([text_width(text) / 2 + 1.5, TEXT_SIZE / 2 + 2])
        for way in (
            ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)) if self._left else ()
        ):
            centre = (point - self._origin) * self._scale + (half + clearance + 2 * self._fine) * way
            low, high = (centre - half).astype(int), (centre + half).astype(int) + 1
            patch = self._inked[low[0] : high[0], low[1] : high[1]]
            if (low >= 0).all() and (high <= self._inked.shape).all() and not patch.any():
                patch[:], self._left = True, self._left - 1
                x, y = centre / self._scale + self._origin
                self._view.text(
                    x, y, text, ha="center", va="center", color=colour, size=TEXT_SIZE * self._fine
                )
                return
