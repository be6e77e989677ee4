"""Least-cost design of storm-water drains, after G. A. Walters's thesis (Liverpool, 1981).

The names in `__all__` are the public interface; docs/python.md shows them at work. Each is imported on
first use, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._public import *  # noqa: F403

__version__ = "1.0.0"
__all__ = [  # noqa: F405
    "Design",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("._public", __name__), name)


def __dir__() -> list[str]:
    return __all__
