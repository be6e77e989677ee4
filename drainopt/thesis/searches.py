"""The two searches for cross-drain positions that the thesis tried before CROSSVAR (§8.4, §8.5)."""

import math
from collections.abc import Callable, Sequence

from ..model.errors import InputError


def fibonacci_search(cost: Callable[[float], float], positions: Sequence[float]) -> dict[float, float]:
    """Fibonacci search for the least of a unimodal `cost` over `positions` (§8.4, Fig. 8.2).

    The least is known to lie in a range whose length is a Fibonacci number. Two points inside it are
    compared, and the part beyond the dearer one is dropped. What is left has the Fibonacci number before as
    its length, and one of the two points serves again, so each step needs only one new cost.

    Returns the cost at each position tried, in the order tried.

    >>> tried = fibonacci_search(lambda x: abs(x - 30), range(1, 89))
    >>> len(tried), min(tried, key=tried.get)
    (9, 30)
    """
    if not len(positions):
        raise InputError("expected at least one position to search")
    tried: dict[float, float] = {}

    def cost_at(point: int) -> float:
        """Points count from 1. The range is padded to a Fibonacci number with points that cannot win."""
        if point > len(positions):
            return math.inf
        position = positions[point - 1]
        if position not in tried:
            tried[position] = cost(position)
        return tried[position]

    # Find two neighbouring Fibonacci numbers whose sum is more than the number of positions.
    short, long = 1, 2
    while short + long <= len(positions):
        total = short + long
        short, long = long, total

    start = 0  # the least lies strictly between start and start + short + long
    while short < long:
        if cost_at(start + long) < cost_at(start + short):
            start += short
        shorter = long - short
        short, long = shorter, short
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
    # A vertex is a complex number, with x1 as its real part, so that it can be reflected by arithmetic.
    tried: dict[complex, float] = {}

    def is_on_road(vertex: complex) -> bool:
        return 0 < vertex.real < vertex.imag < length

    def cost_at(vertex: complex) -> float:
        if vertex not in tried:
            tried[vertex] = cost(vertex.real, vertex.imag)
        return tried[vertex]

    start = complex(*corner)
    triangle = [start, start + size * 1j, start + size]
    if size <= 0 or not all(map(is_on_road, triangle)):
        raise InputError(f"expected a first triangle with 0 < x1 < x2 < {length:g} at every vertex")
    while True:
        best, other, worst = sorted(triangle, key=cost_at)
        reflected = best + other - worst
        mirrored = best + (other - best) * ((worst - best) / (other - best)).conjugate()
        # Rounding lets a vertex be known when it comes round again.
        mirrored = complex(round(mirrored.real, 6), round(mirrored.imag, 6))
        move = next(filter(is_on_road, [reflected, mirrored]), None)
        if move is not None and move not in tried:
            triangle = [best, other, move]
            continue
        size /= 2
        if not least_size or size < least_size:
            return {(vertex.real, vertex.imag): found for vertex, found in tried.items()}
        triangle = [best, (best + other) / 2, (best + worst) / 2]
