"""The commands and their arguments."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from .. import __version__


def parse_arguments(argv: Sequence[str] | None) -> Namespace:
    """The arguments. A sweep's settings may follow its options, which argparse alone does not allow."""
    parser = build_parser()
    args, rest = parser.parse_known_args(argv)
    if "settings" in args and not any(word.startswith("-") for word in rest):
        args.settings += rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


def build_parser() -> ArgumentParser:
    """The parser. Each command sets `run` to the `module:function` that carries it out."""
    parser = ArgumentParser(
        prog="drainopt",
        description="Least-cost design of storm-water drains, after G. A. Walters (1981).",
        epilog="Start with `drainopt example`. Exit codes: 0 done, 1 infeasible or a breach, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"drainopt {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        name: str, module: str, summary: str, *, listing: bool = False, designs: bool = False
    ) -> ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        sub.set_defaults(run=f".{module}:{name}")
        if listing:
            sub.add_argument("--listing", metavar="FILE", help="write the line-printer output (- for stdout)")
        if designs:
            outputs(
                sub,
                "the design as .json .csv .xlsx .html .svg .png .pdf .inp .gpkg .geojson .dxf .nml",
            )
            sub.add_argument(
                "--overlay", action="store_true", help="draw the conventional design on the long sections"
            )
            sub.add_argument(
                "--draw", choices=("all", "plan", "sections"), default="all", help="what a picture holds"
            )
        return sub

    def outputs(sub: ArgumentParser, what: str) -> None:
        sub.add_argument(
            "-o",
            "--output",
            metavar="FILE",
            action="append",
            default=[],
            help=f"also write {what} (repeatable)",
        )

    sub = command(
        "assemb", "terminal", "make a deck from answers, at a terminal or from a pipe or a file", listing=True
    )
    source = sub.add_mutually_exclusive_group()
    source.add_argument("answers", metavar="ANSWERS", nargs="?", help="a file of 1981 answers to replay")
    source.add_argument("--resume", metavar="ANSWERS", help="take these saved answers, and ask for the rest")
    sub.add_argument("-o", "--output", metavar="DECK", required=True, help="the deck to write")
    sub.add_argument("--save", metavar="ANSWERS", help="also keep the answers in this file")

    for name, summary in (
        ("mod", "design a deck in one pass"),
        ("dpo", "design a deck, repeating until the flows settle"),
    ):
        command(name, "programs", summary, listing=True, designs=True).add_argument("deck", metavar="DECK")

    sub = command("sort", "programs", "make a tape from network cards and parameter cards", listing=True)
    sub.add_argument("cards", metavar="CARDS")
    sub.add_argument("parameters", metavar="PARAMETERS")
    sub.add_argument("-o", "--output", metavar="TAPE", required=True, help="the tape to write")

    command("tape", "programs", "print a tape, record by record").add_argument("tape", metavar="TAPE")

    sub = command(
        "modex",
        "programs",
        "place a tape's cross-drains, or design a tape without sets",
        listing=True,
        designs=True,
    )
    sub.add_argument("tape", metavar="TAPE")
    sub.add_argument("--punch", metavar="CARDS", help="write the new network cards, if the tape has sets")

    sub = command("crossvar", "programs", "run the whole cross-drain chain on network cards", designs=True)
    sub.add_argument("cards", metavar="CARDS")
    sub.add_argument(
        "first", metavar="PARAMETERS", nargs="?", help="for placing the cross-drains (default: section 8.19)"
    )
    sub.add_argument(
        "second", metavar="PARAMETERS", nargs="?", help="for the final design (default: section 8.19)"
    )
    sub.add_argument("--keep", metavar="FOLDER", help="keep the tapes, cards and listings in between")

    sub = command("show", "files_1981", "print a deck, cards or a tape with every value named")
    sub.add_argument("file", metavar="FILE")
    outputs(sub, "the ground profiles: .svg, .png, .pdf or .html")

    sub = command(
        "convert", "files_1981", "turn a deck, cards or a tape into a scheme, or a scheme into them"
    )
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

    sub = command("thesis", "studies", "rerun the thesis's tables beside their printed figures")
    sub.add_argument("tables", metavar="TABLE", nargs="*", help="such as 7.1; all of them if none is given")
    sub.add_argument("--list", action="store_true", help="list the tables")
    sub.add_argument(
        "--stand-ins", metavar="N", type=int, default=1, help="try each claim on N networks that fit the text"
    )
    outputs(sub, "the comparison: .csv, .json or .html")

    def on_scheme(name: str, module: str, summary: str, kinds: str) -> ArgumentParser:
        sub = command(name, module, summary, designs=module != "studies")
        sub.add_argument("scheme", metavar="MODEL" if module == "models" else "SCHEME", help=kinds)
        sub.add_argument(
            "--rules", metavar="FILE", help="a namelist of further groups, such as &rain and &pipes"
        )
        return sub

    any_scheme = "a namelist, a table of branches, a SWMM .inp, a deck, cards or a tape"
    design = on_scheme("design", "schemes", "find the cheapest design that keeps every rule", any_scheme)
    sub = on_scheme(
        "upgrade", "models", "enlarge the fewest pipes that stop a model's flooding", "a SWMM .inp"
    )
    sub.add_argument("--budget", metavar="COST", type=float, help="remove the most flooding for this money")
    for each in (design, sub):
        each.add_argument(
            "--runs", metavar="N", type=int, help="the most runs of a SWMM model (default: up to 100)"
        )

    sub = on_scheme(
        "multicon", "schemes", "join sources to one main drain, choosing the junctions", "a namelist"
    )
    sub.add_argument("--search-order", action="store_true", help="choose the order of connection too")

    sub = on_scheme("layout", "schemes", "choose which way each street drains, and design it", "a namelist")
    sub.add_argument("--seed", metavar="N", type=int, help="for the search's random steps (default: 0)")
    sub.add_argument(
        "--leave-out-stranded", action="store_true", help="design the streets that have a way to an outfall"
    )

    sub = on_scheme(
        "sweep",
        "studies",
        "redesign a scheme over values of its keys",
        "a namelist, a table, a deck, cards or a tape",
    )
    sub.add_argument(
        "settings", metavar="KEY=V1,V2,...", nargs="*", help="KEY is key, group.key or group.NAME.key"
    )
    sub.add_argument(
        "--regret", action="store_true", help="design under each cost model and price under the others"
    )
    sub.add_argument("--jobs", metavar="N", type=int, help="processes to use (default: one for each core)")
    outputs(sub, "the table or plot: .csv, .json, .html, .svg, .png or .pdf")

    sub = on_scheme("check", "schemes", "audit and price a design made anywhere", any_scheme)
    sub.add_argument("result", metavar="RESULT", help="a design's .json or .csv")

    sub = command("example", "examples", "list the examples, or copy one here")
    sub.add_argument("name", metavar="NAME", nargs="?")
    return parser
