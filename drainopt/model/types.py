"""Names for the array types used throughout."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Values = Any
"""A number or an array of them, where arguments of both kinds broadcast together."""

Progress = Callable[[int, int], None]
"""Told the work done and the work in all, as a long run goes on."""


def no_progress(done: int, total: int) -> None:
    """The `Progress` that shows nothing."""
