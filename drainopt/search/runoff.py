"""The design storm as a table that the search can read quickly."""

import numpy as np

from ..model.rainfall import Rain, rational_flow
from ..model.types import Floats

_STEP = 0.005  # in the square root of seconds
_LONGEST = 4e6


class RunoffTable:
    """Runoff in m³/s for each m², on straight lines that never lie below the true curve.

    They are above it by under one part in a million, except across the step where Holland's formula
    hands over to Bilham's. The table grows as longer times are asked for.
    """

    def __init__(self, rain: Rain) -> None:
        self.rain = rain
        self._first = int(np.sqrt(rain.entry_min * 60) / _STEP)
        self._fill(4000)

    def runoff(self, time: Floats) -> tuple[Floats, Floats]:
        """The runoff at each time of flow, and its rate of change."""
        time = np.minimum(time, _LONGEST)
        cell = (np.sqrt(time) / _STEP).astype(np.int64) - self._first
        if (last := int(cell.max(initial=0))) >= len(self._rate):
            self._fill(2 * last)
        rate = self._rate.take(cell, mode="clip")
        return self._base.take(cell, mode="clip") + rate * time, rate

    def _fill(self, cells: int) -> None:
        times = (np.arange(self._first, self._first + cells + 1) * _STEP) ** 2
        middles = (times[1:] + times[:-1]) / 2
        ends, true = (rational_flow(1.0, self.rain.intensities(at)) for at in (times, middles))
        rate = np.diff(ends) / np.diff(times)
        lift = 2 * np.abs((ends[1:] + ends[:-1]) / 2 - true)
        step = rate > 0  # where the intensity jumps up, hold the higher value
        self._rate: Floats = np.where(step, 0.0, rate)
        self._base: Floats = (
            np.where(step, ends[1:], ends[:-1] - rate * times[:-1]) + lift * ~step + ends[1:] * 1e-8 * step
        )
