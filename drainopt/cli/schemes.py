"""The commands that take a scheme."""

from argparse import Namespace
from pathlib import Path

from ..core.errors import Infeasible, InputError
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
    from dataclasses import replace

    from ..design.multicon import multicon as route
    from ..design.multicon.layout import layout_in

    file = SchemeFile(args.scheme, args.rules)
    layout, files = layout_in(file), design_outputs(args, file.inputs)
    with progress_bar("MULTICON") as progress:
        result = route(replace(layout, search_order=layout.search_order or args.search_order), progress)
    deliver(args, files, result)


def check(args: Namespace) -> int:
    """`drainopt check`."""
    from ..design.check import check as audit
    from ..design.multicon.layout import check_layout, layout_in
    from ..design.swmm import SwmmModel
    from ..output.results import read_design

    file = None if _is_swmm(args.scheme) else SchemeFile(args.scheme, args.rules)
    layout = layout_in(file) if file and file.is_layout else None
    scheme = None if layout else file.scheme() if file else SwmmModel(args.scheme, args.rules).scheme
    files = design_outputs(args, [args.scheme, args.rules, args.result, *(file.inputs if file else ())])
    given = read_design(args.result)
    try:
        result = check_layout(layout, given) if layout else audit(scheme, given)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{args.result}: {error}") from None
    deliver(args, files, result, "breach")
    say(args, f"Breaches of the rules: {len(result.violations) or 'none'}")
    return int(bool(result.violations))
