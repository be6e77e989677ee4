"""Fortran sequential records: a 4-byte little-endian length, the data, and the length again."""

import math
import struct
from collections.abc import Sequence
from typing import Any

from .errors import InputError, Taken


def tape_record(values: Sequence[int] | Sequence[float], integers: bool) -> bytes:
    """One record of 32-bit integers or 64-bit reals."""
    data = struct.pack(f"<{len(values)}{'i' if integers else 'd'}", *values)
    length = struct.pack("<i", len(data))
    return length + data + length


class TapeReader:
    """Reads records in order, and refuses by number any that is not what the program expects.

    >>> TapeReader(tape_record([3, 4], integers=True)).integers(2, "two counts")
    [3, 4]
    """

    def __init__(self, data: bytes, source: str = "tape", log: list[Taken] | None = None) -> None:
        self.source, self._log = source, log
        self.record = 0
        self._data = data
        self._at = 0

    def integers(self, count: int, what: str) -> list[int]:
        """The next record, of exactly `count` integers."""
        return self._logged(what, struct.unpack(f"<{count}i", self._next(4 * count, what)))

    def reals(self, count: int, what: str) -> list[float]:
        """The next record, of exactly `count` finite reals."""
        values = list(struct.unpack(f"<{count}d", self._next(8 * count, what)))
        if not all(map(math.isfinite, values)):
            raise self.error(f"expected {what}, found a value that is not a number")
        return self._logged(what, values)

    def _logged(self, what: str, values: Sequence[Any]) -> list[Any]:
        if self._log is not None:
            self._log += [
                Taken(what, n, value, f"record {self.record}, {n + 1}") for n, value in enumerate(values)
            ]
        return list(values)

    def error(self, problem: str) -> InputError:
        """An error that names the last record read."""
        return InputError(f"{self.source}, record {self.record}: {problem}")

    def finish(self) -> None:
        """Refuse data that is left over."""
        if self._at < len(self._data):
            self.record += 1
            raise self.error(f"expected the end of the tape, found {len(self._data) - self._at} more bytes")

    def _next(self, size: int, what: str) -> bytes:
        self.record += 1
        block = self._data[self._at : self._at + size + 8]
        length = int.from_bytes(block[:4], "little")
        if len(block) >= 4 and length != size:
            cause = "this is another kind of file" if self.record == 1 else "the tape is damaged"
            raise self.error(f"expected {what} in {size} bytes, found a length of {length}; {cause}")
        if len(block) < size + 8:
            raise self.error(f"the tape is cut off; expected {what}")
        if block[-4:] != block[:4]:
            raise self.error(f"the lengths before and after {what} differ; the tape is damaged")
        self._at += size + 8
        return block[4:-4]
