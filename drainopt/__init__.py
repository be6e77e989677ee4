"""Least-cost design of storm-water drains, after G. A. Walters's thesis (Liverpool, 1981).

The names in `__all__` are the public interface; docs/python.md shows them at work. They are imported on
first use, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api.public import *  # noqa: F403

__version__ = "1.0.0"
__all__ = [  # noqa: F405
    "Bore",
    "Branch",
    "ColebrookWhite",
    "Costs",
    "CrossDrains",
    "Deck",
    "Design",
    "FARRAR",
    "FlowLimit",
    "LiftStation",
    "LiftStations",
    "Ground",
    "Hydraulics",
    "Infeasible",
    "InputError",
    "Layout",
    "MEREDITH",
    "Manhole",
    "Manholes",
    "Manning",
    "NetworkCards",
    "Obstruction",
    "Parameters",
    "Pipe",
    "PipeClass",
    "Placement",
    "Rain",
    "Scheme",
    "Source",
    "Storage",
    "Storm",
    "SwmmModel",
    "THESIS",
    "Tape",
    "Terrain",
    "Violation",
    "WILSON",
    "assemble",
    "banded_rates",
    "check",
    "check_layout",
    "conventional",
    "convert",
    "cross_drain_cost",
    "dddp",
    "design_streets",
    "fibonacci_search",
    "multicon",
    "optimise",
    "polytope_search",
    "read_cards",
    "read_deck",
    "read_design",
    "read_layout",
    "read_parameters",
    "read_scheme",
    "read_streets",
    "read_tape",
    "regret",
    "run_crossvar",
    "run_dpo",
    "run_mod",
    "run_modex",
    "run_sort",
    "run_thesis",
    "schedule",
    "sweep",
    "write_design",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api.public", __name__), name)


def __dir__() -> list[str]:
    return __all__
