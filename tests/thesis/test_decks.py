"""The decks behind the studies: `--decks`, and the examples."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import drainopt
from drainopt.thesis.catalogue import STUDIES
from drainopt.thesis.networks import GRIDS, StudyNetwork
from drainopt.thesis.stand_ins import stand_in

from ..fortran import FIXTURES
from .tables import column, rows

pytestmark = pytest.mark.xdist_group("thesis")  # so that the studies are run once

COMMAND = re.compile(r"drainopt ((?:mod|dpo|crossvar) [^#]+?)   # (\d+\.\d)")
WITHOUT_1981_RUNS = ("4", "5.11.3", "8.11", "9", "10.6")
NOT_COSTS_OF_RUNS = re.compile(r"Printed|printed|Saving|Computing|Base alone")


def total_cost(ran):
    assert ran.code == 0, ran.err
    return ran.out.rsplit("Total cost: £", 1)[1].strip()


def costs_in_tables(study):
    for index in range(len(study.tables)):
        for row in rows(study, index):
            for heading, cell in row.items():
                if cell and heading.endswith("£)") and not NOT_COSTS_OF_RUNS.search(heading):
                    yield f"{cell:.1f}"


@pytest.mark.parametrize("key", STUDIES)
def test_each_command_gives_its_cost_and_each_cost_in_a_table_has_its_source(
    run, studies, studies_are_done, key
):
    assert run("thesis", key, "--decks", ".").code == 0
    readme = Path("README.txt").read_text(encoding="utf-8")
    commands = [COMMAND.fullmatch(line) for line in readme.splitlines() if line.startswith("drainopt")]
    for command in commands:
        assert total_cost(run(*command[1].split())) == command[2]
    assert all(path.name in readme for path in Path().iterdir() if path.name != "README.txt")

    words = " ".join(readme.split())
    if key in WITHOUT_1981_RUNS:
        assert not commands
        assert re.search("runs no|No 1981 program|has no deck", words)
    else:
        in_words = re.findall(r"£(\d+\.\d)\.? (?:It )?comes from no 1981 program", words)
        in_tables = set(costs_in_tables(studies[key]))
        assert in_tables and in_tables <= {*(command[2] for command in commands), *in_words}


def test_the_figures_that_come_from_no_1981_program_come_from_where_the_readme_says(
    run, studies, studies_are_done
):
    run("thesis", "7.14.5", "5.13", "5.11.3", "--decks", ".")
    conventional = column(studies["7.14.5"], "Today (£)")[1]
    assert f"conventional design (£{conventional:.1f})" in run("design", "7.14.5-run840.deck").out

    call = re.search(r"`(drainopt\.dddp.*?)`", Path("README.txt").read_text(encoding="utf-8"), re.S)[1]
    design, _ = eval(call)
    assert design.cost == column(studies["5.13"], "Cost (£)")[1]

    Path("rules").write_text("&rain method = 'hydrograph' /")
    routed = total_cost(run("design", "5.11.3-network2.cards", "--rules", "rules"))
    assert routed == f"{column(studies['5.11.3'], 'Hydrograph (£)')[1]:.1f}"


def test_the_folder_is_made_and_may_be_written_again_but_a_users_files_are_never_lost(run):
    assert run("thesis", "5.14", "--decks", "a/b").code == run("thesis", "5.14", "--decks", "a/b").code == 0
    assert sorted(path.name for path in Path("a/b").iterdir()) == ["5.14-estate.deck", "README.txt"]

    Path("README.txt").write_text("mine")
    assert run("thesis", "5.14", "--decks", ".").code == 2
    assert run("thesis", "5.14", "--decks", "README.txt").code == 2
    assert Path("README.txt").read_text() == "mine"

    edited = (FIXTURES / "district.deck").read_text() + "\n"
    Path("a/b/5.14-estate.deck").write_text(edited)
    assert run("thesis", "5.14", "--network", "a/b/5.14-estate.deck", "--decks", "a/b").code == 2
    assert Path("a/b/5.14-estate.deck").read_text() == edited


@pytest.mark.parametrize("name", GRIDS)
def test_each_example_deck_is_its_studys_and_runs_in_mod_and_dpo(name):
    example = drainopt.read_deck(FIXTURES / f"{name}.deck")
    in_study = StudyNetwork(name, stand_in(name, 0)).deck()
    assert replace(example, zones=3).cards() == in_study.cards()
    by_mod = drainopt.run_mod(example)
    assert by_mod.pipes == drainopt.run_mod(in_study).pipes
    assert drainopt.run_dpo(example).cost == pytest.approx(by_mod.cost, rel=0.03)


def test_the_example_cards_give_their_studies_costs(run, studies):
    parameters = FIXTURES / "run840.parameters"
    by_modex = total_cost(run("crossvar", FIXTURES / "run840.cards", parameters, parameters))
    assert by_modex == f"{column(studies['8.18.1'], 'MODEX (£)')[0]:.1f}"
    for name, cost in zip(("network5", "network3"), column(studies["8.18.5"], "Cost (£)"), strict=True):
        assert total_cost(run("crossvar", FIXTURES / f"{name}.cards")) == f"{cost:.1f}"
