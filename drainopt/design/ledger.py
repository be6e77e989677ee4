"""The record of how each partial design was made, from which the chosen one is read back."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.types import Floats, Ints, Values
from .front import Front

JUNCTION, NOTE = -1, -2


class Entry(NamedTuple):
    """A pipe of the chosen design. `reach` is the number that the search gave to its branch or link."""

    reach: int
    start: float
    length: float
    diameter: float
    soffit_up: float
    soffit_down: float


class Ledger:
    """Rows that each name up to two earlier rows: a pipe names one, and a junction two. -1 is none."""

    def __init__(self) -> None:
        self.size = 0
        self._chunks: list[tuple[Ints, Floats]] = []

    def add(self, parent: Ints, other: Values, *values: Values) -> Ints:
        """Add rows, with `values` as in `Entry`, and return their references."""
        links, rows = np.empty((len(parent), 2), np.int64), np.zeros((len(parent), len(Entry._fields)))
        links[:, 0], links[:, 1] = parent, other
        for column, value in enumerate(values):
            rows[:, column] = value
        self._chunks.append((links, rows))
        self.size += len(parent)
        return np.arange(self.size - len(parent), self.size)

    def forget(self, since: int, fronts: Sequence[Front]) -> list[Front]:
        """Drop the rows from `since` on that `fronts` do not need, and return `fronts` renumbered."""
        if self.size == since:
            return list(fronts)
        links, rows = self._pop(since)
        needed = np.zeros(len(links), bool)
        wave = np.concatenate([np.empty(0, np.int64), *(front.ref for front in fronts)])
        while (wave := wave[wave >= since] - since).size:
            wave = np.unique(wave[~needed[wave]])
            needed[wave] = True
            wave = links[wave].ravel()
        new = since + needed.cumsum() - 1

        def renumbered(refs: Ints) -> Ints:
            return np.where(refs >= since, new[np.maximum(refs - since, 0)], refs)

        self._chunks.append((renumbered(links[needed]), rows[needed]))
        self.size += int(needed.sum())
        return [front._replace(ref=renumbered(front.ref)) for front in fronts]

    def noted(self, front: Front, *values: Values) -> Front:
        """`front` with whole numbers attached to each design, for `notes` to read back."""
        return front._replace(ref=self.add(front.ref, -1, NOTE, *values))

    def notes(self, ref: int) -> list[tuple[int, ...]]:
        """The notes on the design at `ref`, earliest first."""
        return [tuple(map(int, row[1:])) for row in self._rows([ref]) if row[0] == NOTE][::-1]

    def pipes(self, refs: Sequence[int]) -> list[Entry]:
        """The pipes of the designs at `refs`."""
        return [Entry(int(reach), *values) for reach, *values in self._rows(refs) if reach >= 0]

    def _rows(self, refs: Sequence[int]) -> Iterator[list[float]]:
        links, rows = (np.concatenate(part) for part in zip(*self._chunks, strict=True))
        pending = list(refs)
        while pending:
            if (ref := pending.pop()) >= 0:
                pending += links[ref].tolist()
                yield rows[ref].tolist()

    def _pop(self, since: int) -> tuple[Ints, Floats]:
        chunks = []
        while self.size > since:
            chunks.append(self._chunks.pop())
            self.size -= len(chunks[-1][0])
        links, rows = (np.concatenate(part) for part in zip(*reversed(chunks), strict=True))
        return links, rows
