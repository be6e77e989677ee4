"""US units, rain tables, workbooks, and tables as people write them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import drainopt
from drainopt import InputError
from drainopt.inputs.rain_tables import read_rain
from drainopt.model.units import SI, US

from ..fortran import FIXTURES

BRIEF = """&scheme units = '{units}' /
&rain idf_a = {a}, idf_b = 8, idf_c = 0.75 /
&manholes min_spacing = {ft[80]}, max_spacing = {ft[400]}, step = {ft[40]} /
&pipes diameters_{sizes}, min_cover = {ft[3]}, max_cover = {ft[16]}, min_slope = 0.003, min_drop = {ft[0]},
       min_velocity = {ft[2]}, max_velocity = {ft[12]} /
&costs diameters_{sizes}, depths = {ft[6]}, {ft[20]}, pipe_rates = {rates}, manhole_rates = 900, 1500 /
&branch name = 'A', width = {ft[60]}, area = {area}, inflow_{inflow}, outfall_invert = {ft[90]},
        distance = 0, {ft[400]}, {ft[900]}, ground = {ft[108]}, {ft[104]}, {ft[100]} /
&obstruction branch = 'A', distance = {ft[200]}, bottom = {ft[101]}, clearance = {ft[1]} /"""


def test_the_same_network_in_either_system_gives_the_same_design(run):
    rates = (30, 45, 40, 58, 55, 75)
    for units, foot, rest in (
        ("us", 1, {"a": 30, "sizes": "in = 12, 18, 24", "area": 0.5, "inflow": "cfs = 1"}),
        (
            "si",
            0.3048,
            {
                "a": 762,
                "sizes": "mm = 304.8, 457.2, 609.6",
                "area": 2023.4282112,
                "inflow": "l_s = 28.316846592",
            },
        ),
    ):
        feet = [f"{n * foot:.10g}" for n in range(1000)]
        prices = ", ".join(f"{rate / foot:.13g}" for rate in rates)
        Path(f"{units}.nml").write_text(BRIEF.format(units=units, ft=feet, rates=prices, **rest))
    us, si = (drainopt.optimise(drainopt.read_scheme(f"{units}.nml")) for units in ("us", "si"))
    for ours, theirs in zip(us.pipes, si.pipes, strict=True):
        assert vars(ours) == pytest.approx(vars(theirs))
    assert run("convert", "us.nml", "-o", "again.nml").code == 0
    assert drainopt.optimise(drainopt.read_scheme("again.nml")).cost == pytest.approx(us.cost)


def test_a_us_scheme_is_shown_in_us_units_and_stored_in_si(run):
    ran = run("design", FIXTURES / "maple.nml", "-o", "a.json", "-o", "a.html", "-o", "a.inp")
    page, model = Path("a.html").read_text(encoding="utf-8"), Path("a.inp").read_text()
    assert "cfs" in ran.out and "l/s" not in ran.out + page and "(m)" not in page and " mm" not in page
    assert json.loads(Path("a.json").read_text())["pipes"][-1]["diameter_m"] == pytest.approx(0.9144)
    assert "FLOW_UNITS     CFS" in model
    assert drainopt.SwmmModel("a.inp").existing().pipes[-1].soffit_up_m == pytest.approx(595.5 * 0.3048)
    titles = ["Summary", "Drawings", "Pipe schedule", "Quantities", "Inputs and rules"]
    assert sorted(titles, key=lambda title: page.index(f"<h2>{title}")) == titles
    assert f"${json.loads(Path('a.json').read_text())['cost']:,.1f}" in page


ATLAS = """Point precipitation frequency estimates ({unit})
Data type: Precipitation {kind}
Latitude: 40.0000 Degree
Elevation (USGS): 100 ft

PRECIPITATION FREQUENCY ESTIMATES
by duration for {header}
5-min:, {}
60-min:, {}
2-day:, {}

PRECIPITATION FREQUENCY ESTIMATES AT UPPER BOUND OF 90% CONFIDENCE INTERVAL
by duration for {header}
5-min:, 99,99
60-min:, 999,999

Date/time (GMT):  Mon Jan 1 00:00:00 2024
"""
DEPTHS = ("0.5,0.75", "1.5,2.5", "4.8,9.6")
TABLES = {
    "ARI": ATLAS.format(*DEPTHS, unit="inches", kind="depth", header="ARI (years):, 2,50"),
    "AEP": ATLAS.format(*DEPTHS, unit="inches", kind="depth", header="AEP:, '1/2,'1/50"),
    "rounded to 0": ATLAS.format(
        "152.4,228.6",
        "38.1,63.5",
        "0,0",
        unit="millimeters/hour",
        kind="intensity",
        header="ARI (years):, 2,50",
    ),
    "plain": "Duration (min);2 years;50 years\n5;12,7;19,05\n60;38,1;63,5\n",
    "across": "Intensity (in/h)\nReturn period,5 min,1 h\n2,6,1.5\n50,9,2.5\n",
    "chances": "Depth in mm\nDuration,2% AEP,50% AEP\n1 hr,63.5,38.1\n5 min,19.05,12.7\n",
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_rain_table_in_any_form(tmp_path, text):
    (path := tmp_path / "rain.csv").write_text(text)
    # Ten years lies midway between 2 and 50 by their logarithms: 0.625 in and 2 in.
    durations, rates = read_rain(path, 10, SI)
    assert (durations[:2], rates[:2]) == ((5, 60), pytest.approx((0.625 * 12 * 25.4, 2 * 25.4)))
    with pytest.raises(InputError, match="from 2 to 50 years"):
        read_rain(path, 100, SI)


def test_a_rain_table_that_names_no_unit_is_in_the_schemes(tmp_path):
    (path := tmp_path / "rain.csv").write_text("minutes,5\n10,3\n30,2\n")
    assert read_rain(path, 5, US)[1] == pytest.approx((76.2, 50.8))


HEADER = "name,drains_to,length,ground_up,ground_down,area"
ROW = "A,,1200,112.5,100,4046.8564224"


@pytest.mark.parametrize(
    "data",
    [
        f"{HEADER}\n,,-,-,-,-\n{ROW}\n".encode(),
        f"{HEADER}\n,,m,m AOD,m,m²\n{ROW}\n".encode(),
        b"name,drains_to,Length (km),Ground up [m],ground_down_mm,Area (acres)\nA,,1.2,112.5,100000,1\n",
        f"{HEADER}\n,,(ft),(m),(m),(ac)\nA,,{1200 / 0.3048},112.5,100,1\n".encode(),
        f'{HEADER}\nA,,"1,200",112.5,100,"4,046.8564224"\n'.encode(),
        f"{HEADER}\nA,,1.200,112;5,100,4.046;8564224\n".translate({44: 59, 59: 44}).encode(),
        f"{HEADER}\nA,,1 200,112.5,100,4'046.8564224\n".encode(),
        f"{HEADER},notes\nA,,１２００,１１２．５,100,4046.8564224,雨水管の路線\n".encode("cp932"),
        f"```csv\n{HEADER}\n{ROW}\n```\n".encode(),
        f"```\n|{HEADER}|\n|---,:-:,-,-,-,-|\n|{ROW}|\n```\n".replace(",", " | ").encode(),
    ],
)
def test_ordinary_tables_are_read(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    (branch,) = drainopt.read_scheme(tmp_path / "a.csv").branches
    assert (branch.length, *branch.ground.level, branch.area) == pytest.approx(
        (1200, 112.5, 100, 4046.8564224)
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}\n,,acres,m,m,m2\n{ROW}\n", "line 2, column length: .*'acres'"),
        (f"{HEADER}\n,,furlongs,m,m,m2\n{ROW}\n", "'furlongs'"),
        (f"{HEADER.replace('length', 'length (ft)')}\n,,m,m,m,m2\n{ROW}\n", "two units, ft and m"),
        (f"{HEADER}\nA,,120,98.500,97.250,7;5\n".translate({44: 59, 59: 44}), "decimals or thousands"),
    ],
)
def test_a_unit_or_a_number_in_doubt_is_named(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        drainopt.read_scheme(tmp_path / "a.csv")


def test_workbooks_in_and_out(run):
    book = openpyxl.Workbook()
    book.active.append(["Cover sheet"])
    sheet = book.create_sheet("Drains")
    for row in ([*HEADER.split(","), "runoff"], ["=A1", None, 120, 11.5, 10, 2000, 0.5]):
        sheet.append(row)
    sheet["A2"].data_type = "s"
    book.save("in.xlsx")
    assert run("design", "in.xlsx", "-o", "out.xlsx").code == run("check", "in.xlsx", "out.xlsx").code == 0
    book = openpyxl.load_workbook("out.xlsx")
    header, (name, *cells) = list(book["Pipes"])[:2]
    assert (name.value, name.data_type) == ("=A1", "s")
    assert (header[4].value, cells[3].value, drainopt.read_design("out.xlsx").pipes[0].area_m2) == (
        "Length (m)",
        120,
        1000,
    )
    cells[4].value = 100
    book.save("out.xlsx")
    assert "has been edited" in run("check", "in.xlsx", "out.xlsx").err
    Path("in.xlsx").write_text("not a workbook")
    assert run("design", "in.xlsx").code == 2


def test_an_ascii_terminal_gets_gbp():
    command = [sys.executable, "-m", "drainopt", "mod", FIXTURES / "run840.deck"]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"Total cost: GBP " in out and b"?" not in out
