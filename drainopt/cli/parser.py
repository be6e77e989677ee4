"""The commands and their arguments."""

import sys
from argparse import SUPPRESS, ArgumentParser, HelpFormatter, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Sequence
from functools import partial

from .. import __version__

Arguments = Callable[[ArgumentParser], None]

_COMMANDS: dict[str, tuple[str, str, Arguments]] = {}
"""Each command's module and summary, and the function that adds its arguments."""

_GROUPS = {
    "The 1981 programs": ("assemb", "mod", "dpo", "sort", "modex", "crossvar"),
    "The 1981 files, and the thesis": ("show", "tape", "convert", "thesis"),
    "Today's commands": ("design", "check", "upgrade", "layout", "multicon", "sweep", "example"),
}
"""How `drainopt --help` lists the commands."""

_EPILOG = """\
Start with `drainopt example`. For a command's arguments, add --help after it.
Exit codes: 0 done, 1 no feasible design or a breach, 2 bad input."""

_ANY_SCHEME = "a namelist, a table of branches, a SWMM .inp, a deck, cards or a tape"


def parse_arguments(argv: Sequence[str] | None) -> Namespace:
    """The arguments. A sweep's settings may follow its options, which argparse alone does not allow."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = build_parser(words[0] if words and words[0] in _COMMANDS else None)
    args, rest = parser.parse_known_args(words)
    if "settings" in args and not any(word.startswith("-") for word in rest):
        args.settings += rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


def build_parser(only: str | None = None) -> ArgumentParser:
    """The parser, of all commands or `only` one. Each sets `run` to its `module:function`."""
    unmeasured = partial(HelpFormatter, width=80)  # measuring the terminal takes 2 ms, and only help needs it
    parser = ArgumentParser(
        prog="drainopt",
        usage="drainopt [-h] [--version] COMMAND ...",
        description=_overview(),
        epilog=_EPILOG,
        formatter_class=unmeasured,
    )
    parser.add_argument("--version", action="version", version=f"drainopt {__version__}")
    # argparse can list the commands only as one group, so `_overview` lists them in its place.
    commands = parser.add_subparsers(prog="drainopt", metavar="COMMAND", required=True, help=SUPPRESS)
    for name in [only] if only else _COMMANDS:
        module, summary, add_arguments = _COMMANDS[name]
        description = summary[0].upper() + summary[1:] + "."
        sub = commands.add_parser(name, description=description, formatter_class=unmeasured)
        sub.set_defaults(run=f".{module}:{name}")
        add_arguments(sub)
        sub.add_argument(
            "-v",
            "--verbose",
            action="count",
            default=0,
            help="log what each search tries and why it is refused (twice for each branch and step)",
        )
        sub.formatter_class = HelpFormatter
    parser.formatter_class = RawDescriptionHelpFormatter
    return parser


def _overview() -> str:
    """The head of `drainopt --help`: what the program is, and its commands in their groups."""
    lines = ["Least-cost design of storm-water drains, after G. A. Walters (1981)."]
    for title, names in _GROUPS.items():
        lines += ["", f"{title}:"]
        for name in names:
            _, summary, _ = _COMMANDS[name]
            lines.append(f"  {name:10}{summary}")
    return "\n".join(lines)


def _command(name: str, module: str, summary: str) -> Callable[[Arguments], Arguments]:
    """Enter a command, above the function that adds its arguments."""

    def enter(add_arguments: Arguments) -> Arguments:
        _COMMANDS[name] = module, summary, add_arguments
        return add_arguments

    return enter


def _listing(sub: ArgumentParser) -> None:
    sub.add_argument("--listing", metavar="FILE", help="write the line-printer output (- for stdout)")


def _outputs(sub: ArgumentParser, what: str) -> None:
    sub.add_argument(
        "-o", "--output", metavar="FILE", action="append", default=[], help=f"also write {what} (repeatable)"
    )


def _design_outputs(sub: ArgumentParser) -> None:
    _outputs(sub, "the design as .json .csv .xlsx .html .svg .png .pdf .inp .gpkg .geojson .dxf .xml .nml")
    sub.add_argument(
        "--overlay", action="store_true", help="draw the conventional design on the long sections"
    )
    sub.add_argument(
        "--draw",
        choices=("all", "plan", "sections", "drawings"),
        default="all",
        help="what a picture or a PDF holds (default: all, which in a PDF is the whole report)",
    )
    sub.add_argument("--sheet", action="store_true", help="print the calculation sheet too")
    sub.add_argument(
        "--all-storms", action="store_true", help="beside a .inp, write one for every storm that was run"
    )


def _scheme(sub: ArgumentParser, kinds: str, metavar: str = "SCHEME") -> None:
    sub.add_argument("scheme", metavar=metavar, help=kinds)
    sub.add_argument("--rules", metavar="FILE", help="a namelist of further groups, such as &rain and &pipes")


def _model_options(sub: ArgumentParser) -> None:
    sub.add_argument(
        "--runs", metavar="N", type=int, help="the most runs of a SWMM model (default: up to 100)"
    )
    sub.add_argument(
        "--keep",
        metavar="NAME",
        action="append",
        default=[],
        help="leave a model's conduit as it is (repeatable; * and ? are wild)",
    )
    _model_brief(sub)


def _model_brief(sub: ArgumentParser) -> None:
    sub.add_argument(
        "--storm",
        metavar="OTHER.inp",
        action="append",
        default=[],
        help="the same model under other loads (repeatable)",
    )
    sub.add_argument(
        "--rain-factor", metavar="F", type=float, help="multiply a model's rain and inflow series"
    )
    sub.add_argument(
        "--freeboard",
        metavar="DEPTH",
        type=float,
        help="keep the water this far under a model's rims, in its units",
    )


@_command("assemb", "terminal", "make a deck from answers, at a terminal or from a pipe or a file")
def _assemb(sub: ArgumentParser) -> None:
    _listing(sub)
    source = sub.add_mutually_exclusive_group()
    source.add_argument("answers", metavar="ANSWERS", nargs="?", help="a file of 1981 answers to replay")
    source.add_argument("--resume", metavar="ANSWERS", help="take these saved answers, and ask for the rest")
    sub.add_argument("-o", "--output", metavar="DECK", required=True, help="the deck to write")
    sub.add_argument("--save", metavar="ANSWERS", help="also keep the answers in this file")


@_command("dpo", "programs", "design a deck, repeating until the flows settle")
@_command("mod", "programs", "design a deck in one pass")
def _on_a_deck(sub: ArgumentParser) -> None:
    _listing(sub)
    _design_outputs(sub)
    sub.add_argument("deck", metavar="DECK")


@_command("sort", "programs", "make a tape from network cards and parameter cards")
def _sort(sub: ArgumentParser) -> None:
    _listing(sub)
    sub.add_argument("cards", metavar="CARDS")
    sub.add_argument("parameters", metavar="PARAMETERS")
    sub.add_argument("-o", "--output", metavar="TAPE", required=True, help="the tape to write")


@_command("tape", "programs", "print a tape, record by record")
def _tape(sub: ArgumentParser) -> None:
    sub.add_argument("tape", metavar="TAPE")


@_command("modex", "programs", "place a tape's cross-drains, or design a tape without sets")
def _modex(sub: ArgumentParser) -> None:
    _listing(sub)
    _design_outputs(sub)
    sub.add_argument("tape", metavar="TAPE")
    sub.add_argument("--punch", metavar="CARDS", help="write the new network cards, if the tape has sets")


@_command("crossvar", "programs", "run the whole cross-drain chain on network cards")
def _crossvar(sub: ArgumentParser) -> None:
    _design_outputs(sub)
    sub.add_argument("cards", metavar="CARDS")
    for name, use in (("first", "placing the cross-drains"), ("second", "the final design")):
        sub.add_argument(name, metavar="PARAMETERS", nargs="?", help=f"for {use} (default: section 8.19)")
    sub.add_argument("--keep", metavar="FOLDER", help="keep the tapes, cards and listings in between")


@_command("show", "files_1981", "print a deck, cards or a tape with every value named")
def _show(sub: ArgumentParser) -> None:
    sub.add_argument("file", metavar="FILE")
    _outputs(sub, "the ground profiles: .svg, .png, .pdf or .html")


@_command("convert", "files_1981", "turn a deck, cards or a tape into a scheme, or a scheme into them")
def _convert(sub: ArgumentParser) -> None:
    sub.add_argument("file", metavar="FILE")
    sub.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        required=True,
        help="a .nml, .deck, .cards or .parameters to write (repeatable)",
    )
    sub.add_argument("--rules", metavar="FILE", help="a namelist of further groups")


@_command("thesis", "thesis", "rerun the thesis's tables beside their printed figures")
def _thesis(sub: ArgumentParser) -> None:
    sub.add_argument(
        "tables",
        metavar="TABLE",
        nargs="*",
        help="a study or a section, such as 7.1 or 7.14.3, or 'figure 7.15' (default: all but the slow fits)",
    )
    sub.add_argument(
        "--list", action="store_true", help="list the studies, and the networks that each runs on"
    )
    sub.add_argument(
        "--decks",
        metavar="FOLDER",
        help="write the decks and cards that were run, with a README.txt of their commands and costs",
    )
    sub.add_argument(
        "--network",
        metavar="[NAME=]FILE",
        action="append",
        default=[],
        help="run on your own deck or cards in place of a stand-in, such as network3=mine.deck (repeatable)",
    )
    sub.add_argument(
        "--stand-ins", metavar="N", type=int, default=1, help="try each claim on N networks that fit the text"
    )
    _outputs(sub, "the comparison: .csv, .json or .html")


@_command("design", "schemes", "find the cheapest design that keeps every rule")
def _design(sub: ArgumentParser) -> None:
    _design_outputs(sub)
    _scheme(sub, _ANY_SCHEME)
    _model_options(sub)


@_command("upgrade", "models", "enlarge the fewest pipes that stop a model's flooding")
def _upgrade(sub: ArgumentParser) -> None:
    _design_outputs(sub)
    _scheme(sub, "a SWMM .inp", "MODEL")
    sub.add_argument("--budget", metavar="COST", type=float, help="remove the most flooding for this money")
    _model_options(sub)


@_command("multicon", "schemes", "join sources to one main drain, choosing the junctions")
def _multicon(sub: ArgumentParser) -> None:
    _design_outputs(sub)
    _scheme(sub, "a namelist")
    sub.add_argument("--search-order", action="store_true", help="choose the order of connection too")


@_command("layout", "schemes", "choose which way each street drains, and design it")
def _layout(sub: ArgumentParser) -> None:
    _design_outputs(sub)
    _scheme(sub, "a namelist")
    sub.add_argument("--seed", metavar="N", type=int, help="for the search's random steps (default: 0)")
    sub.add_argument(
        "--leave-out-stranded", action="store_true", help="design the streets that have a way to an outfall"
    )
    sub.add_argument(
        "--propose-outfalls",
        action="store_true",
        help="add the fewest outfalls that are needed, and list them",
    )


@_command("sweep", "sweep", "redesign a scheme over values of its keys")
def _sweep(sub: ArgumentParser) -> None:
    _scheme(sub, "a namelist, a table, a deck, cards or a tape")
    sub.add_argument(
        "settings", metavar="KEY=V1,V2,...", nargs="*", help="KEY is key, group.key or group.NAME.key"
    )
    sub.add_argument(
        "--regret", action="store_true", help="design under each cost model and price under the others"
    )
    sub.add_argument("--jobs", metavar="N", type=int, help="processes to use (default: one for each core)")
    _outputs(sub, "the table or plot: .csv, .json, .html, .svg, .png or .pdf")


@_command("check", "schemes", "audit and price a design made anywhere")
def _check(sub: ArgumentParser) -> None:
    _design_outputs(sub)
    _scheme(sub, _ANY_SCHEME)
    sub.add_argument(
        "result",
        metavar="RESULT",
        nargs="?",
        help="a design's .json, .csv or .xlsx (default: the scheme's own pipes)",
    )
    _model_brief(sub)


@_command("example", "examples", "list the examples, or copy one here")
def _example(sub: ArgumentParser) -> None:
    sub.add_argument("name", metavar="NAME", nargs="?")
