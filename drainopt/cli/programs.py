"""The commands that run the 1981 programs. Each imports its own, to start quickly."""

from argparse import Namespace
from collections.abc import Callable

from legacy_formats.printer import Printer

from ..cards.deck import Deck, read_deck
from ..model.design import Design
from ..model.errors import InputError
from ..output.schedule import findings
from .common import (
    Files,
    deliver,
    design_outputs,
    listing,
    listing_file,
    make_folder,
    progress_bar,
    say,
    warn,
)


def mod(args: Namespace) -> None:
    """`drainopt mod`."""
    from ..mod import run_mod

    _design_deck(args, run_mod)


def dpo(args: Namespace) -> None:
    """`drainopt dpo`."""
    from ..dpo import run_dpo

    _design_deck(args, run_dpo)


def _design_deck(args: Namespace, program: Callable[[Deck, Printer], Design]) -> None:
    files, deck = design_outputs(args, [args.deck]), read_deck(args.deck)
    with listing(args, files) as printer:
        design = program(deck, printer)
    deliver(args, files, design)


def sort(args: Namespace) -> None:
    """`drainopt sort`."""
    from ..cards.network import read_cards, read_parameters
    from ..isdp.result import oddities
    from ..sort import run_sort

    files = Files(args, [args.cards, args.parameters], [args.output, listing_file(args)])
    with listing(args, files) as printer:
        made = run_sort(read_cards(args.cards), read_parameters(args.parameters), printer)
    if files.write(args.output, made.to_bytes()):
        say(args, f"Wrote {args.output}: {len(made.branches)} branches, {len(made.sets)} cross-drain sets")
    warn(oddities(made.scheme()), "note")


def tape(args: Namespace) -> None:
    """`drainopt tape`."""
    import textwrap

    from ..cards.tape import read_tape

    for number, record in enumerate(read_tape(args.tape).records(), 1):
        values = " ".join(f"{value:.10g}" for value in record.values)
        print(f"record {number}, {record.what}")
        print(
            textwrap.fill(
                values, 100, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
            )
        )


def modex(args: Namespace) -> None:
    """`drainopt modex`."""
    from ..cards.tape import read_tape
    from ..modex import run_modex

    files, network = design_outputs(args, [args.tape], args.punch), read_tape(args.tape)
    if network.sets and args.output:
        raise InputError(
            f"{args.tape}: has cross-drain sets, so MODEX gives cards and no design for -o; "
            "use --punch CARDS, or `drainopt crossvar` for the whole chain"
        )
    with listing(args, files) as printer, progress_bar("MODEX") as progress:
        result = run_modex(network, printer, progress)
    if isinstance(result, Design):
        deliver(args, files, result)
        warn(["the tape has no cross-drain sets, so no cards are punched"] * bool(args.punch), "note")
        return
    if args.punch:
        next_step = [f"Punched {args.punch}, for SORT"] * files.write(args.punch, result.cards.cards())
    else:
        next_step = ["Add --punch CARDS to keep the new network"]
    placed = findings(Design((), (), method="CROSSVAR", cross_drains=result.cross_drains))
    say(args, "\n".join([*placed, *next_step, f"Cost of the search: £{result.cost:.1f}"]))
    warn(result.notes, "note")


def crossvar(args: Namespace) -> None:
    """`drainopt crossvar`."""
    from pathlib import Path

    from ..cards.network import read_cards, read_parameters
    from ..crossvar import KEPT, PLACING, run_crossvar

    cards = read_cards(args.cards)
    first = read_parameters(args.first) if args.first else PLACING
    second = read_parameters(args.second) if args.second else None
    if args.keep:
        make_folder(args.keep)
    kept = [Path(args.keep, name) for name in KEPT] if args.keep else []
    files = design_outputs(args, [args.cards, args.first, args.second], *kept)

    def keep(name: str, content: str | bytes) -> None:
        files.write(Path(args.keep, name), content)

    with progress_bar("CROSSVAR") as progress:
        design = run_crossvar(cards, first, second, keep if args.keep else None, progress)
    deliver(args, files, design)
