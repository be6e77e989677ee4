"""What makes a scheme nonsense. Each part is tested once, as it is built."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from legacy_formats.errors import did_you_mean
from legacy_formats.files import is_one_line

from .errors import Invalid

if TYPE_CHECKING:
    from .rainfall import Rain
    from .scheme import Branch, CrossDrains, Manholes, PipeClass, Scheme

PER_SIZE = ("roughness_mm", "manning_n", "min_velocity", "max_velocity", "max_depth_ratio")


def _expect(holds: object, where: str, what: str) -> None:
    if not holds:
        raise Invalid(where, f"expected {what}")


def pipe_class(pipes: PipeClass) -> None:
    """Refuse limits that contradict each other."""
    where = f"pipe class {pipes.name}"
    count = len(pipes.diameters)
    _expect(count and (np.diff(pipes.diameters, prepend=0) > 1e-5).all(), where, "diameters_mm that rise")
    for key in PER_SIZE:
        values = getattr(pipes, key)
        each = f"one {key}, or one for each of the {count} sizes; found {np.size(values)}"
        _expect(np.ndim(values) == 0 or len(values) == count, where, f"{each} (decimals take a point)")
    _expect(
        np.all(np.asarray(pipes.roughness_mm) < np.asarray(pipes.diameters_mm)),
        where,
        "a roughness below the bore",
    )
    for name in ("cover", "slope", "velocity", "drop"):
        least, most = getattr(pipes, f"min_{name}"), getattr(pipes, f"max_{name}")
        ordered = np.all(np.less_equal(0, least) & np.less_equal(least, most))
        _expect(ordered, where, f"min_{name} from 0 up to max_{name}; found {least} and {most}")
    ratios = np.asarray(pipes.max_depth_ratio)
    _expect(((ratios >= 0.05) & (ratios <= 1)).all(), where, "a max_depth_ratio from 0.05 to 1")
    _expect(pipes.velocity_at in ("full", "flow"), where, "velocity_at of 'full' or 'flow'")
    _expect(pipes.align in ("soffit", "invert"), where, "align of 'soffit' or 'invert'")
    _expect(pipes.level_step is None or pipes.level_step >= 1e-4, where, "a level_step of 0.0001 m or more")


def rain(given: Rain) -> None:
    """Refuse a table of intensities that is not one."""
    where, durations, rates = "rain", given.durations_min, given.intensities_mm_h
    _expect(
        given.entry_min >= 0.5 and 0.1 <= given.return_years <= 1000,
        where,
        "entry_min and return_years in range",
    )
    _expect(given.idf_a is None or not durations, where, "a formula or a table, but not both")
    _expect(
        given.idf_a is None or min(given.idf_a, given.idf_c, given.idf_b + 0.5) > 0,
        where,
        "idf_a and idf_c above 0, and idf_b of 0 or more",
    )
    _expect(given.method in ("rational", "hydrograph"), where, "a method of 'rational' or 'hydrograph'")
    counts = f"found {len(durations)} and {len(rates)}"
    _expect(len(durations) == len(rates), where, f"as many durations_min as intensities_mm_h; {counts}")
    _expect((np.diff(durations, prepend=0) > 0).all(), where, "durations_min that rise")
    _expect(
        (np.diff(rates) <= 0).all() and min(rates, default=1) > 0,
        where,
        "intensities that fall as storms lengthen",
    )


def manholes(given: Manholes) -> None:
    """Refuse spacings that contradict each other."""
    where, found = "manholes", f"found {given.min_spacing:g} and {given.max_spacing:g}"
    _expect(
        0 <= given.min_spacing <= given.max_spacing, where, f"min_spacing no more than max_spacing; {found}"
    )
    _expect(
        given.step > 0 and given.max_spacing > 0 and (given.multiple or 1) > 0, where, "a step of more than 0"
    )


def network(given: Scheme) -> None:
    """Refuse branches that do not make a tree on one ground."""
    _expect(given.units in ("si", "us"), "scheme", "units of 'si' or 'us'")
    for name, count in Counter(branch.name for branch in given.branches).most_common(1):
        _expect(count == 1, f"branch {name!r}", f"each name once; found this one {count} times")
    for upper in (upper for upper in given.branches if upper.drains_to is not None):
        where, below = f"branch {upper.name!r}", str(upper.drains_to)
        if below not in given.by_name:
            raise Invalid(
                where, f"drains_to {below!r}, which is no branch; {did_you_mean(below, given.by_name)}"
            )
        end, head = upper.ground.level[-1], given.by_name[below].ground.level[0]
        if abs(end - head) > given.ground_tolerance + 1e-9:
            levels = f"it ends at {given.shown(end, 'm')}, but {below!r} starts at {given.shown(head, 'm')}"
            raise Invalid(
                where, f"ground levels disagree: {levels}; mend one, or raise ground_tolerance in &scheme"
            )
    for limit in given.flow_limits:
        where = f"flow limit on {limit.branch!r}"
        if limit.branch not in given.by_name:
            raise Invalid(
                where, f"there is no branch {limit.branch!r}; {did_you_mean(limit.branch, given.by_name)}"
            )
        _expect(given.limit_on[limit.branch] is limit, where, "one limit on a branch")
    for branch in given.branches if given.storm or given.rain.method == "hydrograph" else ():
        _expect(
            branch.design_flow_l_s is None,
            f"branch {branch.name!r}",
            "no design_flow_l_s where rain is routed; use inflow_l_s",
        )
    seen: set[str] = set()
    for number, members in enumerate(given.cross_drains, 1):
        _set(given, members, seen, f"cross-drain set {number}")
    if len(given.in_order) < len(given.branches):
        drained = {branch.name for branch in given.in_order}
        name, loop = next(b.name for b in given.branches if b.name not in drained), {}
        while name not in loop:
            loop[name] = str(given.receiver(given.by_name[name]))
            name = loop[name]
        names = [*list(loop)[list(loop).index(name) :], name]
        raise Invalid(f"branch {name!r}", f"the branches drain in a loop: {' -> '.join(names)}")


def one_branch(branch: Branch) -> None:
    """Refuse a branch that contradicts itself."""
    where = f"branch {branch.name!r}"
    _expect(branch.name.strip() and is_one_line(branch.name), where, "a name, with no tabs or line breaks")
    branch.ground.validate(where)
    length = branch.length
    _expect(length >= 0.01, where, f"a length of 0.01 m or more; found {length:g}")
    for key in ("width", "area", "inflow_l_s"):
        _expect(
            0 <= getattr(branch, key) < math.inf, where, f"a {key} of 0 or more; found {getattr(branch, key)}"
        )
    if branch.design_flow_l_s is not None:
        alone = 0 <= branch.design_flow_l_s < math.inf and not (
            branch.width or branch.area or branch.inflow_l_s
        )
        _expect(alone, where, "a design_flow_l_s of 0 or more, and no width, area or inflow_l_s beside it")
    on_branch = f"from 0 to its length, {length:g} m"
    fixed = [*(branch.manholes or ()), *branch.required_manholes]
    _expect(all(0 <= at <= length for at in fixed), where, f"manholes {on_branch}")
    _expect(
        not (branch.one_pipe and any(0 < at < length for at in fixed)), where, "no manholes along one pipe"
    )
    _expect(
        all(0 <= a < b <= length for a, b in branch.no_manholes),
        where,
        f"no_manholes in rising pairs {on_branch}",
    )
    for thing in branch.obstructions:
        _expect(0 <= thing.start <= thing.stop <= length, where, f"{thing.name} to lie {on_branch}")
        _expect(
            thing.top is not None or thing.bottom is not None, where, f"a top or a bottom for {thing.name}"
        )
        clear = thing.top is None or not any(
            thing.start <= at <= thing.stop for at in fixed if 0 < at < length
        )
        _expect(clear, where, f"no fixed manhole on {thing.name}")
        upright = thing.top is None or thing.bottom is None or thing.top >= thing.bottom
        _expect(upright, where, f"the top of {thing.name} to be above its bottom")
    _expect(
        branch.outfall_level is None or branch.drains_to is None, where, "outfall_level only on an outfall"
    )
    _expect(0 <= branch.runoff <= 1, where, f"a runoff from 0 to 1; found {branch.runoff:g}")
    if branch.existing_mm is not None or len(branch.existing_invert):
        whole = (branch.existing_mm or 0) >= 20 and len(branch.existing_invert) == 2
        _expect(whole, where, "both the existing pipe's size and its two inverts, upstream first")
        buried = all(
            invert < level
            for invert, level in zip(branch.existing_invert, branch.ground.level[[0, -1]], strict=True)
        )
        _expect(buried, where, "an existing_invert that is below the ground")
    _expect(len(branch.x) == len(branch.y) != 1, where, "as many x as y, and two or more of each")
    _expect(
        branch.outfall_invert is None or branch.drains_to is None, where, "outfall_invert only on an outfall"
    )


def _set(given: Scheme, members: CrossDrains, seen: set[str], where: str) -> None:
    names, gaps = members.branches, np.diff(members.offsets)
    _expect(2 <= len(names) == len(members.offsets), where, "two or more branches, and an offset for each")
    _expect((gaps >= 0.01).all() or (gaps <= -0.01).all(), where, "offsets in order, away from the carrier")
    _expect(0 < members.step <= members.max_spacing, where, "a step from 0 up to max_spacing")
    for name in names:
        if name not in given.by_name:
            raise Invalid(where, f"there is no branch {name!r}; {did_you_mean(name, given.by_name)}")
        _expect(name not in seen, where, f"{name!r} in one set, once")
        seen.add(name)
        branch = given.by_name[name]
        _expect(not branch.existing_mm, where, f"new pipes, but {name!r} is an existing one")
        _expect(
            name == names[0] or not branch.drains_to,
            where,
            f"no drains_to on {name!r}, which drains by cross-drains",
        )
        _expect(branch.drains_to not in names, where, f"{name!r} to drain to a branch outside its own set")
        _expect(
            branch.outfall_invert is None, where, f"outfall_invert on a branch below the set, not on {name!r}"
        )
