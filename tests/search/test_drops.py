"""Limited and priced drops, part-full flow from tables, and shear."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import drainopt
from drainopt import Branch, ColebrookWhite, Ground, Manholes, Manning, PipeClass, Rain, Scheme, optimise
from drainopt.model.part_full import shear, slope_for_shear
from drainopt.search.optimise import searched
from drainopt.search.runoff import RunoffTable
from drainopt.search.slopes import Slopes
from drainopt.search.thinning import Thinning

from ..builders import line
from .grid import cheapest_on_grid, small_tree


@pytest.mark.parametrize("seed", range(30))
def test_no_design_on_a_centimetre_grid_is_cheaper(seed):
    design = optimise(scheme := small_tree(seed))
    assert not design.violations
    assert 0.9 < design.cost / cheapest_on_grid(scheme) < 1.001


@pytest.mark.parametrize("costs", [drainopt.FARRAR, drainopt.WILSON], ids=lambda costs: costs.name)
@pytest.mark.parametrize("seed", range(6))
def test_nor_is_one_cheaper_under_the_other_models_of_the_thesis(seed, costs):
    """Farrar's prices rise in steps with depth."""
    scheme = replace(small_tree(seed), costs=costs)
    design = optimise(scheme)
    assert not design.violations
    assert 0.9 < design.cost / cheapest_on_grid(scheme) < 1.001


def test_a_new_pipe_comes_down_to_an_existing_one_that_allows_no_drop():
    """From the least cover to the old soffit, 47.63: (2.8 + 4.1 × (1 + 2.37) / 2) × 100 + 30 + 70."""
    pipes = PipeClass(max_drop=0)
    new = Branch("new", line(100, 51, 50), "old", 3, pipes=pipes, one_pipe=True)
    old = Branch("old", line(40, 50, 49.6), existing_mm=300, existing_invert=(47.33, 46.9), pipes=pipes)
    design = optimise(Scheme([new, old]))
    assert (design.cost, design.pipes[0].soffit_down_m, design.violations) == (
        approx(1070.85),
        approx(47.63),
        (),
    )


def test_a_long_chain_is_lowered():
    """Each pipe is at its steepest with no drop, so the deep one at the foot sinks all 200 above it."""
    pipes = PipeClass(diameters_mm=[150], max_drop=0, max_slope=0.05)
    chain = [
        Branch(str(n), line(10, 900 - n / 2, 899.5 - n / 2), str(n + 1), pipes=pipes, one_pipe=True)
        for n in range(200)
    ]
    foot = Branch("200", line(10, 800, 799), pipes=pipes, one_pipe=True)
    design = drainopt.optimise(Scheme([*chain, foot]))
    assert (design.pipes[0].soffit_up_m, design.violations) == (approx(898.5), ())


def test_steepened_pipes_keep_a_velocity_that_their_sooner_flow_raises():
    pipes = PipeClass(max_drop=0.6, max_velocity=3, velocity_at="flow")
    hill = Ground([0, 60, 120, 180, 240, 300], [79, 75.5, 68.5, 63, 58, 54])
    design = optimise(Scheme([Branch("hill", hill, width=8, pipes=pipes)], manholes=Manholes(step=30)))
    assert not design.violations and max(pipe.flow_velocity_ms for pipe in design.pipes) == approx(
        3, abs=0.02
    )


@pytest.mark.parametrize("rule", [ColebrookWhite(), Manning()])
def test_the_tables_of_part_full_flow_are_well_within_their_margin(rule):
    pipes = PipeClass(velocity_at="flow", max_depth_ratio=0.8, min_shear_pa=1.5)
    exact, tables = (Slopes(rule, pipes, RunoffTable(Rain(), 120), by_tables) for by_tables in (False, True))
    random = np.random.default_rng(0)
    size, slope = random.integers(7, size=3000), 10 ** random.uniform(-3, -0.7, 3000)
    flow = rule.capacity(pipes.bore(size), slope) * 10 ** random.uniform(-2.5, 0, 3000)
    assert tables.velocity(size, slope, flow) == approx(exact.velocity(size, slope, flow), rel=1e-4)
    assert (tables.for_flow(size, flow)[0] / exact.for_flow(size, flow)[0]).min() > 1 - 1e-4


HALF_FULL = 0.5 * math.pi / 4 * 0.3**2 * 0.075 ** (2 / 3) * math.sqrt(0.005) / 0.013
"""In a 300 mm pipe at 1 in 200, where the shear is 9810 × 0.075 × 0.005 = 3.679 Pa."""


def flat_pipe(stress):
    pipes = PipeClass(diameters_mm=[300], min_slope=0.001, min_velocity=0, min_shear_pa=stress)
    return Scheme(
        [Branch("a", line(100, 10, 10), pipes=pipes, one_pipe=True, design_flow_l_s=1000 * HALF_FULL)],
        hydraulics=Manning(),
    )


def test_a_pipe_is_steepened_to_its_least_shear():
    assert optimise(flat_pipe(3.67875)).pipes[0].slope == approx(0.005, rel=1e-4)


@pytest.mark.parametrize(("stress", "broken"), [(3.678, []), (3.68, ["min_shear_pa"])])
def test_check_holds_the_shear(stress, broken):
    pipe = drainopt.Pipe("a", "a.1", "a.2", 0, 100, 100, 0.3, 8.99999, 8.49999)
    found = drainopt.check(flat_pipe(stress), drainopt.Design([], [pipe]))
    assert [breach.rule for breach in found.violations] == broken


def advice_for(*branches, **rules):
    with pytest.raises(drainopt.Infeasible) as stop:
        optimise(Scheme(branches, **rules))
    return stop.value


def test_advice_names_a_head_invert_above_a_flow_limit():
    up = Branch("up", line(60, 50.6, 50), "out", 8, head_invert=4.96)
    stop = advice_for(
        up, Branch("out", line(30, 50, 49.7)), flow_limits=[drainopt.FlowLimit("out", 20, tank_rate=60)]
    )
    assert (stop.branch, stop.rule) == ("up", "head_invert") and "45.64 m under the ground" in stop.advice


def test_advice_names_an_obstruction_upstream_of_where_the_search_stops():
    """Under 48.9 at 40 m, and then 1 in 250, the pipe is 0.16 m below the old soffit."""
    up = Branch(
        "up",
        line(80, 52, 51.5),
        "old",
        8,
        obstructions=[drainopt.Obstruction(40, 40, bottom=48.9, name="gas")],
    )
    stop = advice_for(up, Branch("old", line(40, 51.5, 51), existing_mm=300, existing_invert=(48.6, 48.2)))
    assert (stop.branch, stop.rule, stop.chainage_m) == ("up", "obstruction", 40)
    assert "bottom = 49.1 at gas" in stop.advice


def test_advice_eases_the_shear():
    scheme = flat_pipe(40)
    assert "min_shear_pa = " in advice_for(*scheme.branches, hydraulics=Manning()).advice
    assert replace(scheme.branches[0].pipes, min_shear_pa=1).runs_part_full


def test_the_shear_of_a_trickle_in_a_great_pipe():
    """By bisection on Manning's formula, and with no table."""
    low, high = 0.0, math.pi
    for _ in range(60):
        angle = (low + high) / 2
        area, radius = 1.8**2 / 8 * (angle - math.sin(angle)), 0.45 * (1 - math.sin(angle) / angle)
        low, high = (
            (angle, high) if area * radius ** (2 / 3) * math.sqrt(1 / 80) / 0.013 < 5e-5 else (low, angle)
        )
    bore = PipeClass(diameters_mm=[1800], manning_n=0.013).bore(np.array([0]))
    stress = shear(Manning(), bore, np.array([1 / 80]), np.array([5e-5]))
    assert stress == approx(9810 * radius / 80, rel=0.002)
    assert slope_for_shear(Manning(), bore, np.array([5e-5]), stress) == approx(1 / 80, rel=1e-4)


@pytest.mark.parametrize(("flow", "is_said"), [(0, True), (1, False)])
def test_a_pipe_with_no_flow_is_named_where_rules_go_by_the_flow(flow, is_said):
    dry = Branch("a", line(60, 10, 9), inflow_l_s=flow, pipes=PipeClass(min_shear_pa=0.5))
    assert ("no flow leaves a.1" in "".join(optimise(Scheme([dry])).notes)) == is_said


@pytest.mark.parametrize(("bulge", "is_said"), [(1.4, False), (1.6, True)])
def test_a_pipe_that_cuts_a_bend_of_its_branch_is_named(bulge, is_said):
    bent = Branch("a", line(60, 10, 9), width=8, one_pipe=True, x=[0, 30, 60], y=[0, bulge, 0])
    assert ("below a.1 by 1.6 m" in "".join(optimise(Scheme([bent])).notes)) == is_said


@pytest.mark.parametrize(
    "limits", [{"max_depth_ratio": 0.7}, {"max_depth_ratio": 0.7, "velocity_at": "flow"}, {"min_shear_pa": 3}]
)
def test_a_large_job_leaves_out_no_size_that_would_pay(limits):
    """On level ground a small pipe can always be steepened, but a larger and flatter one is cheaper."""
    scheme = Scheme([Branch("a", line(400, 50, 50), width=16, pipes=PipeClass(max_cover=9, **limits))])
    assert searched(scheme, thinning=Thinning()).cost == approx(optimise(scheme).cost, rel=0.002)
