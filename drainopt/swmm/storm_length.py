"""How long a storm has to be, and how much of it a flow limit holds back."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..model.errors import Infeasible, InputError
from ..model.scheme import Scheme
from ..model.storms import LONGEST_STORM, FlowLimit, excess_volumes

_ORIFICE_SHARE = 0.7
"""About how much of its peak an orifice passes while a tank fills."""


class HandSum(NamedTuple):
    """The most that the rain's volume exceeds the outflow's by, and the duration in minutes that gives it."""

    volume: float
    minutes: float


def _above(scheme: Scheme, branch: str) -> set[str]:
    names = {branch}
    for other in reversed(scheme.in_order):
        names |= {other.name} if scheme.receiver(other) in names else set()
    # A set's side drains join their carrier below its head.
    members = scheme.set_of.get(branch)
    sides = list(members.branches)[list(members.branches).index(branch) + 1 :] if members else []
    return names - (_above(scheme, sides[0]) if sides else set()) - {branch}


def hand_sum(scheme: Scheme, limit: FlowLimit) -> HandSum:
    """For all that drains to a limit, whatever other limits stand above it."""
    assert scheme.checked_storm
    own, above = (
        scheme.by_name[limit.branch],
        [scheme.by_name[name] for name in sorted(_above(scheme, limit.branch))],
    )
    if given := [b.name for b in (own, *above) if b.design_flow_l_s is not None]:
        raise InputError(
            f"branch {given[0]!r}: expected no design_flow_l_s above a flow limit; use inflow_l_s"
        )
    area = own.drained_area + sum(b.drained_area + b.drained_width * b.length for b in above)
    steady = (own.inflow_l_s + sum(b.inflow_l_s for b in above)) / 1000
    outflow = limit.flow * (_ORIFICE_SHARE if limit.control == "orifice" else 1)
    minutes, volumes = excess_volumes(
        scheme.checked_storm.rain, area, max(outflow - steady, 0.1 * (limit.flow - steady))
    )
    if steady >= limit.flow or minutes[volumes.argmax()] >= LONGEST_STORM:
        cause = (
            f"the steady inflow alone is {scheme.shown(steady * 1000, 'l/s')}"
            if steady >= limit.flow
            else "the storage would still be filling after three days"
        )
        raise Infeasible(limit.branch, 0.0, "flow_limit", f"{cause}; raise the limit", scheme.units)
    return HandSum(max(float(volumes.max()), 0.0), float(minutes[volumes.argmax()]))


def storm_minutes(scheme: Scheme, longest: float) -> int:
    """The storm's duration, given the `longest` time of flow in minutes. It holds every critical duration."""
    given = scheme.storm.duration_min if scheme.storm else None
    critical = max([longest, *(hand_sum(scheme, limit).minutes for limit in scheme.flow_limits)])
    return min(
        math.ceil(given if given and given >= critical else max(30, 2 * longest, 1.2 * critical)),
        LONGEST_STORM,
    )


def minutes_to_drain(scheme: Scheme) -> float:
    """How long storage above a limit may go on filling it, after the storm."""
    upper = (
        other
        for limit in scheme.flow_limits
        for other in scheme.flow_limits
        if other.branch in _above(scheme, limit.branch) and other.flow > 0.6 * limit.flow
    )
    return minutes_to_empty(scheme, upper)


def minutes_to_empty(scheme: Scheme, limits: Iterable[FlowLimit]) -> float:
    """About how long the slowest of these takes to let its water go."""
    each = (1.5 * hand_sum(scheme, limit).volume / limit.flow / 60 for limit in limits)
    return min(max(each, default=0.0), LONGEST_STORM)


def storm_notes(scheme: Scheme, longest: float) -> Iterator[str]:
    """Warnings of a storm, or a table of rain, that is too short."""
    given, minutes = scheme.storm.duration_min if scheme.storm else None, storm_minutes(scheme, longest)
    if given and minutes > math.ceil(given):
        needs = "the duration that needs most storage" if scheme.flow_limits else "the longest time of flow"
        yield f"duration_min = {given:g} is too short to include {needs}, so the storm lasts {minutes} min"
    table = scheme.checked_storm.rain.durations_min if scheme.checked_storm else ()
    for limit in scheme.flow_limits if table else ():
        if hand_sum(scheme, limit).minutes >= table[-1] - 1:
            yield (
                f"the storage on {limit.branch} is still filling at the rain table's longest duration, "
                f"{table[-1]:g} min, so a longer storm may need more; extend the table"
            )
