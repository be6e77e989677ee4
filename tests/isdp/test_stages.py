"""The 1981 search against a plain scan of every candidate, and against every whole path."""

import itertools

import numpy as np
import pytest

from drainopt.isdp import stages as isdp
from drainopt.isdp.grid import Grid, Limits
from drainopt.model.costs import element_cost
from drainopt.model.ground import Ground


def case(seed, positions, levels, even):
    """On even ground at equal steps, many designs tie."""
    rng = np.random.default_rng(seed)
    x = np.arange(positions) * 40.0
    z = 50 - 0.006 * x + (0 if even else rng.uniform(-0.3, 0.3, positions).round(2))
    top = np.minimum.accumulate(z - 1 + 0.004 * x) - 0.004 * x
    sizes = np.sort(rng.integers(0, 4, positions))[:, None] + [-1, 0]
    n = np.arange(positions)
    grid = Grid(
        "1", x, Ground(x, z), top[:, None] - np.linspace(0, 0.8, levels), sizes, np.maximum(n - 3, 0), n - 1
    )
    carrying = rng.uniform(0, 0.008, (positions, 2)) * [1, 0.4]
    limits = Limits(0.00399, carrying, 1, 0.01, 0.01, 0.015, 1.9, carrying + 0.012)
    return grid, limits, np.where(sizes[0, :, None] >= 0, rng.integers(0, 4, (2, levels)) * 0.0007, np.inf)


def pipe_cost(grid, limits, up, down):
    (u, up_zone, up_level), (n, zone, level) = up, down
    x, z = grid.chainage[u : n + 1], grid.ground.level[u : n + 1]
    z_up, z_down, length = grid.levels[u, up_level], grid.levels[n, level], x[-1] - x[0]
    slope = (z_up - z_down) / length
    cover = (z - (z_up - slope * (x - x[0])))[1:-1]
    above = z - np.interp(x, x[[0, -1]], z[[0, -1]])
    allowed = (
        0 <= grid.sizes[u, up_zone] <= grid.sizes[n, zone]
        and max(limits.min_slope, limits.carrying[n, zone])
        <= slope
        <= min(limits.max_slope, limits.scouring[n, zone])
        and (above.min() > -1e-4 or cover.min() >= 0.99 - 1e-9)
        and (above.max() < 1e-4 or cover.max() <= limits.max_cover + 1e-9)
    )
    return (
        element_cost(grid.sizes[n, zone], length, z[0] - z_up, z[-1] - z_down, above.sum() * 40)
        if allowed
        else np.inf
    )


@pytest.mark.parametrize("seed", range(16))
def test_every_state_is_what_the_1981_scan_leaves(seed, monkeypatch):
    monkeypatch.setattr(isdp, "_CHUNK", 150)
    grid, limits, arrival = case(seed, positions=9, levels=7, even=seed % 2)
    found = isdp.search(grid, limits, arrival)
    cost = np.full(found.cost.shape, np.inf)
    cost[0] = arrival
    for state in itertools.product(range(1, 9), range(2), range(7)):
        for up in itertools.product(range(grid.first[state[0]], state[0]), range(2), range(7)):
            total = cost[up] + pipe_cost(grid, limits, up, state)
            if total < np.inf and total <= cost[state] - 0.001:
                cost[state], source = total, up
        if cost[state] < np.inf:
            assert found.state(int(found.source[state])) == source
    assert np.isfinite(cost[1:]).any()
    np.testing.assert_allclose(found.cost, cost, atol=1e-7, rtol=0)


@pytest.mark.parametrize("seed", range(4))
def test_no_whole_path_is_cheaper(seed):
    grid, limits, arrival = case(seed, positions=4, levels=4, even=False)
    best = np.inf
    for inner in ([], [1], [2], [1, 2]):
        for path in itertools.product(*(itertools.product([n], range(2), range(4)) for n in [0, *inner, 3])):
            pipes = sum(pipe_cost(grid, limits, *ends) for ends in itertools.pairwise(path))
            best = min(best, arrival[path[0][1:]] + pipes)
    assert best < np.inf
    assert isdp.search(grid, limits, arrival).cost[-1].min() == pytest.approx(best, abs=0.004)
