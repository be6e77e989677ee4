"""Why a branch has no design: the search is run again with one rule relaxed at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.costs import THESIS
from ..model.errors import Infeasible
from ..model.scheme import Branch, CrossDrains, PipeClass
from .partial_designs import PartialDesigns, Thinning
from .positions import is_free, possible_places
from .spans import possible_starts, span_blocks
from .steps import Load, Search


class _Relaxed(NamedTuple):
    rule: str
    advice: str
    branch: Branch
    priced: bool = True


def explain(search: Search, branch: Branch, head: PartialDesigns, load: Load) -> Infeasible:
    """The place where designs of `branch` give out, the rule that stops them, and what to relax."""
    rules = search.scheme.manholes
    places = possible_places(branch, rules)
    reachable = np.arange(len(places)) == 0
    for node, (first, last) in enumerate(zip(*possible_starts(branch, rules, places), strict=True)):
        reachable[node] |= reachable[first : max(last + 1, 0)].any()
    if not reachable[-1]:
        return Infeasible(
            branch.name, places[reachable][-1], *_spacing_advice(branch, rules.min_spacing, rules.max_spacing)
        )
    if (arriving := search.diameters[head.size.min()]) > branch.pipes.diameters[-1] + 1e-9:
        advice = (
            f"a pipe of {arriving * 1000:g} mm or more arrives here; "
            f"add larger sizes to class {branch.pipes.name}"
        )
        return Infeasible(branch.name, 0.0, "diameters_mm", advice)

    _, at = _attempt(search, _Relaxed("", "", branch), head, load)
    cures = [
        (way, foot)
        for way in _relaxations(branch)
        if not (foot := _attempt(search, way, head, load)[0]).empty
    ]
    if not cures:
        advice = (
            "no pipe from here keeps cover, slope and capacity together; raise max_cover and add larger sizes"
        )
        return Infeasible(branch.name, at, "max_cover", advice)
    (first_way, foot), *others = cures
    advice = first_way.advice
    if first_way.rule == "outfall_invert":
        at = branch.length
        advice += (
            f" to {(foot.level - search.diameters[foot.size]).max() - 0.0005:.3f} m, "
            "the highest that can be reached"
        )
    elif first_way.rule == "obstruction":
        thing = next(thing for thing in branch.obstructions if thing not in first_way.branch.obstructions)
        at = thing.start
    return Infeasible(
        branch.name, at, first_way.rule, "; or ".join([advice, *(way.advice for way, _ in others)])
    )


def explain_set(
    search: Search, members: CrossDrains, heads: Sequence[tuple[PartialDesigns, Load]]
) -> Infeasible:
    """Why a set has no design: a member that cannot reach the base alone, or else the cross-drains."""
    branches = [search.scheme.by_name[name] for name in members.branches]
    for branch, (head, load) in zip(branches, heads, strict=True):
        if _attempt(search, _Relaxed("", "", branch), head, load)[0].empty:
            return explain(search, branch, head, load)
    advice = (
        f"no cross-drains of class {members.pipes.name} can take the side drains to the carrier; "
        "add larger sizes, raise max_cover, or allow more positions with step and max_spacing"
    )
    return Infeasible(branches[0].name, branches[0].length, "cross_drains", advice)


def _spacing_advice(branch: Branch, least: float, most: float) -> tuple[str, str]:
    problem = f"no manholes from here on can be {least:g} to {most:g} m apart"
    if branch.manholes is not None or branch.required_manholes:
        return "spacing", f"{problem}; move the fixed manholes, or widen min_spacing and max_spacing"
    if branch.no_manholes or branch.obstructions:
        return (
            "no_manholes",
            f"{problem} and clear of the barred stretches; shorten those, or raise max_spacing",
        )
    return "spacing", f"{problem}; shorten step, widen min_spacing and max_spacing, or set one_pipe"


def _attempt(search: Search, way: _Relaxed, head: PartialDesigns, load: Load) -> tuple[PartialDesigns, float]:
    """The designs at the foot under relaxed rules, and how far designs get."""
    scheme = replace(
        search.scheme,
        branches=[way.branch],
        cross_drains=(),
        costs=search.scheme.costs if way.priced else THESIS,
    )
    trial = Search(scheme, Thinning(), more=[PipeClass(diameters_mm=(search.diameters * 1000).tolist())])
    head = head._replace(
        size=trial.diameters.searchsorted(search.diameters[head.size] - 1e-9), ref=0 * head.ref - 1
    )
    places = possible_places(way.branch, scheme.manholes)
    blocks, foot = span_blocks(way.branch, scheme.manholes, places), len(places) - 1
    swept = trial.sweep(head, blocks, way.branch, load, 0, [foot], lambda _: None)
    designs = swept.design_sets[foot]
    size = np.minimum(
        search.diameters.searchsorted(trial.diameters[designs.size] - 1e-9), len(search.diameters) - 1
    )
    return designs._replace(size=size), float(places[swept.reached])


def _relaxations(branch: Branch) -> Iterator[_Relaxed]:
    pipes = branch.pipes

    def with_pipes(**limits: object) -> Branch:
        return replace(branch, pipes=replace(pipes, **limits))  # type: ignore[arg-type]

    if branch.outfall_invert is not None:
        advice = f"the drain cannot arrive above {branch.outfall_invert:g} m; lower outfall_invert"
        yield _Relaxed("outfall_invert", advice, replace(branch, outfall_invert=None))
    for thing in branch.obstructions:
        others = [other for other in branch.obstructions if other is not thing]
        advice = f"no pipe can clear {thing.name}; move it or cut its clearance"
        yield _Relaxed("obstruction", advice, replace(branch, obstructions=others))
    yield _Relaxed(
        "costs", "the rates stop short of the size or depth needed; extend them", branch, priced=False
    )
    largest = pipes.diameters_mm[-1]
    last = {
        key: pipes.of_size(getattr(pipes, key), -1)
        for key in ("roughness_mm", "manning_n", "min_velocity", "max_velocity")
    }
    larger = with_pipes(diameters_mm=[largest * 1.3**n for n in range(12)], **last)
    advice = f"add sizes above {largest:g} mm to diameters_mm, to carry the flow"
    yield _Relaxed("capacity", advice, larger, priced=False)
    yield _Relaxed(
        "max_cover", f"raise max_cover above {pipes.max_cover:g} m", with_pipes(max_cover=1e4), False
    )
    yield _Relaxed("max_slope", f"raise max_slope above {pipes.max_slope:g}", with_pipes(max_slope=10.0))
    yield _Relaxed("max_velocity", "raise max_velocity", with_pipes(max_velocity=1e3))
    yield _Relaxed(
        "min_slope", "lower min_slope and min_velocity", with_pipes(min_slope=0.0, min_velocity=0.0)
    )
    yield _Relaxed("min_cover", f"lower min_cover below {pipes.min_cover:g} m", with_pipes(min_cover=0.0))
    if not is_free(branch) and branch.length < 10_000:
        yield _Relaxed(
            "manholes", "free the branch's manholes", replace(branch, one_pipe=False, manholes=None)
        )
