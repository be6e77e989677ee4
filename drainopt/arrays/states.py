"""The states of the 1981 search, and how many a branch may have."""

from typing import NamedTuple

from ..model.errors import InputError

MOST_STATES = 50_000_000
"""The most states on one branch. Each takes 24 bytes."""

MOST_LINKS = 20_000_000_000
"""The most (state, upstream manhole) pairs on one branch: a quarter of an hour's work, or so."""


class State(NamedTuple):
    """A possible manhole, a pipe zone and a level, each counted from 0. Level 0 is the highest."""

    position: int
    zone: int
    level: int


def refuse_if_too_large(source: str, positions: int, reach: int, zones: int, levels: int) -> None:
    """Refuse a branch that is past `MOST_STATES` or `MOST_LINKS`."""
    states = positions * zones * levels
    if states > MOST_STATES or states * (reach + levels // 20) > MOST_LINKS:
        raise InputError(
            f"{source}: {positions:,} possible manholes with {zones} pipe zones and {levels:,} levels is "
            f"past the limit of {MOST_STATES:,} states and {MOST_LINKS:,} trials on a branch; "
            "use a longer manhole step or fewer levels"
        )
