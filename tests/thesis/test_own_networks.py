"""Studies on the user's own deck or cards."""

import json
import re
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest

import drainopt
from drainopt.assemb import punched, replay
from drainopt.assemb.answers import Answers, BranchAnswers
from drainopt.cards.network import CardClass
from drainopt.model.ground import Ground
from drainopt.thesis import runner
from drainopt.thesis.networks import StudyNetwork, distances_above_bases
from drainopt.thesis.regridding import notes_on_regridding
from drainopt.thesis.selection import select
from drainopt.thesis.studies import further_work

from ..builders import cards_of, deck_of, line
from ..fortran import EXPECTED, FIXTURES
from .tables import column


def deck(name):
    return drainopt.read_deck(FIXTURES / f"{name}.deck")


def cards(name):
    return drainopt.read_cards(FIXTURES / f"{name}.cards")


def regridded(given, **changes):
    return StudyNetwork("network3", given, is_own=True).deck(**changes)


@pytest.mark.xdist_group("thesis")
def test_table_7_1_from_a_deck_is_the_same_as_from_its_cards(studies):
    (own,) = drainopt.run_thesis(
        ["7.1"], networks={"network3": deck("network3"), "network2": deck("network2")}
    )
    for index in (0, 1):
        expected = column(studies["7.1"], "Today (£)", index)
        assert column(own, "Today (£)", index) == pytest.approx(expected, abs=0.5)
    assert {claim.decided_by for claim in own.claims} == {"your network", "printed data"}
    assert "reconstruction" not in own.section().text()


@pytest.mark.parametrize("step", [10, 25, 60])
def test_a_deck_on_another_grid_is_what_assemb_punches_for_that_grid(step):
    answers = replay((FIXTURES / "district.answers").read_text(), "district").result
    grid = {"step": step, "zone_depth": 1.5, "levels": 7, "zones": 2, "min_spacing": 20, "entry_min": 5}
    ours = regridded(deck("district"), **grid)
    expected = punched(replace(answers, **grid))
    assert ours.cards().splitlines()[:9] == expected.cards().splitlines()[:9]
    for branch, from_assemb in zip(ours.branches, expected.branches, strict=True):
        for name in ("chainage", "first_upstream", "last_upstream"):
            assert np.array_equal(getattr(branch, name), getattr(from_assemb, name))
        assert branch.area == pytest.approx(from_assemb.area, abs=1)
        assert branch.top_of_zone == pytest.approx(from_assemb.top_of_zone, abs=0.0011)
        assert branch.bottom_of_zone == pytest.approx(from_assemb.bottom_of_zone, abs=0.0011)


def test_what_was_punched_by_hand_is_kept():
    given = deck_of((line(300, 12, 10), 10, []), step=30, max_spacing=90)
    (branch,) = given.branches
    area = branch.area + np.where(branch.chainage >= 150, 4000, 0)
    top = branch.top_of_zone - 0.002
    given = replace(given, slope=(0.004, 0.05), branches=[replace(branch, area=area, top_of_zone=top)])

    assert regridded(given, step=30).cards() == regridded(given).cards() == given.cards()
    finer = regridded(given, step=10)
    assert (finer.slope, finer.spacing) == ((0.004, 0.05), (30, 90))
    assert np.interp([120, 150, 300], finer.branches[0].chainage, finer.branches[0].area).tolist() == [
        1200,
        5500,
        7000,
    ]


def test_an_obstruction_still_holds_the_zone_down_on_another_grid():
    """The culvert's zone steps down to 28.3 − 0.004 × 35 = 28.16 m at 250 m."""
    finer = regridded(deck("culvert"), step=10).branches[0]
    assert np.interp(250, finer.chainage, finer.top_of_zone) == pytest.approx(28.16, abs=0.001)


@pytest.mark.parametrize("step", [10, 120])
def test_a_zone_that_was_lowered_by_hand_stays_lowered(step):
    given = deck_of((line(300, 50, 47), 10, []), step=30)
    (branch,) = given.branches
    lowered = replace(branch, top_of_zone=branch.top_of_zone - 1, bottom_of_zone=branch.bottom_of_zone - 1)
    (made,) = regridded(replace(given, branches=[lowered]), step=step).branches
    assert len(made.chainage) != len(branch.chainage)
    assert made.top_of_zone == pytest.approx(48 - made.chainage / 100, abs=0.001)


@pytest.mark.parametrize(("level", "step"), [(47.2, 10), (47.8, 30)])
def test_below_an_obstruction_the_zone_is_assembs_own_on_a_finer_grid(level, step):
    """The zone falls at 1 in 250 from the obstruction, until the steeper ground takes over again."""
    branch = BranchAnswers(False, 400, 10, line(400, 50, 46), obstructions=[(99, level)])
    (made,) = regridded(punched(Answers(step=50, branches=[branch])), step=step).branches
    (expected,) = punched(Answers(step=step, branches=[branch])).branches
    assert made.top_of_zone == pytest.approx(expected.top_of_zone, abs=0.001)


def test_a_zone_that_was_raised_by_hand_at_one_manhole_still_falls_all_the_way():
    given = deck_of((line(300, 50, 47), 10, []), step=50)
    (branch,) = given.branches
    raised = replace(branch, top_of_zone=branch.top_of_zone + np.where(branch.chainage == 150, 0.25, 0))
    (made,) = regridded(replace(given, branches=[raised]), step=10).branches
    assert (np.diff(made.top_of_zone) <= -0.004 * np.diff(made.chainage) + 0.001).all()


@pytest.mark.parametrize("edit", ["links", "positions"])
def test_manholes_that_were_chosen_by_hand_are_kept_on_every_grid_and_named(edit):
    given = deck_of((line(300, 50, 47), 10, []), (line(300, 47, 44), 10, [1]), step=30)
    first, second = given.branches
    if edit == "links":
        first = replace(first, first_upstream=first.last_upstream)
    else:
        first = replace(first, chainage=np.where(first.chainage == 150, 151, first.chainage))
        first = replace(first, ground=Ground(first.chainage, first.ground.level))
    given = replace(given, branches=[first, second])

    kept, afresh = regridded(given, step=10).branches
    assert (kept.chainage.tolist(), kept.first_upstream.tolist()) == (
        first.chainage.tolist(),
        first.first_upstream.tolist(),
    )
    assert len(afresh.chainage) == 27
    assert (
        "chosen by hand keeps them on every grid. The branches of that kind are: 1."
        in notes_on_regridding(given)[1]
    )


@pytest.mark.parametrize("seed", range(40))
def test_nothing_that_assemb_punches_is_taken_for_the_users_own_edit(seed):
    random = Random(seed)
    length = round(random.uniform(125, 700), 1)
    ground = Ground([0, round(length * random.random(), 1) or 1, length], [50, random.uniform(46, 51), 45])
    grid = {"step": random.choice([7.5, 10, 25, 33.3, 60]), "min_spacing": random.choice([15, 30, 42])}
    assert len(notes_on_regridding(deck_of((ground, 10, []), **grid))) == 1


@pytest.mark.parametrize("key", ["5.14", "5.15", "7.1", "7.14.5"])
def test_no_saving_is_claimed_for_a_design_that_ignores_an_obstruction(run, key):
    ran = run("thesis", key, "--network", FIXTURES / "culvert.deck", "-o", "t.json", "--decks", "out")
    for text in (ran.out, Path("out/README.txt").read_text(encoding="utf-8")):
        assert "The rule `obstruction` is broken" in text
    (study,) = json.loads(Path("t.json").read_text())["studies"]
    assert not [
        claim for claim in study["claims"] if re.search("saves [25] |dearer|what it saves", claim["claim"])
    ]
    assert "was not tried" in study["findings"][-1]
    for table in study["tables"]:
        for row in table["rows"]:
            assert row.get("Saving (today, %)") is row.get("Saving (today, £)") is None


def test_the_study_of_cost_models_keeps_the_users_pipe_class():
    deep = CardClass(2.5, 0.15, 0.7, 6, 0.004, [300, 450])
    network = StudyNetwork("estate", cards_of((1, line(300, 12, 10), 10, 0, []), classes=[deep]), is_own=True)
    scheme = further_work._scheme_for_regret(network)
    assert (scheme.branches[0].pipes.min_cover, scheme.manholes.step) == (2.5, 25)


def test_a_study_that_does_not_vary_the_grid_runs_the_deck_as_it_is(run):
    ran = run("thesis", "7.14.5", "--network", FIXTURES / "district.deck", "--decks", "out", "-o", "t.json")
    assert Path("out/7.14.5-run840.deck").read_text() == (FIXTURES / "district.deck").read_text()
    fortran_cost = (EXPECTED / "district.mod.lst").read_text().split()[-1]
    assert f"drainopt mod 7.14.5-run840.deck   # {fortran_cost}" in Path("out/README.txt").read_text("utf-8")
    (study,) = json.loads(Path("t.json").read_text())["studies"]
    assert (study["reconstructions"], list(study["own_networks"])) == ([], ["run840"])
    assert f"{100 * (float(fortran_cost) / 12493 - 1):+.2f}%" in ran.out


def test_the_cards_own_pipe_class_reaches_the_deck():
    own_class = CardClass(1.4, 0.6, 0.7, 6, 0.005, [225, 300, 450])
    made = regridded(cards_of((1, line(300, 12, 10), 10, 0, []), classes=[own_class]))
    assert (made.cover[0], made.roughness_mm, made.slope[0], made.diameters) == (
        1.4,
        0.6,
        0.005,
        [0.225, 0.3, 0.45],
    )


def test_a_claim_about_another_network_stays_with_its_stand_ins():
    (study,) = drainopt.run_thesis(["7.15"], stand_ins=2, networks=deck("district"))
    assert [(claim.decided_by, claim.tried_on) for claim in study.claims] == [
        ("stand-ins", 2),
        ("your network", 1),
        ("your network", 1),
    ]


@pytest.mark.parametrize("key", ["8.1", "8.2", "8.3"])
def test_a_shorter_road_leaves_out_the_printed_positions_beyond_it(run, key):
    ran = run("thesis", key, "--network", FIXTURES / "road.cards", "-o", "t.json", "-o", "t.html")
    assert (ran.code, "This road is 900 m long" in ran.out) == (0, True)
    assert not re.search(r"\b(nan|inf)\b", ran.out)
    assert "holds (§8.4.2): the best single cross-drain lies outside" not in ran.out


def test_cross_drains_are_measured_from_the_base_whichever_way_the_road_runs():
    """Network 5's second set runs back from chainage 1950 to its base at 1200."""
    design = drainopt.run_crossvar(cards("network5"))
    assert [crossing.chainage_m for crossing in design.cross_drains] == [450, 1800]
    assert distances_above_bases(cards("network5"), design) == [[750], [600]]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("8.2 --network district.deck", "needs network cards with a cross-drain set"),
        ("8.4 --network estate.cards", "estate.cards has none"),
        ("8.18.1 --network district.deck", "`drainopt convert`"),
        ("7.1 --network motorway.cards", "2 different pipe classes"),
        ("8.11 --network district.deck", "cannot run on a network of your own"),
        ("7.1-fit --network district.deck", "cannot run on a network of your own"),
        ("--network district.deck", "as in network3=FILE"),
        ("5.14 7.1 --network district.deck", "as in network3=FILE"),
        ("7.1 --network netwrok3=district.deck", "did you mean 'network3'"),
        ("7.1 --network estate=district.deck", "would not be used"),
        ("7.1 --network district.deck --network network3=ridge.deck", "stands for network3 already"),
        ("7.1 --network district.answers", "holds ASSEMB's answers"),
        ("7.1 --network missing.deck", "missing.deck"),
    ],
)
def test_a_network_that_cannot_be_used_is_refused(run, monkeypatch, arguments, reason):
    monkeypatch.chdir(FIXTURES)
    ran = run("thesis", *arguments.split())
    assert (ran.code, reason in ran.err, ran.out) == (2, True, ""), ran.err


def test_a_set_that_does_not_run_along_the_road_is_refused():
    road = cards("road")
    across = replace(road, branches=[replace(branch, direction=0) for branch in road.branches])
    with pytest.raises(drainopt.InputError, match="a direction of 0"):
        drainopt.run_thesis(["8.18.2"], networks=across)


def test_with_no_study_named_those_that_can_use_the_network_are_run():
    chosen = select([], 1, {"network3": deck("network3")})
    assert chosen.keys == ["7.1", "7.15", "10.6"]
    assert "is a deck" in chosen.skipped["8.2"] and "does not run on network3" in chosen.skipped["5.14"]


def test_a_network_with_no_design_exits_1_and_says_why(run):
    Path("wet.deck").write_text(deck_of((line(300, 11, 10), 900, [])).cards())
    ran = run("thesis", "7.14.5", "--network", "wet.deck", "--decks", "out", "-o", "t.json")
    assert (ran.code, "no pipe is large enough" in " ".join(ran.out.split())) == (1, True)
    assert "was not tried" in ran.out and "holds" not in ran.out
    assert "drainopt mod" not in Path("out/README.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize("share", [0.3, 1])
def test_a_run_with_no_design_leaves_a_gap_and_never_a_figure(run, monkeypatch, share):
    """Runs are made to fail at random, in every study that runs a 1981 program."""
    random = Random(1)

    def failing(program):
        def fail_or_run(*arguments):
            if random.random() < share:
                raise drainopt.Infeasible("1", 0, "nothing feasible", "as a test")
            return program(*arguments)

        return fail_or_run

    for name in ("run_mod", "run_dpo", "run_crossvar", "conventional"):
        monkeypatch.setattr(runner, name, failing(getattr(runner, name)))
    small = [f"--network={name}={FIXTURES / 'road.cards'}" for name in ("network3", "network4", "network5")]
    ran = run(
        "thesis", "5.13", "5.14", "5.15", "7", "8", *small, "-o", "t.json", "-o", "t.csv", "-o", "t.html"
    )
    assert ran.code in (0, 1) and "No design was found" in ran.out
    for text in (
        ran.out,
        Path("t.csv").read_text(encoding="utf-8"),
        Path("t.html").read_text(encoding="utf-8"),
    ):
        assert not re.search(r"\b(nan|inf)\b", text)
    if share == 1:
        claims = [
            claim for study in json.loads(Path("t.json").read_text())["studies"] for claim in study["claims"]
        ]
        tried = [
            (claim["section"], claim["holds"]) for claim in claims if claim["decided_by"] != "printed data"
        ]
        assert tried == [("§8.18.5", False)] * 2
