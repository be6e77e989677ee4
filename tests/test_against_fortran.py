"""The port against what the restored Fortran printed, punched and taped."""

from pathlib import Path

import pytest

from .fortran import ASSEMB, DPO, EXPECTED, FIXTURES, MOD, MODEX


def same_but_for_the_last_digit(obtained, expected):
    """Sums in another order may move a printed half to the other side, and nothing else may differ."""
    ours, theirs = (Path(path).read_text().splitlines() for path in (obtained, expected))
    assert len(ours) == len(theirs)
    for a, b in zip(ours, theirs, strict=True):
        assert len(a.rstrip()) == len(b.rstrip()), (a, b)
        for x, y in zip(a.split(), b.split(), strict=True):
            assert x == y or ("." in y and abs(int(x.replace(".", "")) - int(y.replace(".", ""))) <= 1), (
                a,
                b,
            )


@pytest.fixture
def matches(file_regression):
    def check(path, name):
        file_regression.check(
            Path(path).read_text(),
            extension=".lst",
            fullpath=EXPECTED / name,
            check_fn=same_but_for_the_last_digit,
        )

    return check


@pytest.mark.parametrize("name", ASSEMB)
def test_assemb(run, matches, name):
    assert run("assemb", FIXTURES / f"{name}.answers", "-o", "deck", "--listing", "out").code == 0
    assert Path("deck").read_text() == (FIXTURES / f"{name}.deck").read_text()
    matches("out", f"{name}.assemb.lst")


@pytest.mark.parametrize(
    ("program", "name"), [("mod", name) for name in MOD] + [("dpo", name) for name in DPO]
)
def test_mod_and_dpo(run, matches, program, name):
    assert run(program, FIXTURES / f"{name}.deck", "--listing", "out").code == 0
    matches("out", f"{name}.{program}.lst")


@pytest.mark.parametrize(("cards", "parameters"), MODEX)
def test_sort_and_modex(run, matches, cards, parameters):
    name, inputs = (
        f"{cards}.{parameters}",
        (FIXTURES / f"{cards}.cards", FIXTURES / f"{parameters}.parameters"),
    )
    assert run("sort", *inputs, "-o", "tape", "--listing", "out").code == 0
    assert Path("tape").read_bytes() == (EXPECTED / f"{name}.tape").read_bytes()
    matches("out", f"{name}.sort.lst")

    assert run("modex", EXPECTED / f"{name}.tape", "--punch", "cards", "--listing", "out").code == 0
    matches("out", f"{name}.modex.lst")
    assert Path("cards").exists() == (EXPECTED / f"{name}.cards").exists()
    if Path("cards").exists():
        assert Path("cards").read_text() == (EXPECTED / f"{name}.cards").read_text()
        chain = run("crossvar", *inputs, FIXTURES / "final.parameters", "--keep", "kept")
        matches("kept/second.lst", f"{name}.final.lst")
        assert chain.out.endswith((EXPECTED / f"{name}.final.lst").read_text().split()[-1] + "\n")
        assert "base cross-drain alone" in chain.out


def test_a_listing_on_stdout_stands_alone(run):
    assert (
        run("mod", FIXTURES / "run840.deck", "--listing", "-").out
        == (EXPECTED / "run840.mod.lst").read_text()
    )
