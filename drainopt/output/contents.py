"""A 1981 file laid open: its values, its tree of branches, and its ground profiles."""

from collections.abc import Iterator

from ..cards.describe import Contents
from .sections import Chart, Series
from .table import Column, Table


def value_table(contents: Contents) -> Table:
    """A row for each value."""
    columns = [Column("Where"), Column("What"), Column("Value", "", 0), Column("Unit"), Column("Address")]
    return Table(columns, [(v.place, v.name, f"{v.value:.10g}", v.unit, v.address) for v in contents.values])


def tree_lines(contents: Contents) -> Iterator[str]:
    """Each outfall, with the branches that drain to it set in below."""
    above = {number: list(feeders) for number, feeders in contents.upstream.items()}
    sides = {
        side: inner for members in contents.sets for inner, side in zip(members, members[1:], strict=False)
    }
    for side, inner in sides.items():
        above.setdefault(inner, []).append(side)
    fed = {feeder for feeders in above.values() for feeder in feeders}
    pending, seen = [(number, "", "") for number in reversed(above) if number not in fed], set()
    while pending:
        number, lead, indent = pending.pop()
        ground = contents.grounds.get(number)
        about = (
            f": {ground.length:g} m, ground {ground.level[0]:g} to {ground.level[-1]:g} m" if ground else ""
        )
        end = " (by cross-drains)" if number in sides else "" if lead else " (outfall)" * (not contents.error)
        yield f"{lead[-120:]}branch {number}{about}{end}"
        feeders = [] if number in seen else above.get(number, [])
        seen.add(number)
        for place, feeder in enumerate(reversed(feeders)):
            pending.append(
                (feeder, indent + ("+- " if place else "`- "), indent + ("|  " if place else "   "))
            )


def profiles(contents: Contents) -> list[Chart]:
    """The ground along the branches, ten to a chart."""
    lines = [
        Series(f"branch {n}", g.distance.tolist(), g.level.tolist()) for n, g in contents.grounds.items()
    ]
    axes = "Distance from the head of the branch (m)", "Ground level (m)"
    return [Chart("Ground profiles", *axes, lines[start : start + 10]) for start in range(0, len(lines), 10)]
