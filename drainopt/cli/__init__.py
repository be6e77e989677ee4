"""The `drainopt` command: a thin layer that reads arguments, prints, and turns errors into exit codes."""

import codecs
import gc
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from legacy_formats.errors import InputWarning

from ..model.errors import Infeasible, InputError
from .parser import parse_arguments


def console() -> int:
    """`main`, as a process of its own. Starting and ending are much of a short run, so they are trimmed."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here needs BLAS's threads
    gc.set_threshold(100_000)
    code = main()
    gc.freeze()
    return code


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 if done, 1 for no feasible design or a breach, and 2 for bad input."""
    codecs.register_error("spelt out", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelt out")
    args = parse_arguments(argv)
    try:
        module, _, function = args.run.partition(":")
        command = getattr(import_module(module, __name__), function)
        with warnings.catch_warnings(action="once", category=InputWarning):
            warnings.showwarning = lambda message, *_, **__: print(f"note: {message}", file=sys.stderr)
            code: int | None = command(args)
        sys.stdout.flush()
    except Infeasible as why:
        return _fail(1, f"no feasible design: {why}")
    except InputError as why:
        return _fail(2, f"error: {_of_wrong_kind(args) or why}")
    except MemoryError:
        return _fail(2, "error: the job is too large for this machine's memory; use a coarser grid")
    except KeyboardInterrupt:
        return _fail(130, "interrupted")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as why:
        return _fail(2, f"error: {why}")
    return code or 0


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """ASCII for a sign that the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    signs = {"£": "GBP", "€": "EUR", "¥": "JPY", "§": "s.", "²": "2", "³": "3", "×": "x", "′": "'"}
    sign, after = error.object[error.start], error.object[error.start + 1 : error.start + 2]
    return signs.get(sign, "?") + " " * (sign in "£€¥" and after.isdigit()), error.start + 1


def _of_wrong_kind(args: Namespace) -> InputError | None:
    """A better error, if a 1981 command was given a file of another kind."""
    from ..opening import KINDS, kind_of_file, wrong_kind

    wanted = {name: name for name in ("deck", "cards", "tape", "parameters", "answers")}
    for argument, kind in (wanted | {"first": "parameters", "second": "parameters"}).items():
        if (path := getattr(args, argument, None)) and os.path.isfile(path):
            with suppress(InputError), warnings.catch_warnings(action="ignore"):
                found = kind_of_file(path, sure=True)
                if found not in (None, kind):
                    return wrong_kind(path, str(found), KINDS[kind][0])
    return None


def _fail(code: int, message: str) -> int:
    print(f"drainopt: {message}", file=sys.stderr)
    return code
