"""The commands and their arguments."""

from argparse import ArgumentParser

from .. import __version__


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
            outputs(sub, "the design: .json, .csv, .html, .svg, .png, .pdf or .inp")
            sub.add_argument(
                "--overlay", action="store_true", help="draw the baseline design on the long sections"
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

    sub = command("example", "examples", "list the examples, or copy one here")
    sub.add_argument("name", metavar="NAME", nargs="?")
    return parser
