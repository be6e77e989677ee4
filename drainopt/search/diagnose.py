"""Why a scheme has no design: the search is run again with one rule relaxed at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..model.errors import Infeasible, InputError
from ..model.scheme import Branch, Scheme
from ..rules.advice import Ladder, Step
from ..rules.catalogue import RULES
from .blocks import possible_starts
from .positions import possible_places

_MOST_BRANCHES = 300
"""In a larger scheme a relaxation is tried only on the branch that fails and all that drains to it."""


def explain(scheme: Scheme, stop: Infeasible, search: Callable[[Scheme], object]) -> Infeasible:
    """`stop` with each single relaxation that lets `search` through, and the mildest value that does."""

    def works(step: Step) -> bool:
        try:
            search(step.scheme())
        except (Infeasible, InputError):
            return False
        return True

    branch = scheme.by_name[stop.branch]
    part = _down_to(scheme, branch)
    whole = len(scheme.branches) <= _MOST_BRANCHES or len(part.branches) == len(scheme.branches)
    cures = list(_cures(scheme, branch, works)) if whole else []
    lead = "any one of these gives a design"
    if not cures and len(part.branches) < len(scheme.branches):
        cures = list(_cures(part, part.by_name[branch.name], works))
        lead = "any one of these gets past here, though other branches may need more"
    rule, chainage, problem = _trouble(scheme, branch, stop.chainage_m)
    if not cures:
        advice = f"{problem}, and no single relaxation is enough; raise max_cover and add larger sizes"
        return Infeasible(branch.name, chainage, rule or "max_cover", advice, scheme.units)
    first, step = cures[0]
    advice = f"{problem}; {lead}:" + "".join(f"\n  {cure.text}" for _, cure in cures)
    return Infeasible(
        branch.name, chainage if step.chainage is None else step.chainage, rule or first, advice, scheme.units
    )


def _cures(scheme: Scheme, branch: Branch, works: Callable[[Step], bool]) -> Iterator[tuple[str, Step]]:
    for rule in sorted(RULES, key=lambda rule: rule.priority):
        for ladder in rule.advice(scheme, branch):
            if step := _mildest(ladder, works):
                yield rule.name, step


def _mildest(ladder: Ladder, works: Callable[[Step], bool]) -> Step | None:
    """By bisection, so the step that is returned has itself been tried."""
    low, high = -1, len(ladder) - 1
    if not ladder or not works(ladder[high]):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(ladder[middle]) else (middle, high)
    return ladder[high]


def _down_to(scheme: Scheme, branch: Branch) -> Scheme:
    """A branch, or its set, and all that drains to it."""
    members = scheme.set_of.get(branch.name)
    foot = members.branches[0] if members else branch.name
    names = {foot}
    for other in reversed(scheme.in_order):
        if scheme.receiver(other) in names:
            names.add(other.name)
    return replace(
        scheme,
        branches=[
            replace(b, drains_to=None) if b.name == foot else b for b in scheme.branches if b.name in names
        ],
        cross_drains=[members for members in scheme.cross_drains if members.branches[0] in names],
    )


def _trouble(scheme: Scheme, branch: Branch, chainage: float) -> tuple[str, float, str]:
    """A rule that plainly stops a branch, if one does; the chainage; and the problem in words."""
    rules = scheme.manholes
    places = possible_places(branch, rules)
    reachable = np.arange(len(places)) == 0
    for node, (first, last) in enumerate(zip(*possible_starts(branch, rules, places), strict=True)):
        reachable[node] |= reachable[first : max(last + 1, 0)].any()
    if reachable[-1]:
        return "", chainage, "no pipe from here keeps all the rules"
    gaps = f"{scheme.shown(rules.min_spacing, 'm')} to {scheme.shown(rules.max_spacing, 'm')}"
    barred = (
        (branch.no_manholes or branch.obstructions)
        and branch.manholes is None
        and not branch.required_manholes
    )
    problem = f"no manholes from here on can be {gaps} apart" + " and clear of the barred stretches" * bool(
        barred
    )
    return "no_manholes" if barred else "spacing", float(places[reachable][-1]), problem
