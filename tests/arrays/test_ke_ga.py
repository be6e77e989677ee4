"""KE and GA are the real store of MODEX: a change to any part of them changes the result.

A change to a tape value must also give just what the same change on the tape gives, since tapes are what
the Fortran is compared on.
"""

from dataclasses import replace

import numpy as np
import pytest

from drainopt import modex
from drainopt.arrays.ke_ga import Store
from drainopt.cards.network import Parameters
from drainopt.cards.tape import parse_tape
from drainopt.model.ground import Ground
from drainopt.modex import branch as modex_branch
from drainopt.sort import run_sort
from legacy_formats import Printer

from ..builders import cards_of, line
from .test_nip_pip import after, figures

GRID = Parameters(zone_depth=1.0, step=30, levels=11, zones=3, every=4)
HILL = Ground([0, 100, 300], [14, 13.8, 12])
PLAIN = run_sort(
    cards_of(
        (1, HILL, 12, 0, []),
        (1, line(180, 13, 12), 10, 0, []),
        (1, line(300, 12, 11), 10, 0, [1]),
        (1, line(150, 11, 10.2), 4, 0, [2, 3]),
    ),
    GRID,
)
ROAD = Ground([0, 400, 900], [16, 14.5, 12])
WITH_A_SET = run_sort(
    cards_of(
        (101, ROAD, 12, 0, []), (101, ROAD, 12, 14, []), (11, line(30, 12, 11.7), 0, 0, [1]), sets=[[1, 2]]
    ),
    GRID,
)


def raise_the_ground(network):
    network.branches[0].ground.level[1:-1] += 0.5


def move_a_ground_point(network):
    distance = network.branches[0].ground.distance
    surveyed = np.flatnonzero(~np.isin(distance, network.branches[0].chainage))
    distance[surveyed] += 12


def shorten_a_branch(network):
    network.branches[1].chainage[-1] -= 10
    network.branches[1].ground.distance[-1] -= 10


def add_area(network):
    network.branches[1].area[:] *= 2


def swap_two_feeders(network):
    network.branches[2].upstream[0] = 2
    network.branches[3].upstream[0] = 1


def widen_the_road(network):
    network.branches[1].offset[:] = 60


def renumber_the_road(network):
    for branch in network.branches:
        branch.road_chainage[:] += 5000


def move_the_cross_drain_positions(network):
    for row in network.sets[0].manholes:
        row[:-1] = [manhole - 1 for manhole in row[:-1]]


def edited_tape(tape, change):
    """The tape with `change` made to its own values, and then written and read again."""
    tape = parse_tape(tape.to_bytes())
    for branch in tape.branches:
        branch.ground.level.flags.writeable = True
        branch.ground.distance.flags.writeable = True
    change(tape)
    return parse_tape(tape.to_bytes())


def store_of(tape):
    return Store(tape, tape.branches, tape.sets)


def name_of(change):
    return change.__name__


@pytest.mark.parametrize(
    "change",
    [raise_the_ground, move_a_ground_point, shorten_a_branch, add_area, swap_two_feeders],
    ids=name_of,
)
def test_a_change_in_the_arrays_gives_the_design_of_the_changed_tape(change):
    store = store_of(PLAIN)
    change(store)
    changed = modex.design_store(store)
    assert figures(changed) == pytest.approx(figures(modex.run_modex(edited_tape(PLAIN, change))))
    assert changed.cost != pytest.approx(modex.run_modex(PLAIN).cost, abs=0.5)


@pytest.mark.parametrize(
    "change",
    [
        raise_the_ground,
        move_a_ground_point,
        add_area,
        widen_the_road,
        renumber_the_road,
        move_the_cross_drain_positions,
    ],
    ids=name_of,
)
def test_a_change_in_the_arrays_gives_the_cards_of_the_changed_tape(change):
    store = store_of(WITH_A_SET)
    change(store)
    changed = modex.design_store(store)
    assert changed == modex.run_modex(edited_tape(WITH_A_SET, change))
    unchanged = modex.run_modex(WITH_A_SET)
    assert changed.cards.cards() != unchanged.cards.cards()
    assert (changed.cost, changed.cross_drains) != (unchanged.cost, unchanged.cross_drains)


def search_cost(tape=PLAIN):
    printer = Printer()
    modex.run_modex(tape, printer)
    return float(printer.text.split("CHEAPEST SOLUTION COSTS")[1].split()[0])


def test_the_search_uses_the_flows_in_ga(monkeypatch):
    def halve_the_flows(branch):
        branch.flow *= 0.5

    before = search_cost()
    after(monkeypatch, modex_branch, "design_at_least_gradient", halve_the_flows)
    assert search_cost() < before - 100


def test_the_search_uses_the_tops_of_zone_in_ga(monkeypatch):
    """One pipe of 100 m, laid 0.2 m lower, costs 4.1 × 100 × 0.2 more to dig and 70 × 0.2 for its manhole."""

    def lower_the_zone(branch):
        branch.top_of_zone -= 0.2

    tape = run_sort(cards_of((11, line(100, 12, 11), 1, 0, [])), GRID)
    before = search_cost(tape)
    after(monkeypatch, modex_branch, "design_at_least_gradient", lower_the_zone)
    assert search_cost(tape) == pytest.approx(before + 82 + 14, abs=0.002)


def test_the_search_uses_the_sizes_in_ke(monkeypatch):
    def allow_only_600_mm(branch):
        branch.largest_size[1:] = 6

    tape = run_sort(cards_of((1, HILL, 12, 0, [])), replace(GRID, zones=1))
    after(monkeypatch, modex_branch, "design_at_least_gradient", allow_only_600_mm)
    assert [pipe.diameter_m for pipe in modex.run_modex(tape).pipes] == pytest.approx([0.6, 0.6])


def tamper_with_the_end_of_branch_1(monkeypatch, tamper):
    def tamper_if_first(branch):
        if branch.number == 1:
            tamper(branch.store)

    after(monkeypatch, modex, "design_branch", tamper_if_first)


def test_the_costs_handed_on_in_ga_are_the_ones_added(monkeypatch):
    def add_to_the_costs(store):
        store.end(1).costs[:] += 1000

    before = search_cost()
    tamper_with_the_end_of_branch_1(monkeypatch, add_to_the_costs)
    assert search_cost() == pytest.approx(before + 1000, abs=0.002)


@pytest.mark.parametrize(
    ("value", "more", "is_dearer"),
    [("time", 3600, False), ("area", 5000, True), ("level", -0.5, True), ("diameter", 0.225, True)],
)
def test_the_values_handed_on_in_ga_are_the_ones_used(monkeypatch, value, more, is_dearer):
    def change_the_value(store):
        end = store.end(1)
        inflow = end.inflow._replace(**{value: getattr(end.inflow, value) + more})
        store.hand_on(1, end._replace(inflow=inflow))

    before = search_cost()
    tamper_with_the_end_of_branch_1(monkeypatch, change_the_value)
    difference = search_cost() - before
    assert difference > 100 if is_dearer else difference < -100
