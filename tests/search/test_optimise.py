"""The three-state search: against a plain audit, brute force, hand sums and MODEX."""

import itertools
import math
import random
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import drainopt
from drainopt import (
    Branch,
    Costs,
    CrossDrains,
    Ground,
    Hydraulics,
    Infeasible,
    Manholes,
    Manning,
    Obstruction,
    PipeClass,
    Rain,
    Scheme,
    conventional,
    optimise,
)
from drainopt.model.rainfall import bilham_holland
from drainopt.search.optimise import Designer, cheapest
from drainopt.search.runoff import RunoffTable

from ..builders import line
from ..fortran import FIXTURES

RATES = {150: (2.8, 4.1, 70), 225: (5.7, 4.1, 70), 300: (8.9, 4.1, 75), 375: (12.3, 4.4, 80)}


def velocity(slope, d):
    root = math.sqrt(2 * 9.81 * d * slope)
    return -2 * root * math.log10(0.00015 / (3.7 * d) + 2.51 * 1.141e-6 / (d * root))


def least_slope(d, length, area, time):
    low, high = 0.004, 1.0
    for _ in range(45):
        middle = math.sqrt(low * high)
        v = velocity(middle, d)
        carries = v * math.pi * d * d / 4 >= area * bilham_holland((time + length / v) / 60) / 3.6e6
        low, high = (low, middle) if carries else (middle, high)
    return high


def brute_force(ground, width, places):
    """Every set of manholes and every run of sizes, with each pipe as high as it goes."""

    def onward(at, level, time, smallest):
        if at == ground.length:
            return 0.0
        best = math.inf
        for stop, mm in itertools.product(
            [x for x in places if 30 <= x - at <= 150], [s for s in RATES if s >= smallest]
        ):
            x = np.array([at, *(p for p in ground.distance if at < p < stop), stop])
            z, length, (a, b, c) = ground.at(x), stop - at, RATES[mm]
            top, needed = min(level, z[0] - 1), least_slope(mm / 1000, length, width * stop, time)
            for slope in {needed, max(needed, (top - z[-1] + 1) / length)}:
                up = min(top, (z - 1 + slope * (x - at)).min())
                cover = z - up + slope * (x - at)
                if slope <= 0.1 and cover.max() <= 6:
                    cost = (
                        a * length + b * ((cover[1:] + cover[:-1]) / 2 * np.diff(x)).sum() + 30 + c * cover[0]
                    )
                    later = time + length / velocity(slope, mm / 1000)
                    best = min(best, cost + onward(stop, up - slope * length, later, mm))
        return best

    return onward(0.0, math.inf, 120.0, 0)


@pytest.mark.parametrize("seed", range(8))
def test_brute_force_finds_nothing_cheaper(seed):
    rng = random.Random(seed)
    ground = Ground([0, 80, 200], [20 + rng.uniform(0, 3), 20 + rng.uniform(-0.3, 1.5), 20])
    branch = Branch("A", ground, width=rng.uniform(10, 40), pipes=PipeClass(diameters_mm=list(RATES)))
    design = optimise(Scheme([branch], manholes=Manholes(step=40)))
    assert not design.violations
    assert (
        design.cost <= brute_force(ground, branch.width, [40, 80, 120, 160, 200]) + 0.001 < 1.03 * design.cost
    )


def test_a_junction_against_every_choice_of_sizes():
    arms = [
        Branch("a", line(120, 11, 10.4), "c", 20, one_pipe=True),
        Branch("b", line(90, 10.6, 10.4), "c", 30, one_pipe=True),
    ]
    scheme = Scheme([*arms, Branch("c", line(140, 10.4, 10), width=10, one_pipe=True)])
    costs = []
    for sizes in itertools.product(RATES, repeat=3):
        branches = [
            replace(b, pipes=PipeClass(diameters_mm=[mm]))
            for b, mm in zip(scheme.branches, sizes, strict=True)
        ]
        if sizes[2] >= max(sizes[:2]):
            try:
                costs.append(Designer()(Scheme(branches)).cost)
            except Infeasible:
                continue
    assert len(costs) > 5
    assert optimise(scheme).cost == pytest.approx(min(costs))


def test_one_pipe_by_hand():
    (pipe,) = optimise(Scheme([Branch("A", line(60, 101, 101), width=12, one_pipe=True)])).pipes
    assert (pipe.diameter_m, pipe.soffit_up_m, pipe.soffit_down_m) == pytest.approx((0.15, 100, 99.76))
    assert pipe.cost == pytest.approx(60 * (2.8 + 4.1 * 1.12) + 30 + 70)
    assert pipe.flow_m3s == pytest.approx(720 * bilham_holland(2 + 1 / velocity(0.004, 0.15)) / 3.6e6)


def random_scheme(seed):
    rng, branches = random.Random(seed), []
    french = PipeClass(
        "french", (100, 150, 228, 309, 380), (0.5, 0.5, 1, 1, 1), min_cover=0.8, max_velocity=(3, 3, 2, 2, 2)
    )

    def grow(name, below, foot, depth):
        length = rng.uniform(60, 400)
        x = np.sort([0, length, *(rng.uniform(5, length - 5) for _ in range(rng.randint(0, 4)))])
        z = (
            foot
            + (length - x) * rng.choice([0.001, 0.01, 0.04, 0.13])
            + [rng.uniform(-0.5, 0.5) * (at < length) for at in x]
        )
        ground, at = Ground(x, z), rng.uniform(20, length - 25)
        level = float(ground.at(at)) - rng.uniform(1, 3)
        things = [
            Obstruction(
                at, at + 3, *rng.choice([(level, level - 0.5), (None, level), (level - 1, None)]), 0.1
            )
        ]
        branches.append(
            Branch(
                name,
                ground,
                below,
                rng.uniform(0, 12),
                area=rng.choice([0, 900]),
                inflow_l_s=rng.choice([0, 8]),
                pipes=rng.choice([PipeClass(), french]) if not depth else PipeClass(min_slope=0.002),
                obstructions=things * (rng.random() < 0.4),
                no_manholes=[(at - 15, at + 20)] * (rng.random() < 0.3),
                start_chainage=rng.uniform(0, 500),
            )
        )
        for arm in range(rng.randint(0, depth)):
            grow(f"{name}{arm}", name, z[0], depth - 1)

    grow("a", None, 30.0, 2)
    grow("b", None, 20.0, 1)
    rain = rng.choice([Rain(), Rain(4, 10, climate_percent=30), Rain(3, 1, (5, 15, 60), (80, 45, 18))])
    manholes = Manholes(step=rng.choice([15, 25]), multiple=rng.choice([None, 20]))
    return Scheme(
        branches,
        rain,
        manholes,
        rng.choice([drainopt.THESIS, drainopt.MEREDITH]),
        *[Manning()] * (seed % 3 == 0),
    )


def test_no_random_design_breaks_a_rule():
    designed = 0
    for seed in range(40):
        try:
            scheme = random_scheme(seed)
            (cheapest if seed < 8 else Designer())(scheme)  # advice takes many searches
            design = optimise(scheme)
        except Infeasible as stop:
            assert stop.branch in scheme.by_name
            continue
        designed += 1
        assert not design.violations, seed
        assert design.baseline is None or design.cost <= design.baseline.cost
    assert designed >= 25


def test_the_storm_table_is_never_below_the_rain():
    times = np.geomspace(120, 20_000, 200_001)
    for rain in (
        Rain(),
        Rain(return_years=30, least_time_min=7),
        Rain(m5_60=20, ratio_r=0.3),
        Rain(2, 1, (5.01, 15.3, 60), (80, 45, 18)),
    ):
        excess = RunoffTable(rain, 120).runoff(times)[0] * 3.6e6 / rain.intensities(times) - 1
        assert excess.min() > -1e-8
        assert np.quantile(excess, 0.999) < 1e-6


@pytest.mark.parametrize("name", ["network2", "run840", "estate"])
def test_never_dearer_than_modex(name):
    tape = drainopt.run_sort(
        drainopt.read_cards(FIXTURES / f"{name}.cards"),
        drainopt.Parameters(zone_depth=2, step=10, levels=21, zones=3),
    )
    assert optimise(tape.scheme()).cost < drainopt.run_modex(tape).cost


def test_cross_drains_are_never_dearer_than_the_chain():
    cards = drainopt.read_cards(FIXTURES / "motorway.cards")
    design = optimise(drainopt.run_sort(cards, drainopt.Parameters()).scheme())
    assert design.cross_drains
    assert not design.violations
    assert design.cost < drainopt.run_crossvar(cards).cost


def road(name, below="out"):
    return [Branch(name, line(360, 13, 10), below, 6), Branch(f"{name}'", line(360, 13, 10), width=10)]


def test_cross_drains_against_every_choice_of_positions():
    out, rules = Branch("out", line(20, 10, 9.8), one_pipe=True), Manholes(step=30)
    scheme = Scheme(
        [*road("A"), out], manholes=rules, cross_drains=[CrossDrains(["A", "A'"], [0, 12], step=120)]
    )
    costs = []
    for inner in ([], [120], [240], [120, 240]):
        branches = [out]
        for n, (a, b) in enumerate(itertools.pairwise([0, *inner, 360])):
            ground, below = line(b - a, 13 - a / 120, 13 - b / 120), "out" if b == 360 else f"c{n + 1}"
            across = Branch(f"x{n}", line(12, ground.level[1], ground.level[1]), below, one_pipe=True)
            branches += [Branch(f"c{n}", ground, below, 6), Branch(f"s{n}", ground, f"x{n}", 10), across]
        costs.append(optimise(Scheme(branches, manholes=rules)).cost)
    assert optimise(scheme).cost == pytest.approx(min(costs), rel=1e-4)
    assert min(costs) < costs[0]


def test_cross_drains_move_to_round_chainages():
    branches = [replace(branch, start_chainage=13) for branch in road("A", None)]
    sets = [CrossDrains(["A", "A'"], [0, 6], step=50)]
    design = optimise(Scheme(branches, manholes=Manholes(multiple=25), cross_drains=sets))
    assert {round(crossing.chainage_m % 25, 6) for crossing in design.cross_drains} == {0}
    assert not design.violations


def test_a_shared_base_is_laid_once():
    sets = [CrossDrains([name, f"{name}'"], [0, 12], step=400) for name in "AB"]
    scheme = Scheme([*road("A"), *road("B"), Branch("out", line(20, 10, 9.8))], cross_drains=sets)
    shared, apart = (
        optimise(scheme),
        optimise(replace(scheme, cross_drains=[replace(s, share_base=False) for s in sets])),
    )
    (base,) = [pipe for pipe in shared.pipes if pipe.branch is None]
    assert base.area_m2 == pytest.approx(2 * 360 * 10)
    assert sum(pipe.branch is None for pipe in apart.pipes) == 2
    assert not (shared.violations or apart.violations)


def test_sets_on_one_base_each_keep_their_best_cross_drains():
    sets = [CrossDrains([name, f"{name}'"], [0, 12], step=120) for name in "AB"]
    branches = [*road("A"), *road("B"), Branch("out", line(20, 10, 9.8))]
    scheme = Scheme(branches, manholes=Manholes(step=30), cross_drains=sets)
    shared, apart = (
        optimise(replace(scheme, cross_drains=[replace(s, share_base=share) for s in sets]))
        for share in (True, False)
    )
    assert shared.cross_drains == apart.cross_drains != ()
    assert shared.cost < apart.cost


def test_a_set_above_a_side_member_and_a_set_at_an_outfall():
    upper = [replace(b, ground=line(360, 16, 13)) for b in road("U", "A'")]
    sets = [CrossDrains([name, f"{name}'"], [0, -12]) for name in "AU"]
    design = optimise(Scheme([*road("A", None), *upper], cross_drains=sets, manholes=Manholes(step=30)))
    assert not design.violations
    assert sum(pipe.area_m2 for pipe in design.pipes if pipe.down not in design.leaving) == pytest.approx(
        2 * 360 * 16
    )


def stations(**settings):
    rules = settings.pop("rules", Manholes())
    return [
        pipe.from_m
        for pipe in optimise(
            Scheme([Branch("A", line(400, 13, 10), width=9, **settings)], manholes=rules)
        ).pipes[1:]
    ]


def test_where_manholes_may_stand():
    assert stations(manholes=[133, 271]) == [133, 271]
    assert 77 in stations(required_manholes=[77])
    assert not [at for at in stations(no_manholes=[(60, 200)]) if 60 < at < 200]
    assert {(at + 1007) % 25 for at in stations(start_chainage=1007, rules=Manholes(multiple=25))} == {0}


def test_a_cliff_takes_drop_manholes():
    design = optimise(Scheme([Branch("A", line(120, 28, 10), width=5)]))
    assert max(pipe.slope for pipe in design.pipes) == pytest.approx(0.1)
    assert any(a.soffit_down_m > b.soffit_up_m + 1 for a, b in itertools.pairwise(design.pipes))


@pytest.mark.parametrize(("top", "over"), [(7.5, True), (8.9, False)])
def test_an_obstruction_is_passed_the_cheaper_way(top, over):
    thing = Obstruction(50, 52, top, top - 0.6, clearance=0.1)
    (pipe,) = optimise(
        Scheme([Branch("A", line(100, 10, 10), width=3, one_pipe=True, obstructions=[thing])])
    ).pipes
    assert pipe.soffit_up_m - 50 * pipe.slope == pytest.approx(8.8 if over else 8.2)


def test_the_conventional_design_is_section_7_14_5s():
    ground = Ground([0, 280, 560, 840], [105.6, 102.8, 102.24, 100])
    design = conventional(Scheme([Branch("run", ground, width=20)]))
    assert [pipe.to_m for pipe in design.pipes] == pytest.approx([140, 280, 420, 560, 700, 840])
    assert [pipe.slope for pipe in design.pipes[:4]] == pytest.approx([0.01, 0.01, 0.004, 0.004])


@pytest.mark.parametrize(
    ("settings", "rule", "chainage"),
    [
        ({"ground": line(900, 10, 14)}, "max_cover", (500, 600)),
        ({"inflow_l_s": 4000}, "capacity", (0, 0)),
        ({"outfall_invert": 9.5}, "outfall_invert", (400, 400)),
        ({"obstructions": [Obstruction(200, 201, top=11.0)]}, "obstruction", (200, 200)),
        ({"no_manholes": [(100, 300)]}, "no_manholes", (100, 100)),
        ({"manholes": [50]}, "spacing", (50, 50)),
    ],
)
def test_nothing_feasible_names_the_place_and_the_rule(settings, rule, chainage):
    with pytest.raises(Infeasible) as stop:
        optimise(Scheme([Branch(**{"name": "A", "ground": line(400, 13, 10), "width": 5} | settings)]))
    assert (stop.value.branch, stop.value.rule) == ("A", rule)
    assert chainage[0] <= stop.value.chainage_m <= chainage[1]


def test_sizes_above_600_mm_have_a_price():
    (pipe,) = optimise(
        Scheme([Branch("A", line(100, 11, 10), one_pipe=True, pipes=PipeClass(diameters_mm=[900]))])
    ).pipes
    assert pipe.cost == pytest.approx(100 * (23.7 + 4 * 4.0 + 5.3 + 4 * 0.3) + 30 + 95 + 4 * 5)


def test_any_cost_function_and_any_hydraulic_rule():
    class HalfFull(Hydraulics):
        def velocity(self, bore, slope):
            return 50 * np.sqrt(bore.diameter / 4 * slope)

        def capacity(self, bore, slope):
            return super().capacity(bore, slope) / 2

    costs = Costs(
        lambda d, length, cover: length * (100 * d + (cover if cover > 2 else 2)),
        lambda d, cover: 500,
        lambda d, cover: 70,
    )
    design = optimise(
        Scheme([Branch("A", line(300, 13, 10), width=10)], Rain(), Manholes(step=50), costs, HalfFull())
    )
    assert not design.violations
    for pipe in design.pipes:
        assert (
            pipe.flow_m3s
            <= 50 * math.sqrt(pipe.diameter_m / 4 * pipe.slope) * math.pi * pipe.diameter_m**2 / 8 * 1.000001
        )
    covers = [13 - (p.from_m + p.to_m) / 200 - (p.soffit_up_m + p.soffit_down_m) / 2 for p in design.pipes]
    prices = [
        p.length_m * (100 * p.diameter_m + max(y, 2)) + 500 for p, y in zip(design.pipes, covers, strict=True)
    ]
    assert design.cost == pytest.approx(sum(prices) + 70)


def test_a_given_design_flow_replaces_what_comes_from_above():
    branches = [
        Branch("A", line(50, 11, 10.5), "B", inflow_l_s=30),
        Branch("B", line(50, 10.5, 10), design_flow_l_s=25),
    ]
    assert [pipe.flow_m3s for pipe in optimise(Scheme(branches)).pipes] == pytest.approx([0.03, 0.025])


def test_a_long_chain_meets_no_recursion_limit():
    chain = [
        Branch(str(n), line(50, 900 - n / 2, 899.5 - n / 2), str(n + 1), one_pipe=True) for n in range(1100)
    ]
    design = optimise(Scheme([*chain, Branch("1100", line(50, 350, 349.5), one_pipe=True)]))
    assert design.cost == pytest.approx(1101 * (50 * 6.9 + 100))


def test_each_relaxation_that_is_advised_works(run):
    text = "&branch name = 'A', width = 8, distance = 0, 200, ground = 190, 100 /"
    Path("steep.nml").write_text(text)
    ran = run("design", "steep.nml")
    advice = dict(re.findall(r"^  (\w+) = (.*)$", ran.err, re.M))
    assert (ran.code, set(advice)) == (1, {"max_cover", "min_spacing"})  # steeper pipes would run too fast
    for key, value in advice.items():
        Path("eased.nml").write_text(
            f"{text} &{'manholes' if 'spacing' in key else 'pipes'} {key} = {value} /"
        )
        assert run("design", "eased.nml").code == 0
