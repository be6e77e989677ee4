"""1981 files in the design commands, `convert` and `show`."""

import json
import re
import shutil
from pathlib import Path

import pytest

import drainopt
from drainopt.arrays.ke_ga import Store
from drainopt.arrays.nip_pip import Network
from drainopt.cards.describe import describe

from ..fortran import EXPECTED, FIXTURES

DECKS = sorted(path.name for path in FIXTURES.glob("*.deck"))
TAPE = EXPECTED / "road.placing.tape"


@pytest.mark.parametrize("name", DECKS)
def test_a_deck_goes_there_and_back(run, name):
    assert run("convert", FIXTURES / name, "-o", "a.nml").err == ""
    assert run("convert", "a.nml", "-o", "a.deck").code == 0
    assert Path("a.deck").read_text().splitlines()[:-1] == (FIXTURES / name).read_text().splitlines()[:-1]
    assert run("mod", "a.deck").out == run("mod", FIXTURES / name).out


def test_an_edit_to_a_converted_scheme_reaches_the_deck(run):
    run("convert", FIXTURES / "run840.deck", "-o", "a.nml")
    Path("a.nml").write_text(Path("a.nml").read_text().replace("&pipes", "&pipes min_cover = 1.5, "))
    run("convert", "a.nml", "-o", "a.deck")
    old, new = (drainopt.read_deck(path).branches[0] for path in (FIXTURES / "run840.deck", "a.deck"))
    assert new.top_of_zone == pytest.approx(old.top_of_zone - 0.5, abs=0.0011)


@pytest.mark.parametrize("name", ["road", "hillside", "network5", "estate"])
def test_cards_go_there_and_back(run, name):
    run("convert", FIXTURES / f"{name}.cards", "-o", "a.nml")
    assert run("convert", "a.nml", "-o", "a.cards", "-o", "a.parameters").code == 0
    old, new = (
        drainopt.run_crossvar(drainopt.read_cards(p)) for p in (FIXTURES / f"{name}.cards", "a.cards")
    )
    assert new.cost == pytest.approx(old.cost, abs=0.05)
    assert run("sort", "a.cards", "a.parameters", "-o", "a.tape").code == 0


def test_what_the_target_cannot_hold_is_named(run):
    Path("a.nml").write_text(
        "&rain return_years = 5 / &costs model = 'meredith' /"
        "&branch name = 'out', distance = 0, 50, ground = 10, 9.5, outfall_invert = 7 /"
        "&branch name = 'top', drains_to = 'out', inflow_l_s = 9, area = 400, "
        "distance = 0, 90, ground = 11, 10 /"
    )
    deck, cards = (run("convert", "a.nml", "-o", target).err for target in ("a.deck", "a.cards"))
    assert all(
        what in both
        for both in (deck, cards)
        for what in ("inflow_l_s", "outfall_invert", "cost model", "1 is top")
    )
    assert "return_years" in deck and "area" in cards and "area" not in deck
    assert drainopt.run_mod(drainopt.read_deck("a.deck")).pipes[-1].area_m2 == 400
    assert run("convert", FIXTURES / "road.cards", "-o", "road.deck").code == 2


@pytest.mark.parametrize(
    ("path", "method"),
    [(FIXTURES / "district.deck", "MOD"), (FIXTURES / "road.cards", "CROSSVAR"), (TAPE, "CROSSVAR")],
)
def test_the_design_commands_take_1981_files_by_content(run, path, method):
    shutil.copy(path, "network.txt")
    ran = run("design", "network.txt", "-o", "a.json")
    result = json.loads(Path("a.json").read_text())
    assert f"1981 ({method})" in ran.out
    assert result["cost"] < result["of_1981"]["cost"]
    assert run("check", "network.txt", "a.json").code == 0
    assert run("sweep", "network.txt", "min_cover=1,1.2", "--jobs", 1).code == 0


def test_a_deck_designs_as_it_does_in_python_and_takes_rules(run):
    path = FIXTURES / "district.deck"
    assert drainopt.optimise(drainopt.read_scheme(path)).cost == pytest.approx(
        drainopt.optimise(drainopt.read_deck(path).scheme()).cost
    )
    Path("rules.nml").write_text("&pipes min_cover = 1.4 / &rain return_years = 2 /")
    scheme = drainopt.read_scheme(path, "rules.nml")
    assert (
        scheme.branches[0].pipes.min_cover,
        scheme.branches[0].pipes.min_velocity,
        scheme.rain.return_years,
    ) == (1.4, 0, 2)
    run("mod", FIXTURES / "run840.deck", "-o", "a.json")
    assert run("check", FIXTURES / "run840.deck", "a.json").code == 0


def test_each_value_shown_is_at_its_address():
    network, tape = Network(drainopt.read_deck(FIXTURES / "district.deck")), drainopt.read_tape(TAPE)
    store = Store(tape, tape.branches, tape.sets)
    arrays, seen = {"NIP": network.nip, "PIP": network.pip, "KE": store.ke, "GA": store.ga}, set()
    for value in [*describe(FIXTURES / "district.deck", "deck").values, *describe(TAPE, "tape").values]:
        if found := re.fullmatch(r"(NIP|PIP|KE|GA)\((\d+)\)", value.address):
            assert arrays[found[1]][int(found[2])] == value.value, value
            seen.add(found[1])
    assert seen == set(arrays)


def test_each_value_shown_is_in_its_columns():
    for name, kind in (("district.deck", "deck"), ("network5.cards", "cards")):
        cards = (FIXTURES / name).read_text().splitlines()
        for value in describe(FIXTURES / name, kind).values:
            card, first, last = map(int, re.findall(r"\d+", value.place))
            assert float(cards[card - 1][first - 1 : last]) == value.value


def test_a_damaged_deck_is_shown_up_to_the_bad_card(run):
    cards = (FIXTURES / "district.deck").read_text().splitlines()
    cards[60] = "  x   " + cards[60][6:]
    Path("bad").write_text("\n".join(cards))
    ran = run("show", "bad", "-o", "a.svg")
    assert (ran.code, "card 61" in ran.err) == (2, True)
    assert "card 60," in ran.out and "card 61," not in ran.out and "branch 2" in ran.out
    assert "Ground profiles" in Path("a.svg").read_text()


@pytest.mark.parametrize("first", ["0", "0.005"])
@pytest.mark.parametrize("end", [[], ["x"]], ids=["saved part way", "damaged"])
def test_unfinished_answers_are_not_taken_for_cards(run, first, end):
    answers = (FIXTURES / "culvert.answers").read_text().splitlines()
    Path("saved").write_text("\n".join([first, *answers[1:19], *end]))
    for command in ("show", "design", "crossvar"):
        assert "saved: holds ASSEMB's answers" in run(command, "saved").err


@pytest.mark.parametrize("name", ["road.cards", "hillside.cards", "placing.parameters"])
def test_damaged_cards_are_not_taken_for_answers(run, name):
    Path("cut").write_text("\n".join((FIXTURES / name).read_text().splitlines()[:9]))
    ran = run("show", "cut")
    assert ran.out.startswith("cut: network cards" if name.endswith("cards") else "cut: parameter cards")
    assert (ran.code, "cut short after card 9" in ran.err) == (2, True)


def test_parameters_are_asked_for_only_when_they_are_not_written(run):
    assert "-o NAME.parameters" in run("convert", FIXTURES / "lane.nml", "-o", "a.cards").err
    said = run("convert", FIXTURES / "lane.nml", "-o", "a.cards", "-o", "a.PARAMETERS").err
    assert "parameter" not in said and "cannot hold climate_percent" in said


@pytest.mark.parametrize(("model", "costs"), [("farrar", drainopt.FARRAR), ("wilson", drainopt.WILSON)])
def test_a_cost_model_of_the_thesis_is_chosen_by_name_and_written_back(run, model, costs):
    Path("rules").write_text(f"&costs model = '{model}' /")
    ran = run("design", FIXTURES / "lane.nml", "--rules", "rules", "-o", "again.nml")
    assert drainopt.read_scheme("again.nml").costs == costs
    assert ran.code == 0 and re.search(f"Prices are .*{model.capitalize()}.* assumed", ran.out)
