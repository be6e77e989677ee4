"""The methods behind the studies: the two searches, DDDP, the count of work, and the fits."""

import math
from dataclasses import replace
from functools import partial
from random import Random

import pytest

import drainopt
from drainopt.thesis.networks import GRIDS, StudyNetwork, manvar_deck
from drainopt.thesis.spon import spon_manhole, spon_pipe
from drainopt.thesis.stand_ins import Road, stand_in
from drainopt.thesis.studies import dpo, fits, zone_depth
from drainopt.thesis.work import pipes_tried
from legacy_formats import Printer

from ..builders import deck_of, line
from ..fortran import FIXTURES


@pytest.mark.parametrize("seed", range(2))
def test_the_840_m_stand_ins_keep_the_texts_clues(seed):
    cards = stand_in("run840", seed)
    (branch,) = cards.branches
    deck = manvar_deck(cards, GRIDS["run840"])
    best = drainopt.run_mod(deck)
    usual = drainopt.conventional(deck.scheme())
    assert (branch.length, branch.width, len(branch.ground.level), len(best.pipes)) == (840, 20, 4, 7)
    assert (usual.pipes[-1].diameter_m, best.pipes[-1].diameter_m) == (0.45, 0.375)
    assert {0.3, 0.375} <= {pipe.diameter_m for pipe in best.pipes}


def test_spons_rates_by_hand():
    # 150 mm under 1 m: a trench 0.6 m by 1.25 m, with 0.0962 m³ of bedding.
    small = 1.86 + 0.36 + 2.69 * 0.75 + 0.46 * 2.5 + 0.56 * 0.6 + 9.68 * 0.0962
    # 900 mm under 2.2 m: a trench 1.35 m by 3.2 m, with 1.35 × 0.55 − 0.3181 = 0.4244 m³ of bedding.
    large = 42.60 + 1.37 + 2.69 * 4.32 + 0.91 * 6.4 + 0.56 * 1.35 + 9.68 * 0.4244
    assert (spon_pipe(0.15, 1.0), spon_pipe(0.9, 2.2)) == pytest.approx((small, large), abs=0.001)

    # Its manhole: rings of 1.5 m with a floor of 1.7671 m², in a pit 2.1 m square and 3.25 m deep.
    pit = 9.28 * 4.41 * 3.25 + 0.91 * 8.4 * 3.25 + 1.64 * 2.6429 * 3.25 + 1.87 * 1.7671 * 3.25
    structure = 3.72 * 4.41 + 45.2 * 1.7671 * 0.45 + (90.93 + 11) * 3.25 + 63.24 + 30.51
    assert spon_manhole(0.9, 2.2) == pytest.approx(pit + structure, abs=0.01)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 8, 20, 33])
def test_fibonacci_search_finds_any_minimum(count):
    for least in range(count):
        tried = drainopt.fibonacci_search(lambda x, least=least: abs(x - least), range(count))
        assert least in tried
        assert len(tried) <= 1 + math.log(count + 1, 1.618)


def test_polytope_search_closes_on_a_minimum():
    tried = drainopt.polytope_search(
        lambda a, b: (a - 910) ** 2 + (b - 1490) ** 2, (200, 600), 200, 2000, least_size=10
    )
    assert math.dist(min(tried, key=tried.get), (910, 1490)) < 30


def test_the_searches_cost_is_manvars():
    cost = drainopt.cross_drain_cost(drainopt.read_cards(FIXTURES / "network3.cards"))
    assert cost() == drainopt.run_mod(drainopt.read_deck(FIXTURES / "network3.deck")).cost != cost(400, 800)


@pytest.mark.parametrize("name", ["estate", "district"])
def test_dddp_comes_close_to_a_fine_dp_with_less_work(name):
    deck = drainopt.read_deck(FIXTURES / f"{name}.deck")
    design, work = drainopt.dddp(deck, accuracy=0.01)
    assert design.cost == pytest.approx(drainopt.run_mod(replace(deck, levels=71)).cost, rel=0.02)
    assert work < 71**2 / 5


@pytest.mark.parametrize(
    ("name", "count"), [("district", 215_006), ("culvert", 1306), ("estate", 771), ("run840", 181_793)]
)
def test_the_work_is_the_fortrans(name, count):
    """Each count is of the calls to VELOC in NBRUN, taken with a counter put into the restored Fortran."""
    assert pipes_tried(drainopt.read_deck(FIXTURES / f"{name}.deck")) == count


def test_the_depth_used_is_that_of_mods_own_trace():
    deck = StudyNetwork("network2", stand_in("network2", 0)).deck(zone_depth=3, levels=31)
    printer = Printer()
    drainopt.run_mod(deck, printer)
    trace = [line.split() for line in printer.text.splitlines() if "U/S DIAM" in line]
    from_listing = sorted((int(words[1]), (int(words[-1]) - 1) / 10) for words in trace)
    manholes = zone_depth.chosen_manholes(deck)
    assert sorted((manhole.branch, manhole.depth) for manhole in manholes) == from_listing
    assert max(depth for _, depth in from_listing) > 0
    # The longest path is through branches 1, 3 and 5, of 240, 240 and 180 m.
    assert max(manhole.path for manhole in manholes) == 660


def test_dpos_iterations_are_counted_as_its_listing_shows_them():
    deck = drainopt.read_deck(FIXTURES / "network2.deck")
    printer = Printer()
    design = drainopt.run_dpo(deck, printer)
    observed = dpo._observe(deck, design)
    assert observed.iterations == printer.text.count("TRACE BACK") > 1
    assert [pipe.to_m for pipe in observed.pipes] == [pipe.to_m for pipe in design.pipes]


def test_a_design_that_no_flow_can_change_is_all_kept_from_the_first_iteration():
    """So little drains to this steep branch that it is 150 mm at the least cover, whatever the velocity."""
    deck = deck_of((line(300, 13, 10), 0.5, []), zones=7, step=30)
    observed = dpo._observe(deck, drainopt.run_dpo(deck))
    assert (observed.from_guess, observed.from_minimum_cover, observed.in_size_range) == (
        (100, 100),
        (100, 100),
        100,
    )
    assert (observed.near_top, observed.greatest_depth) == (100, 0)


def test_flows_that_never_settle_are_not_said_to_settle():
    deck = drainopt.read_deck(FIXTURES / "turns.deck")
    observed = dpo._observe(deck, drainopt.run_dpo(deck))
    assert observed.iterations <= 6
    settles = dpo._claims(dict.fromkeys(dpo.LEVEL_SPACINGS, observed), conventional=1)[0]
    assert not settles.holds and "never settle" in str(settles)


def test_a_fit_finds_a_known_width_and_never_sees_the_costs_that_it_predicts(monkeypatch):
    monkeypatch.setattr(fits, "UNFITTED_STAND_INS", 1)
    true_road = Road.drawn(Random(5))
    runs = []
    for entry_min in (2, 4, 6, 10):
        deck_for = partial(StudyNetwork.deck, step=120, levels=3, entry_min=entry_min)
        cost = drainopt.run_mod(deck_for(StudyNetwork("network3", true_road.cards()))).cost
        runs.append(fits.PrintedRun(entry_min, "", cost, deck_for))
    start = true_road._replace(width=true_road.width * 0.8)

    fit = fits.fit_road(runs[::2], runs[1::2], [start], ["width"], trials=16)
    assert fit.road.width == pytest.approx(true_road.width, rel=0.03)
    assert abs(fit.errors).max() < 1

    halved = [run._replace(cost=run.cost / 2) for run in runs[1::2]]
    misled = fits.fit_road(runs[::2], halved, [start], ["width"], trials=16)
    assert misled.road == fit.road
    assert misled.errors == pytest.approx(100 + 2 * fit.errors)
