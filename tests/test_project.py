"""The manual, the examples, and the shape of the code."""

import ast
import pkgutil
import re
import shlex
import subprocess
import sys
from itertools import dropwhile
from pathlib import Path

import pytest

import drainopt
from drainopt.api.examples import examples
from drainopt.cli.parser import build_parser

from . import interface
from .fortran import FIXTURES

ROOT = FIXTURES.parent
PAGES = [ROOT / "README.md", ROOT / "ORIGINAL_LISTINGS.md", *sorted((ROOT / "docs").glob("*.md"))]
ORDER = [
    "model",
    "rules arrays",
    "search isdp cards inputs",
    "output assemb dpo mod sort modex terrain",
    "swmm crossvar",
    "storms renewal conversion",
    "layout",
    "api",
    "thesis",
    "cli",
]
SLOW = re.compile(r" (meadow|orchard|sources|village|plan)\.")
LAYERS = {name: rank for rank, names in enumerate(ORDER) for name in names.split()}


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks_of(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.M | re.S)


def still_to_run(commands, pages):
    """`commands`, less any at the end that one of `pages` runs on a slow example with the same arguments."""
    blocks = (block for page in pages for kind, block in blocks_of(page) if kind == "sh")
    others = [shlex.split(line) for block in blocks for line in block.splitlines() if SLOW.search(line)]

    def is_run_there(command):
        words = shlex.split(command)
        return any(other[:3] == words[:3] and set(words) <= set(other) for other in others)

    return list(dropwhile(is_run_there, reversed(commands)))[::-1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_runs_and_its_links_lead_somewhere(run, page):
    text, out, names = text_of(page), "", {}
    later = PAGES[PAGES.index(page) + 1 :]
    for kind, block in blocks_of(page):
        if kind == "sh":
            results = [run(*shlex.split(line)[1:]) for line in still_to_run(block.splitlines(), later)]
            assert [ran.code for ran in results] == [0] * len(results), block
            out = "".join(ran.out for ran in results)
        elif kind == "text":
            assert all(part in out for part in block.split("...\n")), block
        elif kind == "python":
            exec(block, names)
        elif kind in ("deck", "namelist"):
            Path(kind).write_text(block)
            assert run("mod" if kind == "deck" else "design", kind).code == 0
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(page.parent / target), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("name", examples())
def test_each_example_does_as_it_says(run, name):
    assert name in run("example").out
    assert run("example", name).code == 0
    for command in still_to_run(examples()[name].run, PAGES):
        assert run(*shlex.split(command)[1:]).code == 0


def test_an_example_never_replaces_a_users_file(run):
    Path("lane.csv").write_text("mine")
    assert run("example", "lane").code == 2
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("lane.csv", "mine")]


def test_every_fixture_is_an_example():
    assert {path.name for path in FIXTURES.iterdir()} == {"index.toml"}.union(
        *(e.files for e in examples().values())
    )


def test_every_function_that_the_listings_page_names_exists():
    names = re.findall(r"`(drainopt\.[\w.]+)`", text_of("ORIGINAL_LISTINGS.md"))
    assert len(names) > 45
    assert all(callable(pkgutil.resolve_name(name)) for name in names)


def test_each_routine_has_its_page_and_a_test_that_exists():
    table = text_of("ORIGINAL_LISTINGS.md").split("| Test that holds it |\n")[1].split("\n\n")[0]
    rows = table.splitlines()[1:]
    assert len(rows) > 30
    for row in rows:
        _, _, page, _, test, _ = row.split("|")
        assert re.match(r" [A-Z]+ 2\d\d", page)
        path, name = test.strip(" `").split("::")
        assert f"def {name}(" in text_of(path)


def test_the_help_lists_every_command_once_with_the_1981_programs_apart():
    parser = build_parser()
    groups = dict(re.findall(r"^(\S.*):\n((?:  \w.*\n)+)", parser.format_help(), re.M))
    listed = {title: [line.split()[0] for line in lines.splitlines()] for title, lines in groups.items()}
    assert listed["The 1981 programs"] == ["assemb", "mod", "dpo", "sort", "modex", "crossvar"]
    assert "design" in listed["Today's commands"]
    commands = {line.split()[1] for line in interface.commands()}
    assert sorted(name for names in listed.values() for name in names) == sorted(commands)


def test_every_public_name_exists_and_is_documented():
    for name in drainopt.__all__:
        assert getattr(drainopt, name).__doc__
        assert f"`{name}`" in text_of("docs/python.md")


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(text_of(path))):
        if isinstance(node, ast.ImportFrom):
            base = [
                *(package[: len(package) - node.level + 1] if node.level else ()),
                *filter(None, (node.module or "").split(".")),
            ]
            yield from ((*base, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)


def test_imports_run_one_way():
    assert not [
        name
        for path in (ROOT / "legacy_formats").glob("*.py")
        for name in imports(path)
        if name[0] == "drainopt"
    ]
    for path in (ROOT / "drainopt").rglob("*.py"):
        own = path.relative_to(ROOT / "drainopt").parts[0].removesuffix(".py")
        used = {name[1] for name in imports(path) if name[0] == "drainopt"} - {own, "__version__"}
        is_front = own.startswith("_") or path.name == "public.py"
        assert is_front or all(LAYERS[other] < LAYERS[own] for other in used), path


def test_the_1981_programs_are_the_only_loose_modules():
    loose = {path.stem for path in (ROOT / "drainopt").glob("[!_]*.py")}
    assert loose == {"dpo", "mod", "sort", "crossvar"}  # ASSEMB and MODEX have a folder each


def test_only_one_folder_imports_the_engine():
    users = {
        path.parent.name
        for path in (ROOT / "drainopt").rglob("*.py")
        for name in imports(path)
        if name[0] == "swmm"
    }
    assert users == {"swmm"}


def test_mod_imports_nothing_that_it_does_not_use():
    command = [sys.executable, "-X", "importtime", "-m", "drainopt", "mod", FIXTURES / "run840.deck"]
    loaded = subprocess.run(command, capture_output=True, check=True).stderr.decode()
    assert "numpy" in loaded
    assert not re.search(r"matplotlib|scipy|f90nml|jinja2|tqdm|logging|json|shutil|pathlib", loaded)
    assert not re.search(r"drainopt\.(search|swmm|inputs|layout|thesis|modex|model\.storms)", loaded)
