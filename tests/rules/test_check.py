"""`drainopt check`, on results edited by hand."""

import json
from pathlib import Path

import pytest

import drainopt
from drainopt.output.data import design_dict

from ..fortran import EXPECTED, FIXTURES

LANE = FIXTURES / "lane.nml"


@pytest.fixture(scope="module")
def result():
    return json.dumps(design_dict(drainopt.optimise(drainopt.read_scheme(LANE))))


def checked(run, data, scheme=LANE):
    Path("edited.json").write_text(json.dumps(data))
    ran = run("check", scheme, "edited.json", "-o", "checked.json")
    return ran, json.loads(Path("checked.json").read_text()) if ran.code < 2 else None


@pytest.mark.parametrize(
    ("up", "changes", "rule"),
    [
        ("lane.1", {"soffit_up_m": 0.05}, "min_cover"),
        ("lane.1", {"soffit_down_m": -5.5}, "max_cover"),
        ("lane.1", {"soffit_down_m": -6}, "max_slope"),
        ("lane.1", {"soffit_down_m": 0.3}, "min_slope"),
        ("lane.1", {"soffit_down_m": 0.3}, "min_velocity"),
        ("lane.1", {"soffit_down_m": -0.1}, "soffit"),
        ("lane.1", {"diameter_m": 0.225}, "diameter"),
        ("lane.1", {"diameter_m": -0.01}, "diameters_mm"),
        ("yard.1", {"diameter_m": -0.075}, "capacity"),
        ("lane.4", {"soffit_up_m": 0.2}, "obstruction"),
        ("outlet.1", {"soffit_down_m": -0.5}, "outfall_invert"),
        ("yard.1", {"to_m": -20, "length_m": -20}, "layout"),
    ],
)
def test_each_breach_is_found(run, result, up, changes, rule):
    data = json.loads(result)
    (pipe,) = (pipe for pipe in data["pipes"] if pipe["up"] == up)
    pipe |= {key: pipe[key] + change for key, change in changes.items()}
    ran, found = checked(run, data)
    assert ran.code == 1
    assert rule in {violation["rule"] for violation in found["violations"]}
    assert f", {rule}: " in ran.err


@pytest.mark.parametrize(
    ("extra", "rule"),
    [
        ("min_spacing = 50", "min_spacing"),
        ("max_spacing = 120", "max_spacing"),
        ("multiple = 25", "multiple"),
    ],
)
def test_tighter_spacings_are_breaches(run, result, extra, rule):
    Path("rules.nml").write_text(f"&manholes {extra} /")
    Path("lane.json").write_text(result)
    ran = run("check", LANE, "lane.json", "--rules", "rules.nml")
    assert (ran.code, f", {rule}: " in ran.err) == (1, True)


def test_flows_and_costs_are_not_taken_on_trust(run, result):
    data = json.loads(result)
    for pipe in data["pipes"]:
        pipe |= {"cost": 1, "flow_m3s": 9, "capacity_m3s": 0}
    ran, found = checked(run, data)
    assert (ran.code, found["pipes"]) == (0, json.loads(result)["pipes"])


def test_levels_rounded_to_millimetres_pass_but_a_millimetre_more_does_not(run, result):
    data = json.loads(result)
    for pipe in data["pipes"]:
        pipe |= {key: round(pipe[key], 3) for key in ("soffit_up_m", "soffit_down_m")}
    assert checked(run, data)[0].code == 0
    data["pipes"][0]["soffit_up_m"] += 0.001
    assert "min_cover" in checked(run, data)[0].err


def test_a_missing_pipe_is_a_breach_and_a_loop_is_bad_input(run, result):
    data = json.loads(result)
    assert "there is no pipe between" in checked(run, data | {"pipes": data["pipes"][1:]})[0].err
    data["pipes"][-1]["down"] = "lane.1"
    ran, _ = checked(run, data)
    assert (ran.code, "loop" in ran.err) == (2, True)


def test_cross_drains_pass_from_json_and_csv(run):
    scheme = FIXTURES / "highway.nml"
    total = run("design", scheme, "-o", "a.json", "-o", "a.csv").out.splitlines()[-1]
    for name in ("a.json", "a.csv"):
        ran = run("check", scheme, name)
        assert (ran.code, total in ran.out) == (0, True)
    data = json.loads(Path("a.json").read_text())
    next(pipe for pipe in data["pipes"] if pipe["branch"] is None)["down"] = "W.2"
    assert "does not run square" in checked(run, data, scheme)[0].err


def test_a_stored_format_1_result_still_opens(run):
    assert run("check", LANE, EXPECTED / "lane.format1.json").code == 0
    assert run("check", LANE, EXPECTED / "lane.format1.csv").code == 0
    assert "a later drainopt" in checked(run, {"format": 2})[0].err
