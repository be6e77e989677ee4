"""The commands that take a SWMM model."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.design import Design
from ..model.errors import InputError
from .common import Files, audited, deliver, deliver_audit, design_outputs, progress_bar

if TYPE_CHECKING:
    from ..swmm.model import SwmmModel


def is_model(path: str) -> bool:
    """Whether a file's name is that of a SWMM model."""
    return Path(path).suffix.lower() == ".inp"


def design(args: Namespace) -> None:
    """`drainopt design MODEL.inp`."""
    model, files = _opened(args)
    with progress_bar("design") as progress:
        result = model.redesign(progress, runs=args.runs)
    deliver(_with_models_written(args, files, model, result), files, result)


def upgrade(args: Namespace) -> None:
    """`drainopt upgrade`."""
    if not is_model(args.scheme):
        raise InputError(f"{args.scheme}: expected a SWMM model, whose name ends in .inp")
    model, files = _opened(args)
    with progress_bar("upgrade") as progress:
        result = model.upgrade(progress, budget=args.budget, runs=args.runs)
    deliver(_with_models_written(args, files, model, result), files, result)


def check(args: Namespace) -> int:
    """`drainopt check MODEL.inp`."""
    model, files = _opened(args, args.result)
    result = audited(args.result, model.check)
    return deliver_audit(_with_models_written(args, files, model, result), files, result)


def _opened(args: Namespace, *inputs: str) -> tuple["SwmmModel", Files]:
    from ..swmm.files import references
    from ..swmm.model import SwmmModel
    from ..swmm.text import InputFile

    named = [reference.path for reference in references(InputFile.read(args.scheme))]
    files = design_outputs(args, [args.scheme, args.rules, *named, *inputs])
    return SwmmModel(args.scheme, args.rules), files


def _with_models_written(args: Namespace, files: Files, model: "SwmmModel", result: Design) -> Namespace:
    """Write each .inp, which is the user's own model and no export, and return the other outputs."""
    for path in filter(is_model, args.output):
        files.write(path, model.with_pipes(result, Path(path).parent))
    return Namespace(**vars(args) | {"output": [path for path in args.output if not is_model(path)]})
