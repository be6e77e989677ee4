import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from legacy_formats import (
    CardReader,
    FreeReader,
    InputError,
    Printer,
    TapeReader,
    punch,
    tape_record,
    write_file,
)
from legacy_formats.files import decode
from legacy_formats.formats import records


@pytest.mark.parametrize(
    ("card", "values"),
    [
        ("   1.500   2.250", [1.5, 2.25]),
        ("    1500      25", [1.5, 0.025]),
        ("1234.5679999.999", [1234.567, 9999.999]),
        ("           2.250", [0, 2.25]),
        ("   1.5", [1.5, 0]),
        ("  1.5E+2   -1.-1", [150, -0.1]),
        ("   1.500   2.250" + " " * 56 + "DECK0010", [1.5, 2.25]),
    ],
)
def test_fields_read_as_fortran_reads_them(card, values):
    assert CardReader(card).read("10F8.3", 2, "levels") == values


def test_a_format_reverts_to_its_last_group():
    assert records("I2,2(F4.1)", [1, 2, 3, 4, 5, 6]) == [" 1 2.0 3.0", " 4.0 5.0", " 6.0"]
    assert CardReader("     5     4\n     7\n").read("2I6", 3, "counts") == [5, 4, 7]


def test_halves_round_to_even():
    assert punch("10F8.0", [720.5, 721.5]) == "    720.    722.\n"


def test_too_wide_is_an_error_on_a_card_and_asterisks_on_paper():
    with pytest.raises(InputError, match="the level: 10000 does not fit the 8 columns"):
        punch("10F8.3", [10000.0], "the level")
    printer = Printer()
    printer.write("'0',I2/'1NEXT'", 100)
    assert (printer.text, printer.pages()) == ("0**\n1NEXT\n", "\n**\n\fNEXT\n")


def test_a_bad_field_is_marked():
    cards = CardReader("\n   1.000   2.O00\n", "my.deck")
    cards.read("I5", 1, "a count")
    with pytest.raises(InputError) as error:
        cards.read("10F8.3", 2, "a cover")
    heading, _, card, mark = str(error.value).splitlines()
    assert heading.startswith("my.deck, card 2, columns 9-16: expected a cover")
    assert "letter O" in heading
    assert card[mark.index("^") : mark.rindex("^") + 1] == "   2.O00"


@pytest.mark.parametrize(
    ("text", "cause"), [("1,5", "point for decimals"), ("NaN", "a number"), ("", "empty")]
)
def test_free_format_refuses_what_is_in_doubt(text, cause):
    with pytest.raises(InputError, match=cause):
        FreeReader(text).read("a level")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_any_encoding_gives_the_same_text(encoding):
    assert decode("Süd 1\r\n2 £\r\n\r\n\x1a".encode(encoding), "file") == "Süd 1\n2 £\n"


def test_damaged_text_is_named():
    with pytest.raises(InputError, match="damaged"):
        decode(codecs.BOM_UTF16_LE + b"1\0" + b"2", "file")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "old").write_text("kept")

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full_disk)
    with pytest.raises(InputError, match="No space"):
        write_file(tmp_path / "old", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old", "kept")]


@given(st.lists(st.integers(-999_999, 9_999_999), min_size=1, max_size=25))
def test_what_is_punched_reads_back(thousandths):
    values = [n / 1000 for n in thousandths]
    assert CardReader(punch("10F8.3", values)).read("10F8.3", len(values), "values") == values
    assert FreeReader(punch("1X,F15.6", values)).read(*["a value"] * len(values)) == values
    assert TapeReader(tape_record(values, integers=False)).reals(len(values), "values") == values
