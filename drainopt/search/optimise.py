"""The cheapest design of a scheme, and the conventional one that it is measured against."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..model.design import Crossing, Design
from ..model.errors import Infeasible
from ..model.scheme import Branch, Manholes, Scheme
from ..model.types import Floats, Ints, Progress, no_progress
from ..rules.check import check
from ..rules.measures import Measures
from . import diagnose
from .laying import Options
from .network import NetworkSearch
from .partial_designs import firsts
from .positions import conventional_places, is_free, possible_places, refuse_if_too_large
from .steps import Search
from .thinning import Thinning

METHOD = "the three-state search"
SMALL_JOB = 60
"""A scheme with no more possible manholes than this is thinned only past `EXACT` candidates."""

EXACT = 6000


def thinning_for(scheme: Scheme, places: int) -> Thinning:
    """How a scheme of so many possible manholes is thinned."""
    return Thinning(scheme.effort * 2, EXACT) if places <= SMALL_JOB else Thinning(scheme.effort)


def cheapest(scheme: Scheme, progress: Progress = no_progress, explain: bool = True) -> Design:
    """The search's design, checked, with no baseline. Without `explain`, a failure gives no advice."""
    try:
        return check(scheme, searched(scheme, progress))
    except Infeasible as stop:
        raise diagnose.explain(scheme, stop, searched) if explain else stop from None


def searched(scheme: Scheme, progress: Progress = no_progress) -> Design:
    """The search's manholes, sizes and levels, not yet checked or priced."""
    places = refuse_if_too_large(scheme)

    def search(rules: Scheme, depth: float, crossings: Sequence[Crossing] | None) -> Design:
        steps = Search(rules, thinning_for(rules, places)._replace(depth=depth))
        chosen = crossings if places > SMALL_JOB else None
        return NetworkSearch(steps, progress, places, _free, chosen).run(METHOD)

    return _keeping_drops(scheme, search)


def with_free_drops(scheme: Scheme) -> Scheme:
    """The scheme with no greatest drop, and no price on one."""
    limited = {id(p): replace(p, max_drop=math.inf) for p in scheme.pipe_classes if p.max_drop < math.inf}
    if not (limited or scheme.costs.drop_price):
        return scheme
    return replace(
        scheme,
        branches=[replace(b, pipes=limited.get(id(b.pipes), b.pipes)) for b in scheme.branches],
        cross_drains=[replace(s, pipes=limited.get(id(s.pipes), s.pipes)) for s in scheme.cross_drains],
        costs=replace(scheme.costs, drop_price=0.0),
    )


def _keeping_drops(
    scheme: Scheme, search: Callable[[Scheme, float, Sequence[Crossing] | None], Design]
) -> Design:
    """`search`, first as if any drop were free, since lower pipes are slow to try.

    Then pipes may be lowered by a little more than the greatest drop that was found, with the cross-drains
    at the places found. Last, if that fails, they are lowered by any depth, with cross-drains anywhere.
    """
    design = search(free := with_free_drops(scheme), math.inf, None)
    if free is scheme:
        return design
    checked = check(scheme, design)
    if checked.cost == check(free, design).cost and all(v.rule != "max_drop" for v in checked.violations):
        return design
    try:
        return search(scheme, float(Measures(checked).drop.max()) + 0.3, checked.cross_drains)
    except Infeasible:
        return search(scheme, math.inf, None)


def _free(branch: Branch, rules: Manholes) -> tuple[Branch, Floats]:
    return branch, possible_places(branch, rules)


def _conventional(branch: Branch, rules: Manholes) -> tuple[Branch, Floats]:
    places = conventional_places(branch, rules)
    return replace(branch, manholes=places.tolist()) if is_free(branch) else branch, places


def optimise(scheme: Scheme, progress: Progress = no_progress) -> Design:
    """The search's design by the Rational method, with the conventional design as its baseline."""
    return with_baseline(cheapest(scheme, progress), scheme, conventional)


def with_baseline(design: Design, scheme: Scheme, conventional: Callable[[Scheme], Design]) -> Design:
    """`design` measured from the conventional design, which takes its place if it is cheaper."""
    try:
        baseline = conventional(scheme)
    except Infeasible as why:
        stuck = f"it gives out on branch {why.branch} at {scheme.shown(why.chainage_m, 'm', '.1f')}"
        return replace(
            design, notes=(*design.notes, f"there is no conventional design to compare with: {stuck}")
        )
    if baseline.cost < design.cost and len(baseline.violations) <= len(design.violations):
        design = replace(baseline, method=design.method)
    return replace(design, baseline=baseline)


def conventional(scheme: Scheme) -> Design:
    """The conventional design by the Rational method. Raises `Infeasible` if it breaks a rule."""
    sets = [replace(members, step=1e9, max_spacing=math.inf) for members in scheme.cross_drains]

    def search(rules: Scheme, depth: float, _: object) -> Design:
        network = NetworkSearch(
            Search(rules, Thinning(depth=depth), _shallowest), no_progress, 1, _conventional
        )
        return network.run("the conventional design")

    design = check(scheme, _keeping_drops(replace(scheme, cross_drains=sets) if sets else scheme, search))
    for breach in (breach for breach in design.violations if scheme.faults([breach])):
        raise Infeasible(str(breach.branch), breach.chainage_m, breach.rule, breach.message, scheme.units)
    return design


def _shallowest(options: Options) -> Ints:
    """After each design, the smallest size that needs no extra fall, or else the pipe that ends highest."""
    designs, parent = options.designs, options.trials.parent
    size = np.where(options.laying.steepened, np.inf, designs.size)
    order = np.lexsort((designs.cost, -designs.level.round(9), size, parent))
    return order[firsts(parent[order])]
