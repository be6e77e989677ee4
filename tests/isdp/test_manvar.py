"""MOD and DPO: the faults that are kept, the limits that are gone, and the stops."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from drainopt.assemb import assemble
from drainopt.cards.deck import read_deck
from drainopt.dpo import run_dpo
from drainopt.mod import run_mod
from drainopt.model.errors import Infeasible
from drainopt.model.rainfall import Rain, bilham_holland

from ..builders import deck_of, line
from ..fortran import FIXTURES


def rules(design):
    return {violation.rule for violation in design.violations}


@pytest.mark.parametrize(("minutes", "rate"), [(2, 69.35), (5, 50.85), (10, 35.91), (12, 32.23), (30, 18.18)])
def test_one_year_rainfall(minutes, rate):
    assert bilham_holland(minutes) == pytest.approx(rate, abs=0.005)
    assert Rain().intensities(np.array([minutes * 60.0]))[0] == pytest.approx(
        bilham_holland(minutes), rel=1e-12
    )


def test_an_ignored_obstruction_is_a_warning_and_a_violation(run):
    ran = run("mod", FIXTURES / "culvert.deck", "-o", "out.json", "-o", "out.csv")
    result = json.loads(Path("out.json").read_text())
    assert ran.code == 0
    assert [(v["rule"], v["branch"]) for v in result["violations"]] == [("obstruction", "1")]
    assert "warning: branch 1 at 250.0 m, obstruction" in ran.err
    assert result["cost"] == pytest.approx(sum(pipe["cost"] for pipe in result["pipes"]))
    assert len(Path("out.csv").read_text().splitlines()) == 1 + len(result["pipes"])


def test_the_greatest_cover_is_not_kept_at_manholes():
    assert rules(run_mod(read_deck(FIXTURES / "ridge.deck"))) == {"max_cover"}


def test_the_price_goes_by_place_in_the_list():
    first = run_mod(read_deck(FIXTURES / "ridge.deck")).pipes[0]
    assert first.diameter_m == 0.225
    assert first.cost == pytest.approx(50 * (2.8 + 4.1 * (1 + 2.05) / 2) + 30 + 70)  # the 150 mm rate


def test_the_velocity_limits_are_not_punched():
    assert min(pipe.velocity_ms for pipe in run_mod(read_deck(FIXTURES / "ridge.deck")).pipes) < 1.2


def test_two_of_three_obstructions_leave_no_mark(run):
    notes = run("assemb", FIXTURES / "ridge.answers", "-o", "deck").err.splitlines()
    assert [note.split()[4] for note in notes] == ["30", "100"]
    assert read_deck("deck").branches[1].top_of_zone.min() > 39


def test_the_cover_is_left_out_under_a_surveyed_point():
    sag = read_deck(FIXTURES / "ridge.deck").branches[1]
    assert sag.top_of_zone[2] > 41.1 - 1 - 0.004 * 25 + 0.1


def test_the_flow_may_be_a_little_over_the_capacity():
    pipes = run_mod(read_deck(FIXTURES / "district.deck")).pipes
    assert 1 < max(pipe.flow_m3s / pipe.capacity_m3s for pipe in pipes) < 1.001


def test_dpo_passes_a_state_across_a_junction_whatever_its_level():
    design = run_dpo(read_deck(FIXTURES / "ridge.deck"))
    assert design.entering["3.1"][0].soffit_down_m - design.leaving["3.1"].soffit_up_m == pytest.approx(0.5)


def test_dpo_stops_when_designs_take_turns(run):
    ran = run("dpo", FIXTURES / "turns.deck", "-o", "out.json")
    assert (ran.code, "2 designs take turns" in ran.err) == (0, True)
    assert all(p["flow_m3s"] <= p["capacity_m3s"] for p in json.loads(Path("out.json").read_text())["pipes"])


@pytest.mark.parametrize("program", [run_mod, run_dpo])
def test_the_order_of_branches_does_not_matter(program):
    a, b, c, d = line(200, 14, 12), line(150, 12, 11), line(180, 13.5, 12.2), line(120, 12.2, 11)
    out, grid = line(100, 11, 10), {"step": 30, "zones": 5}
    nested = deck_of((a, 9, []), (b, 7, [1]), (c, 5, []), (d, 8, [3]), (out, 4, [2, 4]), **grid)
    mixed = deck_of((c, 5, []), (a, 9, []), (d, 8, [1]), (b, 7, [2]), (out, 4, [4, 3]), **grid)
    assert program(mixed).cost == pytest.approx(program(nested).cost)


def test_many_feeders_cost_what_each_costs_alone():
    arm = (line(100, 12, 11), 2, [])
    design = run_mod(deck_of(*[arm] * 9, (line(40, 11, 10), 0, list(range(1, 10)))))
    assert sum(pipe.cost for pipe in design.pipes[:-1]) == pytest.approx(9 * run_mod(deck_of(arm)).cost)


def test_a_network_may_cost_more_than_a_million():
    chain = [(line(9000, 900 - 90 * n, 810 - 90 * n), 0, [n] if n else []) for n in range(10)]
    chain += [(line(9000, 90, 0), 0, [])] * 6 + [(line(150, 0, -1.5), 0, list(range(10, 17)))]
    design = run_mod(deck_of(*chain, step=150, levels=2, zones=1))
    assert design.cost == pytest.approx(961 * (150 * 6.9 + 100))


def test_paths_outgrow_the_last_card():
    deck = read_deck(FIXTURES / "district.deck")
    assert run_mod(replace(deck, problem_size=(0, 0, 1))).pipes == run_mod(deck).pipes


@pytest.mark.parametrize(
    ("settings", "width", "rule"),
    [
        ({}, 900, "no pipe is large enough"),
        ({"diameters": [0.1 + 0.02 * n for n in range(20)]}, 60, "no price"),
    ],
)
def test_a_real_stop_says_where(settings, width, rule):
    with pytest.raises(Infeasible) as stop:
        run_mod(deck_of((line(300, 11, 10), width, []), **settings))
    assert (stop.value.branch, stop.value.rule) == ("1", rule)
    assert 0 < stop.value.chainage_m < 300


def test_nothing_feasible_exits_1(run):
    Path("three.deck").write_text(replace(read_deck(FIXTURES / "network2.deck"), zones=3).cards())
    ran = run("dpo", "three.deck")
    assert ran.code == 1
    assert "branch 5 at 150.0 m" in ran.err
    assert "only the 3 smallest sizes" in ran.err


def test_assemb_makes_no_deck_with_asterisks():
    with pytest.raises(ValueError, match="branch 1, the drained area: .* does not fit"):
        assemble("0\n" * 15 + "1\n0 1000 20000\n12\n0\n10\n1000\n-999\n0\n")


def test_no_output_goes_over_an_input(run):
    Path("deck.json").write_text(deck := (FIXTURES / "run840.deck").read_text())
    Path("alias").symlink_to("deck.json")
    assert (
        run("mod", "deck.json", "-o", "deck.json").code
        == run("mod", "deck.json", "--listing", "alias").code
        == 2
    )
    assert Path("deck.json").read_text() == deck
