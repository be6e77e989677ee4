"""The two searches for cross-drain positions that the thesis tried before CROSSVAR (§8.4, §8.5)."""

import math
from collections.abc import Callable, Sequence

from ..model.errors import InputError


def fibonacci_search(cost: Callable[[float], float], positions: Sequence[float]) -> dict[float, float]:
    """Fibonacci search for the least of a unimodal `cost` over `positions` (§8.4, Fig. 8.2).

    Returns the cost at each position tried, in the order tried.

    >>> tried = fibonacci_search(lambda x: abs(x - 30), range(1, 89))
    >>> len(tried), min(tried, key=tried.get)
    (9, 30)
    """
    if not len(positions):
        raise InputError("expected at least one position to search")
    tried: dict[float, float] = {}

    def value(point: int) -> float:
        if point > len(positions):
            return math.inf
        if (x := positions[point - 1]) not in tried:
            tried[x] = cost(x)
        return tried[x]

    short, long = 1, 2
    while short + long <= len(positions):
        short, long = long, short + long
    start = 0  # the least lies strictly between start and start + short + long
    while short < long:
        if value(start + long) < value(start + short):
            start += short
        short, long = long - short, short
    return tried


def polytope_search(
    cost: Callable[[float, float], float],
    corner: tuple[float, float],
    size: float,
    length: float,
    least_size: float | None = None,
) -> dict[tuple[float, float], float]:
    """Polytope search for two cross-drains at 0 < x1 < x2 < `length` above the base (§8.5).

    A right-angled triangle with legs of `size` starts at `corner`. Its dearest vertex is reflected through
    the middle of the other two or, if that is no place for cross-drains, mirrored in their line. When
    neither gives a new vertex the triangle is halved, down to `least_size`; the thesis stopped there.
    Returns the cost at each vertex, in the order tried.
    """
    tried: dict[complex, float] = {}

    def legal(z: complex) -> bool:
        return 0 < z.real < z.imag < length

    def value(z: complex) -> float:
        if z not in tried:
            tried[z] = cost(z.real, z.imag)
        return tried[z]

    start = complex(*corner)
    triangle = [start, start + size * 1j, start + size]
    if size <= 0 or not all(map(legal, triangle)):
        raise InputError(f"expected a first triangle with 0 < x1 < x2 < {length:g} at every vertex")
    while True:
        best, other, worst = sorted(triangle, key=value)
        mirrored = best + (other - best) * ((worst - best) / (other - best)).conjugate()
        moves = [best + other - worst, complex(round(mirrored.real, 6), round(mirrored.imag, 6))]
        move = next(filter(legal, moves), None)
        if move is not None and move not in tried:
            triangle = [best, other, move]
        elif (size := size / 2) >= (least_size or math.inf):
            triangle = [best, (best + other) / 2, (best + worst) / 2]
        else:
            return {(z.real, z.imag): found for z, found in tried.items()}
