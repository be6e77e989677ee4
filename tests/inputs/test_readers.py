"""Files as people have them: the same result as clean ones, or a message that names the cause."""

import contextlib
import json
from pathlib import Path

import f90nml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import drainopt
from drainopt import Infeasible, InputError
from drainopt.cards.deck import parse_deck
from drainopt.cards.network import parse_cards, parse_parameters
from drainopt.cards.tape import parse_tape
from drainopt.inputs.schemes import GROUND_TABLE
from drainopt.inputs.tables import parse_table
from legacy_formats.namelist import parse_namelist

from ..builders import cards_of, deck_of, line
from ..fortran import EXPECTED, FIXTURES
from ..swmm.models import IN_FEET as MODEL

DECK = (FIXTURES / "culvert.deck").read_text()
CARDS = DECK.splitlines()
BRANCH = "&branch name = 'A', distance = 0, 100, ground = 11, 10 /\n"


def numbered(cards):
    return "".join(f"{card:<{72 if len(card) <= 70 else 80}}{n * 10:08}\n" for n, card in enumerate(cards, 1))


@pytest.mark.parametrize(
    "data",
    [
        DECK.encode("utf-8-sig"),
        DECK.encode("utf-16"),
        DECK.replace("\n", "\r\n").encode() + b"\r\n\r\n\x1a",
        numbered(CARDS).encode(),
        "".join(card.ljust(80) for card in CARDS).encode(),
        "".join(card.ljust(80) for card in CARDS).encode("cp037"),
        DECK.replace("\n", "\x85").encode("cp500"),
        DECK.replace("\n    0\n", "\n\n").encode() + b"****\n",
    ],
    ids=range(8),
)
def test_a_deck_in_any_form(tmp_path, data):
    (tmp_path / "deck").write_bytes(data)
    assert drainopt.read_deck(tmp_path / "deck").cards() == DECK


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DECK.replace("   2.000", "\t2.000"), "card 5, columns 1-8: .* a tab"),
        (DECK.replace("   2.000", "   2.O00"), "card 5, columns 1-8: .*letter O"),
        (DECK.replace("   2.000", "     NaN"), "card 5, columns 1-8: .*found 'NaN'"),
        (DECK.replace("   100.0", "   900.0", 1), "card 12, .*chainages that rise"),
        ("\n".join(CARDS[:14]), "cut short after card 14; expected a bottom of zone of branch 1"),
        (DECK + DECK, "expected the end of the deck"),
        ((FIXTURES / "culvert.answers").read_text(), "Is this a deck"),
        ((FIXTURES / "lane.nml").read_text(), "Is this a deck"),
    ],
    ids=range(8),
)
def test_a_bad_deck_names_the_cause(text, cause):
    with pytest.raises(InputError, match=f"(?s){cause}"):
        parse_deck(text)


def test_cards_with_sequence_numbers():
    text = (FIXTURES / "road.cards").read_text()
    assert parse_cards(numbered(text.splitlines())) == parse_cards(text)


@pytest.mark.parametrize(
    ("command", "name", "cause"),
    [
        ("mod", EXPECTED / "road.placing.tape", "holds a tape, where a deck should be; `drainopt modex`"),
        ("modex", FIXTURES / "road.cards", "holds network cards, where a tape"),
        ("crossvar", FIXTURES / "district.deck", "network cards"),
        ("dpo", FIXTURES / "district.answers", "`drainopt assemb`"),
        ("mod", FIXTURES / "lane.nml", "holds a scheme"),
        ("design", FIXTURES / "final.parameters", "holds parameter cards"),
        ("design", FIXTURES / "sources.nml", "drainopt multicon"),
        ("multicon", FIXTURES / "lane.nml", "drainopt design"),
        ("mod", "nowhere.deck", "cannot be read"),
    ],
)
def test_the_wrong_kind_of_file(run, command, name, cause):
    ran = run(command, name)
    assert (ran.code, cause in ran.err) == (2, True)


@pytest.mark.parametrize(
    "text",
    [
        "distance;ground\n0;11,5\n100;10,25\n",
        "distance\tground\n0\t11.5\n\n100\t10.25\n\t\n",
        "Survey of 3 May, east verge\n\nChainage (m),Level (m AOD),Remark\n0,11.5,kerb\n,,\n100,10.25\n",
        "0,11.5\n100,10.25\n",
        "Mill Lane\n0;11,5\n100;10,25\n",
        "0 11.5\n100   10.25\n",
        'sep=,\nGROUND,DISTANCE\n"11,5",0\n"10,25",100\n',
    ],
)
def test_csv_in_any_form(text):
    rows = parse_table(text, "ground.csv", GROUND_TABLE)
    assert [(row.number("distance"), row.number("ground")) for row in rows] == [(0, 11.5), (100, 10.25)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("distance,ground\n0,11,5\n", "line 2: .*semicolons"),
        ('distance,ground\n0,11\n"1,200",10\n', "line 3, column distance: .*decimals or thousands"),
        ("distance;ground\n0;11,5\n1.200;10\n", "decimals or thousands"),
        ("distance (chains),ground\n0,11\n", "expected columns named distance, ground"),
    ],
)
def test_csv_in_doubt(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text, "ground.csv", GROUND_TABLE)


def test_a_csv_network_is_its_namelist(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Length (m);Branch;Ground up;Ground down;Width;Drains to\n100;A;11;10;7,5;007\n40;007;10;9;;\n"
    )
    (tmp_path / "a.nml").write_text(
        "\ufeff&BRANCH name=A drains_to=007 width=7.5 distance=0 100 "
        "ground=11 10 /\n&branch name='007', distance=0,40, ground=10,9 &end",
        encoding="utf-8",
    )
    assert drainopt.read_scheme(tmp_path / "a.csv") == drainopt.read_scheme(tmp_path / "a.nml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("&rain entry_min = 3\n" + BRANCH, "line 1, &rain: has no closing / before &branch on line 2"),
        (BRANCH + "&pipes min_cover = 1,5 /", "line 2, &pipes min_cover: expected one number.*not a comma"),
        (BRANCH + "&pipes roughness_mm = 0,6 /", "decimals take a point"),
        (BRANCH.replace("'A'", "north drain"), "put quotes around text with spaces"),
        (BRANCH + "&pipes min_cover = 1\n MIN_COVER = 2 /", "line 3, &pipes: min_cover is given twice"),
        (BRANCH + "&rain / &rain /", "is given twice"),
        (BRANCH + "&pipes min_covr = 1 /", "did you mean 'min_cover'"),
        (BRANCH + "&rain min_cover = 1 /", "belongs in &pipes"),
        (BRANCH + "&pipe /", "did you mean 'pipes'"),
        (BRANCH + "&pipes min_cover = 7 /", "min_cover from 0 up to max_cover"),
        (BRANCH + "&manholes step = /", "expected a value"),
        (BRANCH.replace("11,", "NaN,"), "ground: expected numbers, found NaN"),
        (BRANCH.replace("100", "-100"), "distance: expected numbers from 0"),
        (BRANCH.replace("100", "0"), "numbers that rise"),
        (BRANCH.replace("0, 100", "0, 100, 200"), "3 distances and 2 levels"),
        (BRANCH * 2, "each name once"),
        (BRANCH.replace("/", "drains_to = 'a' /"), "did you mean 'A'"),
        (BRANCH.replace("11, 10 /", "10, 10, drains_to = 'A' /"), "loop: A -> A"),
        (BRANCH + BRANCH.replace("'A'", "'B', drains_to = 'A'"), "line 2.*ground levels disagree"),
        ("&branch name = 'A', ground_file = data/a.csv /", "put quotes around a path"),
        (BRANCH.replace("100", "100000") + "&manholes step = 0.001 /", "too large.*limits of 1,000,000"),
    ],
)
def test_a_bad_scheme_names_the_cause(tmp_path, text, cause):
    (tmp_path / "a.nml").write_text(text)
    with pytest.raises(InputError, match=cause):
        drainopt.optimise(drainopt.read_scheme(tmp_path / "a.nml"))


def test_a_1981_job_too_large_is_refused():
    with pytest.raises(InputError, match="limit of 2,000,000"):
        drainopt.run_sort(cards_of((1, line(100_000, 500, 0), 0, 0, [])), drainopt.Parameters(step=0.001))
    with pytest.raises(InputError, match="limit of 99,998"):
        drainopt.assemble("0\n" * 14 + "0.1\n1\n0 100000 5\n")


def test_a_guessed_code_page_is_noted_and_a_row_of_totals_refused(run):
    table = "name,length,ground_up,ground_down,drains_to\nCafé,50,11,10,\n"
    Path("a.csv").write_bytes(table.encode("cp1252"))
    ran = run("design", "a.csv")
    assert ("Café.1" in ran.out, "note: a.csv: is not UTF-8" in ran.err) == (True, True)
    Path("a.csv").write_text(table + "Total,50,11,10,\n", encoding="utf-8")
    assert "line 3: 'Total' looks like a row of totals" in run("design", "a.csv").err


def test_a_ground_file_is_never_written_over(run):
    run("example", "lane")
    assert run("design", "lane.nml", "-o", "lane.csv").code == 2
    assert Path("lane.csv").read_text() == (FIXTURES / "lane.csv").read_text()


grounds = st.builds(
    lambda length, fall: line(length, 50 + fall / 100, 50), st.integers(10, 900), st.integers(-50, 900)
)


@given(grounds, st.integers(0, 30), st.sampled_from([10, 25, 60]))
def test_decks_cards_and_tapes_read_back(ground, width, step):
    deck = deck_of((ground, width, []), step=step).cards()
    assert parse_deck(deck).cards() == deck
    cards, parameters = cards_of((1, ground, width, 3, [])), drainopt.Parameters(step=step)
    assert parse_cards(cards.cards()).cards().split()[:6] == cards.cards().split()[:6]
    assert parse_cards(cards.cards()).branches[0].ground.level == pytest.approx(ground.level)
    assert parse_parameters(parameters.cards()) == parameters
    tape = drainopt.run_sort(cards, parameters).to_bytes()
    assert parse_tape(tape).to_bytes() == tape


@given(
    st.lists(st.floats(-1e9, 1e9).map(lambda x: round(x, 6)), min_size=2, max_size=30),
    st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1),
)
def test_what_f90nml_writes_reads_back(numbers, name):
    (group,) = parse_namelist(str(f90nml.Namelist({"g": {"x": numbers, "name": name.replace("\\", "")}})))
    assert (group.entries["x"].numbers(), group.entries["name"].text()) == (numbers, name.replace("\\", ""))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("damaged")
    for name in ("lane.csv", "survey.csv"):
        (path / name).write_bytes((FIXTURES / name).read_bytes())
    return path


def design(path):
    return drainopt.optimise(drainopt.read_scheme(path))


def check(path):
    return drainopt.check(drainopt.read_scheme(FIXTURES / "lane.nml"), drainopt.read_design(path))


READERS = {
    FIXTURES / "culvert.answers": lambda path: drainopt.assemble(path.read_text(errors="replace")),
    FIXTURES / "culvert.deck": lambda path: drainopt.run_mod(drainopt.read_deck(path)),
    FIXTURES / "turns.deck": lambda path: drainopt.run_dpo(drainopt.read_deck(path)),
    FIXTURES / "hillside.cards": lambda path: drainopt.run_crossvar(drainopt.read_cards(path)),
    FIXTURES / "final.parameters": drainopt.read_parameters,
    EXPECTED / "road.placing.tape": lambda path: drainopt.run_modex(drainopt.read_tape(path)),
    FIXTURES / "lane.nml": design,
    FIXTURES / "streets.csv": design,
    FIXTURES / "sources.nml": drainopt.read_layout,
    EXPECTED / "lane.format1.json": check,
    EXPECTED / "lane.format1.csv": check,
    Path("model.inp"): lambda path: drainopt.SwmmModel(path).redesign(runs=1),
}
SCRAPS = [
    b"",
    b"0",
    b"9",
    b"-",
    b".",
    b",",
    b" ",
    b"\n",
    b"'",
    b'"',
    b"/",
    b"=",
    b"*",
    b"\x00",
    b"\xff",
    b"1e9",
    b"NaN",
    b"[",
    b"}",
]


@pytest.mark.parametrize("sample", READERS, ids=lambda path: path.name)
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 3), st.sampled_from(SCRAPS)), min_size=1, max_size=2
    ),
    cut=st.booleans(),
)
def test_damaged_input_never_ends_in_a_traceback(folder, sample, edits, cut):
    data = MODEL.encode() if sample.name == "model.inp" else sample.read_bytes()
    for share, length, scrap in edits:
        start = max(data.find(b"[RAINGAGES]"), 0)  # a damaged date only makes a long run
        at = start + int(share * (len(data) - start))
        data = data[:at] + scrap + (b"" if cut and length == 3 else data[at + length :])
    (path := folder / f"damaged{sample.suffix}").write_bytes(data)
    with contextlib.suppress(InputError, Infeasible):
        result = READERS[sample](path)
        assert result is not None
        if isinstance(result, drainopt.Design):
            (written,) = drainopt.write_design(result, folder / "out.json")
            assert json.loads(written.read_text())["cost"] == result.cost
