"""Running and reading a user's model."""

import os
import sys
from pathlib import Path

import pytest

from drainopt import InputError, SwmmModel, optimise
from drainopt.swmm import engine

from .models import IN_FEET, outcome, street

RAIN = "".join(f"post 2021 6 1 0 {minute} {rate}\n" for minute, rate in ((0, 20), (15, 45), (30, 15)))
FROM_FILE = ("TIMESERIES shower", 'FILE "rain fall.dat" post MM')


def test_a_model_is_read_as_swmm_reads_it(run):
    Path("old.inp").write_bytes((IN_FEET + "b FLOW 9\nb FLOW 0.5\n").encode("cp1252"))
    one, two, three = SwmmModel("old.inp").scheme.branches
    assert (one.drains_to, two.drains_to, three.drains_to) == ("two", "three", None)
    assert one.area == pytest.approx(2 * 4046.856)
    assert one.length == pytest.approx(91.44)
    assert one.ground.level == pytest.approx([108 * 0.3048, 101 * 0.3048])  # b's rim is the highest crown
    assert two.inflow_l_s == pytest.approx(14.158, abs=0.001)  # the last of its rows
    assert three.pipes.manning_n == 0.015


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_only_levels_and_sizes_change(run, encoding):
    Path("old.inp").write_bytes(IN_FEET.encode(encoding))
    ran = run("design", "old.inp", "-o", "new.inp", "-o", "new.json", "-o", "new.csv")
    assert "Saving over the existing pipes" in ran.out
    assert all(unit in ran.out for unit in ("up, ft", "cfs", " in "))
    new = Path("new.inp").read_bytes().decode(encoding).split("\r\n")
    changed = {old.split()[0] for old, now in zip(IN_FEET.split("\r\n"), new, strict=True) if old != now}
    assert {"ONE", "two", "three"} <= changed <= {"b", "one", "two", "three", "ONE"}
    inches = [12 * float(row.split()[2]) for row in new if "CIRCULAR" in row.upper()]
    assert all(round(size, 3) in (8, 10, 12, 15, 18) for size in inches)
    assert run("check", "old.inp", "new.json").code == run("check", "old.inp", "new.csv").code == 0
    assert run("design", "old.inp", "-o", "old.inp").code == 2


def test_a_design_made_from_the_scheme_can_be_written(run):
    model = SwmmModel(street())
    design = optimise(model.scheme)
    Path("new.inp").write_bytes(model.with_pipes(design))
    for old, new in zip(design.pipes, SwmmModel("new.inp").existing().pipes, strict=True):
        assert (old.diameter_m, old.soffit_up_m) == pytest.approx((new.diameter_m, new.soffit_up_m), abs=1e-5)
    assert outcome("new.inp").rims == pytest.approx(outcome("old.inp").rims)


@pytest.mark.parametrize("command", ["design", "upgrade"])
def test_a_rejected_model_gets_the_engines_message_and_line(run, command):
    street(DWF="nowhere FLOW 5")
    line = Path("old.inp").read_text().splitlines().index("nowhere FLOW 5") + 1
    ran = run(command, "old.inp", "-o", "new.inp")
    assert ran.code == 2
    assert f"ERROR 209: undefined object nowhere at line {line} " in ran.err
    assert not Path("new.inp").exists()


def test_a_missing_file_is_called_by_its_own_name(run):
    with pytest.raises(InputError, match="ERROR 317.* rain fall.dat"):
        SwmmModel(street(FROM_FILE))


def test_files_are_found_from_another_folder_and_none_is_written(run):
    for folder in ("modèle", "résultats"):
        Path(folder).mkdir()
    Path("modèle/rain fall.dat").write_text(RAIN)
    saves = f'SAVE HOTSTART "{Path("hot.hsf").absolute()}"\nSAVE OUTFLOWS out.txt'
    street(FROM_FILE, path="modèle/old.inp", FILES=saves)
    assert run("design", "modèle/old.inp", "-o", "résultats/new.inp", "--runs", 4).code == 0
    assert sorted(path.name for path in Path().rglob("*.*")) == ["new.inp", "old.inp", "rain fall.dat"]
    assert outcome("résultats/new.inp").inflow == pytest.approx(outcome("modèle/old.inp").inflow, abs=2)
    assert outcome("résultats/new.inp").inflow > 100


def test_a_hot_start_file_is_used_and_left_alone(run):
    outcome(street(("END_TIME 01:30", "END_TIME 00:30"), FILES="SAVE HOTSTART wet.hsf"))
    before = Path("wet.hsf").read_bytes()
    design = SwmmModel(street(FILES="USE HOTSTART wet.hsf\nSAVE HOTSTART wet.hsf")).upgrade()
    assert design.simulation.before.inflow_m3 > SwmmModel(street()).upgrade().simulation.before.inflow_m3
    assert Path("wet.hsf").read_bytes() == before


@pytest.mark.parametrize(
    ("script", "said"),
    [("import os; os._exit(7)", "crashed, with code 7"), ("import time; time.sleep(99)", "hangs")],
)
def test_a_crash_or_a_hang_is_a_clear_error(run, monkeypatch, script, said):
    Path("child.py").write_text(script)
    monkeypatch.setattr(engine, "_CHILD", Path("child.py").absolute())
    monkeypatch.setattr(engine, "SILENCE", 0.2 if said == "hangs" else 99)
    ran = run("design", street())
    assert (ran.code, said in ran.err) == (2, True)


@pytest.mark.skipif(os.name == "nt", reason="needs a terminal")
def test_ctrl_c_stops_the_engine_and_leaves_nothing(run, tmp_path):
    import pexpect

    (tmp_path / "scratch").mkdir()
    street(("END_DATE 06/01/2021", "END_DATE 06/01/2060"))
    environment = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
    child = pexpect.spawn(sys.executable, ["-m", "drainopt", "upgrade", "old.inp"], env=environment)
    while not list(tmp_path.glob("scratch/*/*.rpt")):
        assert child.expect([pexpect.TIMEOUT, pexpect.EOF], timeout=0.05) == 0
    child.sendintr()
    child.expect("interrupted")
    assert child.wait() == 130
    assert not list((tmp_path / "scratch").iterdir())
