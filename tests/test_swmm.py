"""Models out and in, run in EPA's engine."""

import re
import statistics
from pathlib import Path

import pytest
from swmm.toolkit import solver

import drainopt
from drainopt import Branch, InputError, Scheme, SwmmModel

from .builders import line
from .fortran import FIXTURES
from .test_drawings import AWKWARD

MODEL = """\
[TITLE]
Rue de l'Église ; a model in feet
[options]
flow_units cfs
FLOW_ROUTING DYNWAVE
Link_Offsets Elevation
START_DATE 01/01/2000
END_DATE 01/01/2000
END_TIME 01:00
WET_STEP 00:00:10
[RAINGAGES]
G INTENSITY 0:10 1 TIMESERIES rain
[TIMESERIES]
rain 0:00 1
[SUBCATCHMENTS]
roof G yard 1 100 100 1 0
;a comment between rows
yard G "Café" 2 50 100 1 0
[SUBAREAS]
roof .01 .1 0 0 25 OUTLET
yard .01 .1 0 0 25 OUTLET
[JUNCTIONS]
Café 100 8 ; the top
b 98 0 0 0 0
[STORAGE]
Tank 95 9 0 FUNCTIONAL 0 0 20 0 0
[OUTFALLS]
Out 90 FREE
[CONDUITS]
one Café B 300 0.013 100 98
two tank b 250 0.013 95.5 *
three TANK out 200 0.015 * 90
[XSECTIONS]
ONE circular 2 0 0 0
two RECT_CLOSED 3 2 0 0 2
three CIRCULAR 3 0 0 0 1
[DWF]
b FLOW 0.5
""".replace("\n", "\r\n")


def simulate(path):
    """The report, once it shows no errors and continuity within 2%."""
    solver.swmm_run(str(path), "run.rpt", "run.out")
    report = Path("run.rpt").read_text(errors="replace")
    errors = [abs(float(error)) for error in re.findall(r"Continuity Error \(%\) \.+\s+(\S+)", report)]
    assert "ERROR" not in report
    assert errors and max(errors) < 2
    return report


@pytest.mark.parametrize(
    "command",
    [
        "mod district.deck",
        "mod estate.deck",
        "mod network3.deck",
        "dpo ridge.deck",
        "crossvar network5.cards",
        "crossvar hillside.cards",
    ]
    + ["design lane.nml", "design highway.nml", "design streets.csv", "multicon sources.nml"],
)
def test_an_export_runs_without_flooding(run, command):
    program, name = command.split()
    run(program, FIXTURES / name, "-o", "a.inp", "-o", "a.json")
    report = simulate("a.inp")
    assert "No nodes were flooded" in report
    assert "WARNING" not in report
    peaks = dict(re.findall(r"^\s+(\S+)\s+CONDUIT\s+(\S+)", report.partition("Link Flow Summary")[2], re.M))
    ratios = [
        float(peaks[p.up]) / p.flow_m3s for p in drainopt.read_design("a.json").pipes if p.flow_m3s > 0.01
    ]
    assert 0.6 < min(ratios) <= max(ratios) < 1.25
    assert 0.75 < statistics.median(ratios) < 1.15


def test_awkward_names_and_two_pipes_at_an_outfall_run(run):
    branches = [
        Branch(name, line(90, 11, 10), width=9, outfall_name="sea") for name in [*AWKWARD, "a b", "A_B"]
    ]
    drainopt.write_design(drainopt.optimise(Scheme(branches, title="[OPTIONS]\n;x")), "a.inp")
    assert simulate("a.inp").partition("Link Flow Summary")[2].count("CONDUIT") == 5


def test_an_export_reads_back_at_the_same_price(run):
    run("design", FIXTURES / "streets.csv", "-o", "a.inp", "-o", "a.json")
    old, ours = SwmmModel("a.inp").existing(), drainopt.read_design("a.json")
    # The last pipe differs, since a model has no ground level at its outfall.
    assert [p.cost for p in old.pipes[:-1]] == pytest.approx([p.cost for p in ours.pipes[:-1]])
    assert [p.flow_m3s for p in old.pipes] == pytest.approx([p.flow_m3s for p in ours.pipes], rel=1e-4)


def test_a_model_is_read_as_swmm_reads_it(run):
    Path("old.inp").write_bytes(MODEL.encode("cp1252"))
    simulate("old.inp")
    one, two, three = SwmmModel("old.inp").scheme.branches
    assert (one.drains_to, two.drains_to, three.drains_to) == ("two", "three", None)
    assert one.area == pytest.approx(2 * 4046.856)
    assert one.length == pytest.approx(91.44)
    assert one.ground.level == pytest.approx([108 * 0.3048, 101 * 0.3048])  # b's rim is the highest crown
    assert two.inflow_l_s == pytest.approx(14.158, abs=0.001)
    assert three.pipes.manning_n == 0.015


@pytest.mark.parametrize("offsets", ["Elevation", "DEPTH"])
def test_a_redesign_changes_only_levels_and_sizes(run, offsets):
    text = (
        MODEL
        if offsets == "Elevation"
        else MODEL.replace("Elevation", offsets)
        .replace("100 98", "0 0")
        .replace("95.5 *", ".5 0")
        .replace("* 90", "0 0")
    )
    Path("old.inp").write_bytes(text.encode("cp1252"))
    ran = run("design", "old.inp", "-o", "new.inp", "-o", "new.json")
    assert ran.code == 0
    assert "Saving over the existing pipes" in ran.out
    assert all(
        said in ran.err
        for said in ("ground at outfall Out", "1800 mm", "storage nodes", "against the flow", "highest crown")
    )
    lines = zip(text.split("\r\n"), Path("new.inp").read_bytes().decode("cp1252").split("\r\n"), strict=True)
    assert {old.split()[0] for old, new in lines if old != new} == {
        "Café",
        "b",
        "Tank",
        "one",
        "two",
        "three",
        "ONE",
    }
    simulate("new.inp")
    written, design = SwmmModel("new.inp").existing(), drainopt.read_design("new.json")
    for pipe in design.pipes:
        (again,) = written.along[pipe.branch]
        assert (again.diameter_m, again.soffit_up_m, again.soffit_down_m) == pytest.approx(
            (pipe.diameter_m, pipe.soffit_up_m, pipe.soffit_down_m), abs=1e-5
        )
        assert written.manhole[pipe.up].ground_m == pytest.approx(design.manhole[pipe.up].ground_m, abs=1e-5)
    assert run("check", "old.inp", "new.json").code == 0
    assert run("design", "old.inp", "-o", "old.inp").code == 2


def test_a_quoted_name_may_hold_a_space(tmp_path):
    (tmp_path / "old.inp").write_text(MODEL.replace("three", '"the third"'), encoding="utf-16", newline="")
    model = SwmmModel(tmp_path / "old.inp")
    assert model.scheme.branches[2].name == "the third"
    assert model.with_pipes(model.redesign()).decode("utf-16").count('"the third"') == 2


def test_rules_are_used(run):
    Path("old.inp").write_text(MODEL, encoding="utf-8", newline="")
    Path("rules.nml").write_text("&pipes diameters_mm = 500 /")
    assert {pipe.diameter_m for pipe in SwmmModel("old.inp", "rules.nml").redesign().pipes} == {0.5}


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("[PUMPS]\nLift b Tank * ON", "pumps Lift"),
        ("[Weirs]\nSpill b Tank TRANSVERSE 0 3", "weirs Spill"),
        (
            "[CONDUITS]\nfour Café Tank 99 .01 * *\n[XSECTIONS]\nfour CIRCULAR 1",
            "conduits one, four, two make a loop",
        ),
        ("[CONDUITS]\nfour Café Tnak 99 .01 * *\n[XSECTIONS]\nfour CIRCULAR 1", "did you mean 'Tank'"),
        ("[SUBCATCHMENTS]\np G q 1 1\nq G p 1 1", "p, q drain in a loop"),
    ],
)
def test_what_cannot_be_redesigned_is_refused_by_name(tmp_path, more, said):
    (tmp_path / "old.inp").write_text(MODEL + more, encoding="utf-8", newline="")
    with pytest.raises(InputError, match=said):
        SwmmModel(tmp_path / "old.inp")
