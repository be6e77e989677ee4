"""What the studies show, and how they are named."""

import csv
import json
from pathlib import Path

import pytest

import drainopt
from drainopt.thesis.catalogue import FITS, STUDIES, studies_named
from drainopt.thesis.claims import Claim
from drainopt.thesis.networks import GRIDS, manvar_deck
from drainopt.thesis.selection import select
from drainopt.thesis.stand_ins import stand_in

from ..fortran import EXPECTED
from .tables import column, rows

pytestmark = pytest.mark.xdist_group("thesis")  # so that the studies are run once


def test_only_printed_data_gives_a_verdict(studies):
    assert list(studies) == list(STUDIES)
    for study in studies.values():
        text = study.section().text()
        assert study.claims or study.findings
        assert ("HOLDS" in text or "FAILS" in text) == (study.key in ("7.1", "8.1", "8.3", "8.11"))
        assert ("reconstructions" in text) == (study.key not in ("4", "8.11", "9"))
    assert studies["10.6"].findings and not studies["10.6"].claims


def test_a_claim_is_tried_on_each_stand_in(run):
    out = run("thesis", "5.14", "8.11", "--stand-ins", 4, "-o", "t.json", "-o", "t.html").out
    manfix, flows = (study["claims"][0] for study in json.loads(Path("t.json").read_text())["studies"])
    savings = []
    for seed in range(4):
        deck = manvar_deck(stand_in("estate", seed), GRIDS["estate"])
        savings.append(100 * (1 - drainopt.run_mod(deck).cost / drainopt.conventional(deck.scheme()).cost))
    assert len(set(savings)) == 4 and manfix["figures"] == pytest.approx(savings)
    assert (manfix["held_on"], manfix["tried_on"]) == (sum(5 <= saving <= 15 for saving in savings), 4)
    assert (manfix["decided_by"], flows["decided_by"]) == ("stand-ins", "printed data")
    assert f"holds on {manfix['held_on']} of 4" in out and "Decided by printed data" in out
    assert "The range over the stand-ins" in Path("t.html").read_text(encoding="utf-8")


def fortran_cost(name):
    return float((EXPECTED / f"{name}.mod.lst").read_text().split()[-1])


def test_the_studies_give_the_fortrans_costs_for_the_example_decks(studies):
    runs = {row["Run"]: row for row in rows(studies["7.1"], 0) + rows(studies["7.1"], 1)}
    assert list(runs) == list(range(1, 27))
    assert (runs[16]["Printed (£)"], runs[16]["1981 (s)"]) == (105860, 1884)
    from_studies = {
        "estate": column(studies["5.14"], "MANFIX (£)")[0],
        "run840": column(studies["7.14.5"], "Today (£)")[0],
        "network2": runs[2]["Today (£)"],
        "network3": runs[14]["Today (£)"],
    }
    assert from_studies == pytest.approx({name: fortran_cost(name) for name in GRIDS}, abs=0.06)


def test_the_searches_visit_the_printed_points(studies):
    assert column(studies["8.1"], "Today (m)") == ["1100", "890", "760", "680", "630"]
    vertices = ["400 800", "400 1000", "600 800", "400 600", "200 600", "200 400"]
    assert column(studies["8.3"], "Today (m)") == vertices


def test_a_claim_that_fails_is_shown(studies):
    last = rows(studies["8.11"])[-1]
    assert (last["Printed"], last["Today"]) == (18, pytest.approx(14, abs=0.1))
    assert [claim.holds for claim in studies["8.11"].claims] == [True, False]


def test_the_rule_for_computing_picks_the_grid_that_the_thesis_advises(studies):
    """Run 21 saves £473 on run 13 for £12 more. Run 16 saves £360 on run 21 for £284 more."""
    by_run = {row["Run"]: row for row in rows(studies["7.1"], 2)}
    assert [number for number, row in by_run.items() if "printed" in row["The rule picks it"]] == [21]
    assert by_run[21]["Computing (printed, £)"] == pytest.approx(108 * 0.16)
    assert by_run[21]["Saving (printed, £)"] == 110100 - 106220
    # The restored Fortran tries 2,491,358 pipes in run 16, and 181,793 in the 120 s of the 840 m example.
    assert by_run[16]["Work (pipes tried)"] == 2_491_358
    assert by_run[16]["Computing (today's work, 1981 £)"] == pytest.approx(2_491_358 / 181_793 * 120 * 0.16)


def test_figure_4_2_by_hand(studies):
    by_model = {row["Model"]: row for row in rows(studies["4"], 3)}
    assert by_model["§4.3"]["525 mm at 3 m (times that)"] == pytest.approx((19.7 + 5 * 3) / (5.7 + 4.1))
    wilson = [
        0.73 * size / 0.3048 + 0.243 * cover / 0.3048 - 0.088 for size, cover in ((0.525, 3), (0.225, 1))
    ]
    assert by_model["Wilson"]["525 mm at 3 m (times that)"] == pytest.approx(wilson[0] / wilson[1])
    assert column(studies["4"], "Dia (mm)", 2) == pytest.approx([675, 750, 825, 900])


def test_the_spacings_of_cross_drains_are_those_of_their_chainages(studies):
    for row in rows(studies["8.18.2"]):
        chainages = [*map(float, row["Cross-drains at (m)"].split()), 2000]
        gaps = [after - before for before, after in zip(chainages, chainages[1:], strict=False)]
        assert (row["Spacing (least, m)"], row["Spacing (greatest, m)"]) == (min(gaps), max(gaps))
    assert row["Spacing (limit, m)"] == 250 >= max(gaps)


def test_the_files(run, studies_are_done):
    out = run("thesis", "-o", "t.csv", "-o", "t.json", "-o", "t.html").out
    assert [study["key"] for study in json.loads(Path("t.json").read_text())["studies"]] == list(STUDIES)
    cells = csv.reader(Path("t.csv").read_text(encoding="utf-8-sig").splitlines())
    assert ["8.11", "", "1", "Printed", "1550"] in cells
    page = Path("t.html").read_text(encoding="utf-8")
    for number in ("4.2", "7.7", "7.13", "7.14", "7.15(a)", "7.15(b)", "8.3", "8.13", "8.14", "8.15(a)"):
        assert f"Figure {number} plotted" in page
    for text in (out, page):
        assert f"Skipped {', '.join(FITS)}:" in text
    assert "Skipped" not in run("thesis", "8.11").out


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        ("7.14.3 7.14.4 §7.14.4", "7.1"),
        ("7.14", "7.1 7.14.2 7.14.5"),
        ("8.18", "8.4 8.18.1 8.18.2 8.18.4 8.18.5"),
        ("8.4.2", "8.1 8.2"),
        ("8.5.2 figure 8.4", "8.3"),
        ("8.4 Table 8.4 8.18.3", "8.4"),
        ("section 8.4", "8.1 8.2"),
        ("7.13 fig. 7.14 Fig7.15b", "7.1"),
        ("7.15 §7.15.", "7.15"),
        ("7.10.3(c)", "7.10.3"),
        ("4.1 4.2 4.3 A appendix B", "4"),
        (
            "7.7 840 8.14 5.14.3 multicon regret hydrograph §7.1",
            "7.14.2 7.14.5 8.18.4 5.14 9 10.6 5.11.3 7.1",
        ),
        ("8.3-fit", "8.1-fit"),
    ],
)
def test_a_part_of_the_thesis_names_the_studies_that_cover_it(words, keys):
    assert studies_named(words.split()) == keys.split()


@pytest.mark.parametrize("words", ["7.2", "7.14.9", "table 7.15", "section 7.1", "figure 7.1", "figure", "."])
def test_a_part_that_no_study_covers_is_refused(run, words):
    ran = run("thesis", *words.split())
    assert (ran.code, "no study covers" in ran.err) == (2, True)


def test_the_fits_run_beside_their_tables_when_there_are_several_stand_ins():
    assert select(["8.2", "5.14"], 2, None).keys == ["8.2", "5.14", "8.1-fit"]
    assert select([], 2, None).skipped == {}


def test_a_printed_figure_is_placed_in_the_range_as_that_is_shown():
    claim = Claim("§1", "they agree", True, "", figures=[0.0004, 0.5, 1590.0], printed=0)
    assert (claim.span, claim.place_of_printed) == ("0 to 1590", "inside, above 0 of 3")


def test_one_stand_in_gives_a_figure_and_no_count(run, studies):
    out = " ".join(run("thesis", "5.14", "8.11").out.split())
    (saving,) = studies["5.14"].claims[0].figures
    assert f"Saving: {saving:.2f}% today, and 12% in the thesis." in out
    assert f"saving, % {saving:.2f} 12" in out
    assert "`drainopt thesis 5.14 --stand-ins 30`" in out and "8.11 --stand-ins" not in out
    for text in (out, *(study.section().text() for study in studies.values())):
        assert "holds on" not in text
