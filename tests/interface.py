"""The public names with their signatures, and the commands with their flags, a line each.

`python -m tests.interface` adds what is new to tests/interface.txt. No line is ever taken out of that file.
"""

import argparse
import dataclasses
import inspect
from pathlib import Path

import drainopt
import legacy_formats
from drainopt.cli.parser import build_parser

RELEASED = Path(__file__).with_name("interface.txt")


def parameters(name, function):
    """Each parameter with its place, or `keyword`, and its default if that is a plain value."""
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        plain = isinstance(p.default, int | float | str | tuple | None)
        default = "required" if p.default is p.empty else f"= {p.default!r}" if plain else "optional"
        where = place if p.kind is p.POSITIONAL_OR_KEYWORD else p.kind.description
        yield f"{name}({where}: {p.name}) {default}"


def names():
    for package in (drainopt, legacy_formats):
        for short in package.__all__:
            name, thing = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            if inspect.isfunction(thing) or (inspect.isclass(thing) and thing is not drainopt.InputError):
                yield from parameters(name, thing)
            if inspect.isclass(thing):
                yield from members(name, thing)


def members(name, kind):
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    own = {key for base in kind.__mro__ if base.__module__ != "builtins" for key in vars(base)}
    for key in sorted(key for key in own | fields if not key.startswith("_")):
        yield f"{name}.{key}"
        if key not in fields and inspect.isfunction(method := getattr(kind, key)):
            yield from parameters(f"{name}.{key}", method)


def commands():
    (group,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in group.choices.items():
        for place, action in enumerate(a for a in parser._actions if not a.option_strings):
            need = "required" if action.nargs is None else "optional"
            yield f"drainopt {command} argument {place}: {action.dest} {need}"
        for action in parser._actions:
            for flag in action.option_strings:
                values = action.choices or ["" if action.nargs == 0 else "VALUE"]
                yield from (
                    f"drainopt {command} {flag} {value} {'required' * action.required}".strip()
                    for value in values
                )


def interface():
    return [*names(), *commands()]


if __name__ == "__main__":
    lines = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("".join(f"{line}\n" for line in dict.fromkeys([*lines, *interface()])))
