"""The cheapest design of a scheme, and the conventional one that it is measured against."""

import math
from dataclasses import replace

import numpy as np

from ..model.design import Design
from ..model.errors import Infeasible
from ..model.scheme import Scheme
from ..model.types import Ints, Progress, no_progress
from ..rules.check import check
from . import diagnose
from .laying import Options
from .network import NetworkSearch
from .partial_designs import Thinning
from .positions import conventional_places, is_free, refuse_if_too_large
from .steps import Search

SMALL_JOB = 60
"""A scheme with no more possible manholes than this is thinned only past `EXACT` candidates."""

EXACT = 6000


def thinning_for(scheme: Scheme, places: int) -> Thinning:
    """How a scheme of so many possible manholes is thinned."""
    return Thinning(scheme.effort * 2, EXACT) if places <= SMALL_JOB else Thinning(scheme.effort)


def cheapest(scheme: Scheme, progress: Progress = no_progress, explain: bool = True) -> Design:
    """The search's design, checked, with no baseline. Without `explain`, a failure gives no advice."""
    try:
        return check(scheme, _searched(scheme, progress))
    except Infeasible as stop:
        raise diagnose.explain(scheme, stop, _searched) if explain else stop from None


def _searched(scheme: Scheme, progress: Progress = no_progress) -> Design:
    places = refuse_if_too_large(scheme)
    search = Search(scheme, thinning_for(scheme, places))
    return NetworkSearch(search, progress, places).run("the three-state search")


def optimise(scheme: Scheme, progress: Progress = no_progress) -> Design:
    """The cheapest design found that keeps every rule, with the conventional design as its baseline.

    Raises `Infeasible` if there is none. docs/method.md says what is and is not guaranteed.
    """
    design = cheapest(scheme, progress)
    try:
        baseline = conventional(scheme)
    except Infeasible as why:
        stuck = f"it gives out on branch {why.branch} at {scheme.shown(why.chainage_m, 'm', '.1f')}"
        return replace(
            design, notes=(*design.notes, f"there is no conventional design to compare with: {stuck}")
        )
    if baseline.cost < design.cost:
        design = replace(baseline, method=design.method)
    return replace(design, baseline=baseline)


def conventional(scheme: Scheme) -> Design:
    """The design of §7.14.5, with base cross-drains alone. Raises `Infeasible` if it breaks a rule.

    Manholes stand at the changes of slope and at equal spacings between them. Each pipe is at the
    least cover and gradient, in the smallest size that then carries its flow.
    """
    branches = [
        replace(branch, manholes=conventional_places(branch, scheme.manholes).tolist())
        if is_free(branch)
        else branch
        for branch in scheme.branches
    ]
    sets = [replace(members, step=1e9, max_spacing=math.inf) for members in scheme.cross_drains]
    fixed = replace(scheme, branches=branches, cross_drains=sets)
    search = Search(fixed, Thinning(), choose=_shallowest)
    design = check(scheme, NetworkSearch(search, no_progress, 1).run("the conventional design"))
    for breach in design.violations:
        raise Infeasible(str(breach.branch), breach.chainage_m, breach.rule, breach.message, scheme.units)
    return design


def _shallowest(options: Options) -> Ints:
    """The smallest size that needs no extra fall, or failing that the pipe that ends highest."""
    designs = options.designs
    size = np.where(options.steepened, np.inf, designs.size)
    return np.lexsort((designs.cost, -designs.level.round(9), size))[:1]
