"""The record of how each partial design was made, from which the chosen one is read back."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..model.types import Floats, Ints, Values
from .partial_designs import PartialDesigns

JUNCTION, NOTE = -1, -2


class ChosenPipe(NamedTuple):
    """A pipe of the chosen design. `run` is the number that the search gave to its branch or link."""

    run: int
    start: float
    length: float
    diameter: float
    soffit_up: float
    soffit_down: float


class History:
    """Rows that each name up to two earlier rows: a pipe names one, and a junction two. -1 is none."""

    def __init__(self) -> None:
        self.size = 0
        self._chunks: list[tuple[Ints, Floats]] = []

    def add(self, parent: Ints, other: Values, *values: Values) -> Ints:
        """Add rows, with `values` as in `ChosenPipe`, and return their references."""
        links, rows = np.empty((len(parent), 2), np.int64), np.zeros((len(parent), len(ChosenPipe._fields)))
        links[:, 0], links[:, 1] = parent, other
        for column, value in enumerate(values):
            rows[:, column] = value
        self._chunks.append((links, rows))
        self.size += len(parent)
        return np.arange(self.size - len(parent), self.size)

    def forget(self, since: int, design_sets: Sequence[PartialDesigns]) -> list[PartialDesigns]:
        """Drop the rows from `since` on that `design_sets` do not need, and return those renumbered."""
        if self.size == since:
            return list(design_sets)
        links, rows = self._pop(since)
        needed = np.zeros(len(links), bool)
        wave = np.concatenate([np.empty(0, np.int64), *(designs.ref for designs in design_sets)])
        while (wave := wave[wave >= since] - since).size:
            wave = np.unique(wave[~needed[wave]])
            needed[wave] = True
            wave = links[wave].ravel()
        new = since + needed.cumsum() - 1

        def renumbered(refs: Ints) -> Ints:
            return np.where(refs >= since, new[np.maximum(refs - since, 0)], refs)

        self._chunks.append((renumbered(links[needed]), rows[needed]))
        self.size += int(needed.sum())
        return [designs._replace(ref=renumbered(designs.ref)) for designs in design_sets]

    def noted(self, designs: PartialDesigns, *values: Values) -> PartialDesigns:
        """`designs` with whole numbers attached to each design, for `notes` to read back."""
        return designs._replace(ref=self.add(designs.ref, -1, NOTE, *values))

    def notes(self, ref: int) -> list[tuple[int, ...]]:
        """The notes on the design at `ref`, earliest first."""
        return [tuple(map(int, row[1:])) for row in self._rows([ref]) if row[0] == NOTE][::-1]

    def pipes(self, refs: Sequence[int]) -> list[ChosenPipe]:
        """The pipes of the designs at `refs`."""
        return [ChosenPipe(int(run), *values) for run, *values in self._rows(refs) if run >= 0]

    def _rows(self, refs: Sequence[int]) -> Iterator[list[float]]:
        """The rows that lead to `refs`, latest first."""
        starts = list(accumulate((len(links) for links, _ in self._chunks), initial=0))
        pending = list(refs)
        while pending:
            if (ref := pending.pop()) >= 0:
                chunk = bisect_right(starts, ref) - 1
                links, rows = self._chunks[chunk]
                pending += links[ref - starts[chunk]].tolist()
                yield rows[ref - starts[chunk]].tolist()

    def _pop(self, since: int) -> tuple[Ints, Floats]:
        chunks = []
        while self.size > since:
            chunks.append(self._chunks.pop())
            self.size -= len(chunks[-1][0])
        links, rows = (np.concatenate(part) for part in zip(*reversed(chunks), strict=True))
        return links, rows
