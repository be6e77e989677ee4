"""Thinning, and the short cut for limited drops."""

import numpy as np
import pytest

from drainopt import Branch, CrossDrains, Ground, PipeClass, Scheme, optimise
from drainopt.search import thinning
from drainopt.search.partial_designs import PartialDesigns


@pytest.mark.parametrize("inlets", [0, 3])
def test_the_table_of_cells_keeps_what_comparing_pairs_keeps(monkeypatch, inlets):
    random, count = np.random.default_rng(1), 5000
    node, size = np.sort(random.integers(3, size=count)), random.integers(5, size=count)
    level, time = 50 - random.random(count), 300 + 60 * random.random(count)
    cost = 100 * level + time - 20 * size + 10 * random.random(count)
    designs = PartialDesigns(node, size, level, time, cost, node, 49 - random.random((count, inlets)))
    by_table = thinning.Thinning().survivors(designs)
    monkeypatch.setattr(thinning, "_CROWD", count)
    assert 100 < len(by_table) < count
    assert by_table.tolist() == thinning.Thinning().survivors(designs).tolist()


def road(pipes):
    drains = [
        Branch(name, Ground([0, 600], [54 + rise, 50 + rise]), width=12, pipes=pipes)
        for name, rise in (("near", 0), ("middle", 0.4), ("far", 0))
    ]
    members = CrossDrains(["near", "middle", "far"], [0, 14, 28], max_spacing=300, pipes=pipes)
    return Scheme(drains, cross_drains=[members])


def greatest_drop(design):
    leaving = {pipe.up: pipe.soffit_up_m for pipe in design.pipes}
    return max(pipe.soffit_down_m - leaving[pipe.down] for pipe in design.pipes if pipe.down in leaving)


def test_a_limit_on_drops_is_kept_with_the_same_cross_drains():
    free, limited = optimise(road(PipeClass())), optimise(road(PipeClass(max_drop=0.1)))
    assert greatest_drop(free) > 0.1
    assert greatest_drop(limited) <= 0.1 + 1e-6
    assert limited.cross_drains == free.cross_drains != ()
    assert not limited.violations
