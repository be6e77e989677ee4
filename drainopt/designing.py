"""Designing and checking any scheme: by the search alone, or with the engine where the scheme needs it."""

from dataclasses import replace

from .model.design import Design
from .model.errors import Infeasible
from .model.scheme import Scheme
from .model.types import Progress, no_progress
from .rules import check as rational_check
from .search import optimise as rational


def optimise(scheme: Scheme, progress: Progress = no_progress) -> Design:
    """The cheapest design found that keeps every rule, with the conventional design as its baseline.

    Raises `Infeasible` if there is none. docs/method.md says what is and is not guaranteed. A scheme with a
    storm is measured from a Rational design for that storm.
    """
    if not scheme.is_routed:
        return rational.optimise(scheme, progress)
    design = cheapest(scheme, progress)
    return design if scheme.checked_storm else rational.with_baseline(design, scheme, conventional)


def cheapest(scheme: Scheme, progress: Progress = no_progress) -> Design:
    """`optimise`, without the conventional design."""
    if not scheme.is_routed:
        return rational.cheapest(scheme, progress)
    from .swmm.storms.hydrographs import settled
    from .swmm.storms.search import StormSearch, quietly

    if scheme.checked_storm:
        return _noted(StormSearch(scheme, progress).run())
    return settled(scheme, rational.cheapest(scheme, progress), quietly)


def conventional(scheme: Scheme) -> Design:
    """The design of §7.14.5, with base cross-drains alone. Raises `Infeasible` if it breaks a rule.

    Manholes stand at the changes of slope and at equal spacings between them. Each pipe is at the
    least cover and gradient, in the smallest size that then carries its flow. It has no storage.
    """
    design = rational.conventional(scheme)
    if not scheme.is_routed:
        return design
    from .swmm.storms.hydrographs import settled

    if scheme.rain.method == "hydrograph":
        design = settled(scheme, design, rational.conventional)
    design = check(scheme, replace(design, violations=())) if scheme.checked_storm else design
    for breach in (breach for breach in design.violations if scheme.faults([breach])):
        raise Infeasible(str(breach.branch), breach.chainage_m, breach.rule, breach.message, scheme.units)
    return design


def check(scheme: Scheme, design: Design) -> Design:
    """`design` with its flows and costs worked out afresh, and every breach of `scheme` in `violations`.

    Only the joins, chainages, diameters, soffits, tanks and orifices are taken on trust. A storm is run in
    the engine.
    """
    if not scheme.is_routed:
        return rational_check.check(scheme, design)
    from .swmm.storms.routing import checked, route, with_storm

    design = checked(scheme, design)
    return _noted(with_storm(design, route(design))) if scheme.checked_storm else design


def _noted(design: Design) -> Design:
    from .swmm.storm_length import storm_notes

    assert design.scheme
    notes = storm_notes(design.scheme, max(pipe.time_s for pipe in design.pipes) / 60)
    return replace(design, notes=tuple(dict.fromkeys([*design.notes, *notes])))
