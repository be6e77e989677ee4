"""`drainopt thesis`."""

import os
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ..api.opening import kind_of_file, wrong_kind
from ..api.writing import drawn, kind_of
from ..cards.deck import Deck, read_deck
from ..cards.network import NetworkCards, read_cards
from ..model.design import FORMAT
from ..model.errors import InputError
from ..output.data import to_json
from ..output.sections import Section
from ..output.table import Column, Table, as_csv
from ..thesis import run_selection
from ..thesis.catalogue import ALL, studies_named
from ..thesis.deck_folder import README, README_TITLE, deck_folder
from ..thesis.own_networks import main_network
from ..thesis.selection import select
from ..thesis.study import Study, reconstructions, summary
from .common import Files, make_folder, progress_bar, warn

_KINDS = (".csv", ".json", ".html")


def thesis(args: Namespace) -> int:
    """`drainopt thesis`. The exit code is 1 if a study found no design at all."""
    if args.list:
        rows = [(key, entry.title, " ".join(entry.networks)) for key, entry in ALL.items()]
        print(Table([Column("Study"), Column("What it is"), Column("Networks")], rows).text())
        return 0

    # Everything is vetted before the work, which can take minutes.
    kinds = [kind_of(path, _KINDS) for path in args.output]
    own = _read_own_networks(args.network, args.tables)
    selection = select(args.tables, args.stand_ins, own)
    if args.decks:
        _make_deck_folder(Path(args.decks))
    files = Files(args, [network.source for network in own.values()], args.output)

    with progress_bar("thesis") as progress:
        studies = run_selection(selection, progress, workers=None)
    skipped = _skipped_section(selection.skipped)
    for path, kind in zip(args.output, kinds, strict=True):
        with files.making(path):
            files.write(path, _as_file(studies, kind, skipped))

    sections = [study.section() for study in studies]
    if len(studies) > 1:
        sections.append(summary(studies))
    print("\n".join(section.text() for section in [*sections, *skipped]), end="")
    if any(study.charts for study in studies) and ".html" not in kinds:
        print("\nTo see the plots, add `-o FILE.html`.")
    if args.decks:
        _write_decks(studies, Path(args.decks), files)

    without_design = [study.key for study in studies if study.record.found_no_design]
    warn([f"no run of study {key} found a design; its notes say why" for key in without_design])
    return 1 if without_design else 0


def _read_own_networks(arguments: Sequence[str], references: Sequence[str]) -> dict[str, Deck | NetworkCards]:
    """The files of `--network [NAME=]FILE`, by name."""
    networks: dict[str, Deck | NetworkCards] = {}
    for argument in arguments:
        name, has_name, path = argument.partition("=")
        if not has_name or os.path.exists(argument):
            name, path = main_network(studies_named(references)), argument
        name = name.lower()
        if name in networks:
            raise InputError(
                f"{path}: {networks[name].source} stands for {name} already; give each NAME=FILE once"
            )
        networks[name] = _read_network(path)
    return networks


def _read_network(path: str) -> Deck | NetworkCards:
    wanted = "a deck or network cards"
    kind = kind_of_file(path)
    if kind is None:
        raise InputError(f"{path}: expected {wanted}, but it does not start as either does")
    if kind == "deck":
        return read_deck(path)
    if kind == "cards":
        return read_cards(path)
    raise wrong_kind(path, kind, wanted)


def _make_deck_folder(folder: Path) -> None:
    """Make the folder, unless it has a README.txt of the user's own, which would be lost."""
    make_folder(folder)
    readme = folder / README
    if readme.exists() and not (readme.is_file() and readme.read_bytes().startswith(README_TITLE.encode())):
        raise InputError(f"{readme}: is here already, and --decks did not write it; choose another folder")


def _write_decks(studies: Sequence[Study], folder: Path, files: Files) -> None:
    written = []
    for name, text in deck_folder(studies).items():
        was_written = files.write(folder / name, text)
        if was_written:
            written.append(name)
    if README in written:
        print(
            f"\nWrote {len(written)} files in {folder}. {README} gives the command and the cost of each run."
        )


def _skipped_section(skipped: dict[str, str]) -> list[Section]:
    """The studies that were not run, grouped by the reason. There is no section if none was skipped."""
    keys_by_reason: dict[str, list[str]] = {}
    for key, reason in skipped.items():
        keys_by_reason.setdefault(reason, []).append(key)
    lines = [f"Skipped {', '.join(keys)}: {reason}." for reason, keys in keys_by_reason.items()]
    return [Section("Studies that were skipped", closing=lines)] if lines else []


def _as_file(studies: Sequence[Study], kind: str, skipped: list[Section]) -> str | bytes:
    if kind == ".csv":
        cells = (cell for study in studies for cell in study.cells())
        return as_csv(["study", "table", "row", "column", "value"], cells)
    if kind == ".json":
        return to_json({"format": FORMAT, "studies": [_as_data(study) for study in studies]})
    sections = [summary(studies), *(study.section() for study in studies), *skipped, reconstructions(studies)]
    return drawn("The thesis's figures beside today's runs", sections, kind)


def _as_data(study: Study) -> dict[str, object]:
    return {
        "key": study.key,
        "reconstructions": study.networks,
        "own_networks": study.own_networks,
        **study.section().data(),
        "claims": [asdict(claim) for claim in study.claims],
        "findings": list(study.findings),
    }
