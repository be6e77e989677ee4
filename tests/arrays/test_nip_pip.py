"""NIP and PIP are the real store of MOD and DPO: a change to any part of them changes the result.

A change to a deck value must also give just what the same change on the cards gives, since the cards are
what the Fortran is compared on.
"""

from dataclasses import replace

import numpy as np
import pytest

from drainopt import dpo, mod
from drainopt.arrays.nip_pip import Network
from drainopt.cards.deck import parse_deck, read_deck
from drainopt.isdp import manvar
from drainopt.model.errors import InputError
from drainopt.model.ground import Ground
from legacy_formats import Printer

from ..builders import deck_of, line
from ..fortran import FIXTURES

HILL = Ground([0, 100, 300], [14, 13.8, 12])
DECK = deck_of(
    (HILL, 12, []),
    (line(180, 13, 12), 10, []),
    (line(300, 12, 11), 20, [1]),
    (line(150, 11, 10.2), 4, [2, 3]),
    step=30,
    zones=6,
    zone_depth=1.0,
    levels=11,
)
PROGRAMS = {
    "mod": (Network, mod.design_network, mod.run_mod),
    "dpo": (dpo.load, dpo.design_network, dpo.run_dpo),
}


def raise_the_ground(branches):
    branches[0].ground.level[1:-1] += 0.5


def move_a_ground_point(branches):
    surveyed = branches[0].ground.distance.tolist().index(100)
    branches[0].ground.distance[surveyed] = 115


def stretch_a_branch(branches):
    branches[1].chainage[:] *= 0.9
    branches[1].ground.distance[:] *= 0.9


def add_area(branches):
    branches[3].area[:] += 6000


def lower_the_zone(branches):
    branches[2].top_of_zone[3:] -= 0.25


def thin_the_zone(branches):
    for branch in branches:
        branch.bottom_of_zone[:] += 0.99


def shorten_the_longest_pipe(branches):
    branches[0].first_upstream[:] = np.maximum(branches[0].last_upstream - 1, 1)


def lengthen_the_shortest_pipe(branches):
    branches[1].last_upstream[:] = branches[1].first_upstream


def swap_two_feeders(branches):
    branches[2].upstream[0] = 2
    branches[3].upstream[0] = 1


CHANGES = [
    raise_the_ground,
    move_a_ground_point,
    stretch_a_branch,
    add_area,
    lower_the_zone,
    thin_the_zone,
    shorten_the_longest_pipe,
    lengthen_the_shortest_pipe,
    swap_two_feeders,
]


def edited_cards(change):
    """The deck with `change` made to its own values, and then punched and read again."""
    deck = parse_deck(DECK.cards())
    for branch in deck.branches:
        branch.ground.level.flags.writeable = True
        branch.ground.distance.flags.writeable = True
    change(deck.branches)
    return parse_deck(deck.cards())


def figures(design):
    pipes = [(p.to_m, p.diameter_m, p.soffit_up_m, p.soffit_down_m, p.flow_m3s, p.cost) for p in design.pipes]
    return [*np.ravel(pipes), *(manhole.ground_m for manhole in design.manholes)]


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: change.__name__)
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_change_in_the_arrays_is_the_same_change_on_the_cards(program, change):
    load, design_network, run = PROGRAMS[program]
    network = load(DECK)
    change(network.branches)
    changed = design_network(network)
    from_cards = run(edited_cards(change))
    assert figures(changed) == pytest.approx(figures(from_cards))
    assert [(v.rule, v.branch) for v in changed.violations] == [
        (v.rule, v.branch) for v in from_cards.violations
    ]
    assert changed.cost != pytest.approx(run(DECK).cost, abs=0.5)


def test_levels_reads_the_ground_from_pip():
    """If all the ground rises by half a metre after the search, so does every pipe."""
    network = Network(DECK)
    mod.design_at_least_gradient(network)
    trace = mod.search_network(network)
    choices = [mod.chosen_pipes(branch, trace) for branch in network.branches]
    before = mod.lay_pipes(network.branches, choices, DECK.scheme(), Printer())
    for branch in network.branches:
        branch.ground.level += 0.5
    after = mod.lay_pipes(network.branches, choices, DECK.scheme(), Printer())
    assert [link.pipe.soffit_up_m - 0.5 for link in after] == pytest.approx(
        [link.pipe.soffit_up_m for link in before]
    )


def test_the_accessors_are_views_at_the_1981_addresses():
    network = Network(read_deck(FIXTURES / "culvert.deck"))
    branch = network.branch(2)
    # Branch 1 has 9 manholes and 9 ground levels, so branch 2 starts at 1 + 4*9 + 2*9 = 55.
    # It has 2 manholes: chainages at 55, areas at 57, tops at 59, bottoms at 61 and ground levels at 63.
    branch.top_of_zone[0] = 123.0
    branch.area = [7.0, 8.0]
    branch.ground.level = [40.0, 41.0]
    assert network.pip[[57, 58, 59, 63, 64]].tolist() == [7, 8, 123, 40, 41]
    assert (network.nip[2], network.nip[5]) == (2, 9)


def test_a_design_keeps_its_ground_when_the_arrays_change_afterwards():
    network = Network(DECK)
    design = mod.design_network(network)
    network.branch(1).ground.level += 5
    assert design.scheme.branches[0].ground.level[0] == 14


def after(monkeypatch, module, routine, tamper):
    """Have `tamper` see the first argument of a routine, each time that the routine has run."""
    original = getattr(module, routine)

    def routine_then_tamper(first, *rest):
        result = original(first, *rest)
        tamper(first)
        return result

    monkeypatch.setattr(module, routine, routine_then_tamper)


def search_cost(run):
    printer = Printer()
    run(DECK, printer)
    return float(printer.text.split("COST=")[1].split()[0])


def test_mod_searches_under_the_flows_in_pip(monkeypatch):
    def halve_the_flows(network):
        network.branch(3).flow *= 0.5

    before = search_cost(mod.run_mod)
    after(monkeypatch, mod, "design_at_least_gradient", halve_the_flows)
    assert search_cost(mod.run_mod) < before - 100


def test_dpo_searches_under_the_flows_in_pip(monkeypatch):
    def halve_the_flows(network):
        network.branch(3).flow *= 0.5

    before = search_cost(dpo.run_dpo)
    after(monkeypatch, dpo, "update_flows", halve_the_flows)
    monkeypatch.setattr(dpo, "SETTLED", 10)  # the halved flows would never settle
    assert search_cost(dpo.run_dpo) < before - 100


def test_mod_tries_the_sizes_in_nip(monkeypatch):
    def allow_only_the_largest(network):
        network.branch(4).largest_size[1:] = 7

    after(monkeypatch, mod, "design_at_least_gradient", allow_only_the_largest)
    design = mod.run_mod(replace(DECK, zones=1))
    assert {pipe.diameter_m for pipe in design.along["4"]} == {0.6}


@pytest.mark.parametrize("run", [mod.run_mod, dpo.run_dpo])
def test_the_costs_that_wait_in_pip_are_the_ones_added(monkeypatch, run):
    def add_to_branch_1(branch):
        if branch.number == 1:
            branch.waiting_costs[:] += 1000

    before = search_cost(run)
    after(monkeypatch, manvar, "park", add_to_branch_1)
    assert search_cost(run) == pytest.approx(before + 1000, abs=0.002)


@pytest.mark.parametrize("part", ["path_index", "paths"])
def test_the_trace_follows_the_paths_in_nip(monkeypatch, part):
    """Branch 4 has six positions. Its stored path is made one pipe that ends in the last state of all."""

    def rewrite_the_path(branch):
        if branch.number != 4:
            return
        network = branch.network
        last_state, last_state_at_head = 6 * network.states, network.states
        if part == "path_index":
            branch.path_index = len(network.nip) - 2
        for address in set(branch.path_index.ravel().tolist()):
            if network.nip[address] or part == "path_index":
                network.nip[address : address + 2] = last_state, last_state_at_head

    after(monkeypatch, manvar, "keep_paths", rewrite_the_path)
    network = Network(DECK)
    mod.design_at_least_gradient(network)
    assert mod.search_network(network)[4] == [(5, 5, 10), (0, 5, 10)]


def test_joins_that_need_more_waiting_room_than_was_loaded_are_refused():
    heads = [(line(100, 12, 11), 2, [])] * 6
    network = dpo.load(
        deck_of(*heads, (line(100, 11, 10), 2, [6]), (line(100, 10, 9), 2, [1, 2, 3, 4, 5, 7]))
    )
    # Branch 6 handed its costs straight on. Now it has to wait, as the first five do.
    network.branch(7).upstream = [5]
    network.branch(8).upstream = [1, 2, 3, 4, 6, 7]
    with pytest.raises(InputError, match="load the changed deck afresh"):
        network.begin_search()
