"""What the commands share: guarded files, the listing, the progress bar and the printed result."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from legacy_formats.files import StrPath, cannot_write, write_file
from legacy_formats.printer import Printer

from ..model.design import Design
from ..model.errors import Infeasible, InputError
from ..model.types import Progress
from ..output.schedule import outside_limits, schedule

_CHOOSE_BRANCHES = ("CROSSVAR", "MULTICON", "the street layout search")


class Files:
    """A command's files. Outputs are vetted before any work is done, and none may be an input.

    One that then cannot be written loses no other: it is noted in `args.unwritten`, for `main` to report.
    """

    def __init__(
        self, args: Namespace, inputs: Iterable[StrPath | int | None], outputs: Iterable[StrPath | None]
    ) -> None:
        self._unwritten: list[InputError] = args.unwritten
        self._inputs = [path for path in inputs if path is not None and os.path.exists(path)]
        seen = set()
        for path in filter(None, outputs):
            self._vet(path)
            if (real := os.path.realpath(path)) in seen:
                raise InputError(f"{path}: is named for two outputs")
            seen.add(real)

    def write(self, path: StrPath, content: str | bytes) -> bool:
        """Write a whole file, and say whether that could be done."""
        with self.making(path):
            self._vet(path)
            write_file(path, content)
            return True
        return False

    @contextmanager
    def making(self, path: StrPath) -> Iterator[None]:
        """Work towards one file, whose failure is noted and ends the block."""
        try:
            yield
        except InputError as why:
            self._unwritten.append(why)
        except OSError as why:
            self._unwritten.append(cannot_write(path, why))

    def _vet(self, path: StrPath) -> None:
        if os.path.isfile(path) and any(
            os.path.samestat(os.stat(path), os.stat(source)) for source in self._inputs
        ):
            raise InputError(f"{path}: is an input, and will not be written over; choose another name")
        if os.path.isdir(path):
            raise InputError(f"{path}: is a folder; expected the name of a file")
        if not os.path.isdir(folder := os.path.dirname(path) or "."):
            raise InputError(f"{path}: cannot be written, as there is no folder {folder}")


def make_folder(path: StrPath) -> None:
    """Make a folder for outputs, and any above it, unless it is there already."""
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}") from None


def design_outputs(args: Namespace, inputs: Iterable[StrPath | None], *others: StrPath | None) -> Files:
    """The files of a command that designs."""
    for path in args.output:
        from ..api.writing import kind_of

        kind_of(path)
    return Files(args, inputs, [*args.output, listing_file(args), *others])


def listing_file(args: Namespace) -> str | None:
    """The file that takes the listing, if there is one."""
    name: str | None = getattr(args, "listing", None)
    return None if name == "-" else name


@contextmanager
def listing(args: Namespace, files: Files) -> Iterator[Printer]:
    """The printer. Its pages are kept even if the program stops, since they show how far it got."""
    printer = Printer(on=args.listing is not None)
    try:
        yield printer
    finally:
        if args.listing == "-":
            sys.stdout.write(printer.text)
        elif printer.on and printer.text:
            files.write(args.listing, printer.text)


def say(args: Namespace, text: str) -> None:
    """Print to stdout, unless the listing has it."""
    if getattr(args, "listing", None) != "-":
        print(text.rstrip("\n"))


def warn(messages: Iterable[object], label: str = "warning") -> None:
    """Print to stderr."""
    sys.stdout.flush()
    for message in messages:
        print(f"{label}: {message}", file=sys.stderr)


def deliver(
    args: Namespace, files: Files, design: Design, label: str = "warning", said: Sequence[str] = ()
) -> None:
    """Write a design's files, and print its schedule, its breaches, and the notes not yet `said`."""
    overlay = _overlay(design) if args.overlay else None
    for path in args.output:
        from ..api.writing import design_files

        with files.making(path):
            for name, content in design_files(design, path, overlay, args.draw, args.all_storms):
                if files.write(name, content) and os.path.basename(name) != os.path.basename(path):
                    more = "another storm is" if name.suffix.lower() == ".inp" else "more sheets are"
                    warn([f"{more} in {name}"], "note")
    if args.sheet:
        from ..output.calculations import calculation_section

        say(args, calculation_section(design).text() + " ")
    say(args, schedule(design))
    warn((note for note in design.notes if note not in said), "note")
    warn((breach.in_words(design.units) for breach in design.violations), label)


def audited(path: str | None, audit: Callable[[Design], Design], units: str = "si") -> Design:
    """The design in a result file, after `audit`. An error names the file."""
    from ..inputs.results import read_design

    if path is None:
        raise InputError("expected a RESULT to check, as -o result.json writes it")
    given = read_design(path, units)
    try:
        return audit(given)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def deliver_audit(args: Namespace, files: Files, design: Design) -> int:
    """`deliver`, and the exit code that says whether there is a breach."""
    deliver(args, files, design, "breach")
    say(args, f"Breaches of the rules: {len(design.violations) or 'none'}{outside_limits(design)}")
    return int(bool(design.violations))


def _overlay(design: Design) -> Design | None:
    """The 1981 design or the baseline if it is on the same branches, or else their conventional design."""
    from ..api.designing import conventional

    assert design.scheme
    if design.of_1981 and not design.scheme.cross_drains:
        return design.of_1981
    if design.simulation or (design.baseline and design.method not in _CHOOSE_BRANCHES):
        return design.baseline
    try:
        return conventional(design.scheme)
    except (Infeasible, InputError) as why:
        warn([f"there is no conventional design to overlay: {why}"], "note")
        return None


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on a terminal's stderr, which appears once a run has lasted half a second."""
    bars: list[Any] = []
    due = time.monotonic() + 0.5 if sys.stderr.isatty() else float("inf")

    def show(done: int, total: int) -> None:
        if not bars and time.monotonic() > due:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
            bars.append(
                tqdm(desc=title, total=total, initial=done, leave=False, miniters=0, bar_format=layout)
            )
        for bar in bars:
            bar.total = total
            bar.update(done - bar.n)

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()
