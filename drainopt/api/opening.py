"""Opening any file that describes a network: its kind by content, and the scheme that it stands for."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from legacy_formats.errors import Taken
from legacy_formats.files import StrPath, card_images, decode, read_bytes
from legacy_formats.free import parse_number
from legacy_formats.namelist import parse_namelist

from ..arrays.tape_records import MOST_SIZES
from ..assemb import assemble, replay
from ..cards.deck import parse_deck, read_deck
from ..cards.network import Parameters, parse_cards, parse_parameters, read_cards
from ..cards.sets import check_sets
from ..cards.tape import read_tape
from ..crossvar import finish_chain, run_crossvar
from ..inputs.own_network.reading import LANDXML
from ..inputs.schemes import Namelist, SchemeFile
from ..inputs.sheets import is_workbook
from ..mod import run_mod
from ..model.design import Design
from ..model.errors import Infeasible, InputError
from ..model.ground import Ground
from ..model.scheme import Scheme
from ..modex import Placement, run_modex
from ..output.namelist import scheme_text
from ..sort import make_tape

KINDS = {
    "deck": ("a deck", "`drainopt mod` or `dpo`"),
    "cards": ("network cards", "`drainopt sort` or `crossvar`"),
    "tape": ("a tape", "`drainopt modex`"),
    "parameters": ("parameter cards", "`drainopt sort` or `crossvar`, after the network cards,"),
    "answers": ("ASSEMB's answers", "`drainopt assemb`"),
    "scheme": ("a scheme", "`drainopt design`"),
    "model": ("a SWMM model", "`drainopt design` or `upgrade`"),
    "result": ("a result", "`drainopt check`, after its scheme,"),
}
"""Each kind of file in words, and the commands that read it."""

NETWORKS_1981 = ("deck", "cards", "tape")
_TAPE_START = (8 * (5 + MOST_SIZES)).to_bytes(4, "little")
_CLEAR_LEAD = 4
"""By so many values one reader must outlast the rest, as the wrong one often takes a few by chance."""

_MARKS = {"scheme": r"^\s*[&$][a-z]", "model": r"^\s*\[[a-z]+\]", "result": r'\A\s*\{\s*"'}


def kind_of_file(path: StrPath, sure: bool = False) -> str | None:
    """A key of `KINDS`, by content. Unless it has to be `sure`, a damaged file goes by how it starts."""
    data = read_bytes(path)
    if data.startswith(_TAPE_START):
        return "tape"
    try:
        text = decode(data, str(path))
    except InputError:
        return None
    if Path(path).suffix.lower() in (".csv", ".tsv"):  # a table's title may look like anything
        return None
    for kind, mark in _MARKS.items():
        if re.search(mark, text, re.MULTILINE | re.IGNORECASE):
            return kind
    readers: dict[str, Callable[[str], object]] = {
        "deck": parse_deck,
        "cards": parse_cards,
        "parameters": parse_parameters,
        "answers": assemble,
    }
    for kind, reader in readers.items():
        with suppress(InputError):
            reader(text)
            return kind
    first = "".join(card_images(text)[:1])[:72]
    if re.fullmatch(r" +\w+ +\w+ *", first):
        return None if sure else "deck"
    starts_as_cards = bool(re.match(r" *\d( +\D.*| *)$", first))
    if not starts_as_cards and parse_number(first.strip()) is None:
        return None
    taken = {
        "cards": _values_taken(parse_cards, text) if starts_as_cards else 0,
        "answers": _values_taken(replay, text),
        "parameters": _values_taken(parse_parameters, text),
    }
    kind, next_best = sorted(taken, key=lambda kind: -taken[kind])[:2]
    if taken[kind] - taken[next_best] >= _CLEAR_LEAD:
        return kind
    return kind if starts_as_cards and not sure else None


def _values_taken(reader: Callable[[str, str, list[Taken]], object], text: str) -> int:
    """How far a reader of free-format cards gets. All three kinds start with a number to a card."""
    log: list[Taken] = []
    with suppress(InputError):
        reader(text, "", log)
    return len(log)


def wrong_kind(path: StrPath, kind: str, wanted: str) -> InputError:
    """The error for a file of one kind where another is wanted."""
    what, readers = KINDS[kind]
    others = "; `design`, `show` and `convert` read it too" * (kind in NETWORKS_1981)
    return InputError(f"{path}: holds {what}, where {wanted} should be; {readers} reads it{others}")


def scheme_1981(path: StrPath, kind: str) -> Scheme:
    """The network of a deck, cards or a tape. Cards take SORT's default rain and spacings."""
    if kind == "cards":
        tape = make_tape(read_cards(path), Parameters(step=1e9))
        try:
            scheme = tape.scheme()
        except InputError:
            check_sets(tape)  # which puts the fault in the cards' own terms
            raise
    else:
        scheme = (read_deck(path) if kind == "deck" else read_tape(path)).scheme()
    branches = []
    for branch in scheme.branches:
        points = {0.0: branch.ground.level[0]} | dict(
            zip(branch.ground.distance, branch.ground.level, strict=True)
        )
        ground = Ground(list(points), list(points.values()))
        branches.append(replace(branch, ground=ground if kind == "deck" else ground.simplified(1e-9)))
    return replace(scheme, branches=branches)


def open_scheme(path: Namelist, rules: Namelist | None = None) -> SchemeFile:
    """A namelist, a table, or a 1981 network as the namelist that it stands for."""
    if isinstance(path, Mapping) or is_workbook(path) or Path(path).suffix.lower() in LANDXML:
        return SchemeFile(path, rules)
    kind = kind_of_file(path)
    if kind in NETWORKS_1981:
        groups = parse_namelist(scheme_text(scheme_1981(path, str(kind))), f"{path} as a scheme")
        return SchemeFile(path, rules, groups)
    if kind not in (None, "scheme"):
        raise wrong_kind(path, str(kind), "a scheme")
    return SchemeFile(path, rules)


def read_scheme(path: Namelist, rules: Namelist | None = None) -> Scheme:
    """Read a scheme from a namelist, tables, LandXML, a deck, cards or a tape.

    `rules` is a further namelist, whose keys replace those of a 1981 file. Either may be an
    `f90nml.Namelist` in place of a file.
    """
    return open_scheme(path, rules).scheme()


def with_1981_design(design: Design, path: StrPath) -> Design:
    """`design` beside what the 1981 programs make of the same file, if it is one of theirs."""

    def from_tape() -> Design:
        result = run_modex(tape := read_tape(path))
        return finish_chain(tape, result) if isinstance(result, Placement) else result

    programs: dict[str | None, Callable[[], Design]] = {
        "deck": lambda: run_mod(read_deck(path)),
        "cards": lambda: run_crossvar(read_cards(path)),
        "tape": from_tape,
    }
    try:
        return replace(design, of_1981=programs.get(kind_of_file(path), lambda: None)())
    except (Infeasible, InputError) as why:
        return replace(design, notes=(*design.notes, f"the 1981 programs give no design: {why}"))
