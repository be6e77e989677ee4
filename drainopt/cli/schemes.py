"""The commands that take a scheme."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..core.errors import Infeasible, InputError
from ..core.result import Design
from ..design.optimise import optimise
from ..design.reader import SchemeFile
from .common import deliver, design_outputs, progress_bar, say, warn


def _is_swmm(path: str) -> bool:
    return Path(path).suffix.lower() == ".inp"


def design(args: Namespace) -> None:
    """`drainopt design`."""
    if _is_swmm(args.scheme):
        return _redesign(args)
    file = SchemeFile(args.scheme, args.rules)
    scheme, files = file.scheme(), design_outputs(args, file.inputs)
    with progress_bar("design") as progress:
        result = optimise(scheme, progress)
    return deliver(args, files, result)


def _redesign(args: Namespace) -> None:
    from ..design.swmm import SwmmModel

    model, files = SwmmModel(args.scheme, args.rules), design_outputs(args, [args.scheme, args.rules])
    try:
        with progress_bar("design") as progress:
            result = model.redesign(progress)
    except Infeasible:
        warn(model.assumptions, "note")
        raise
    for path in filter(_is_swmm, args.output):
        files.write(path, model.with_pipes(result))
    args.output = [path for path in args.output if not _is_swmm(path)]
    deliver(args, files, result)


def multicon(args: Namespace) -> None:
    """`drainopt multicon`."""
    from ..design.multicon import multicon as route
    from ..design.multicon.layout import layout_in

    file = SchemeFile(args.scheme, args.rules)
    layout, files = layout_in(file), design_outputs(args, file.inputs)
    with progress_bar("MULTICON") as progress:
        result = route(replace(layout, search_order=layout.search_order or args.search_order), progress)
    deliver(args, files, result)


def check(args: Namespace) -> int:
    """`drainopt check`."""
    from ..design.check import check as check_scheme
    from ..design.multicon.layout import check_layout, layout_in
    from ..design.swmm import SwmmModel
    from ..output.results import read_design

    audit: Callable[[Design], Design]
    if _is_swmm(args.scheme):
        audit, inputs = (
            partial(check_scheme, SwmmModel(args.scheme, args.rules).scheme),
            [args.scheme, args.rules],
        )
    else:
        file = SchemeFile(args.scheme, args.rules)
        audit = (
            partial(check_layout, layout_in(file)) if file.is_layout else partial(check_scheme, file.scheme())
        )
        inputs = file.inputs
    files = design_outputs(args, [*inputs, args.result])
    given = read_design(args.result)
    try:
        result = audit(given)
    except InputError as error:
        raise InputError(f"{args.result}: {error}") from None
    deliver(args, files, result, "breach")
    say(args, f"Breaches of the rules: {len(result.violations) or 'none'}")
    return int(bool(result.violations))
