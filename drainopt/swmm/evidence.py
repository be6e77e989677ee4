"""A trial as a `Design` with its `Simulation`: before and after, what changed, and what still floods."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from ..model.design import Design, Violation
from ..model.simulation import Change, Performance, Simulation
from ..model.units import FOOT
from .brief import UNPRICED, Brief
from .engine import Run
from .loads import link_loads
from .maps import map_of
from .network import Link, Network, Node, Pipework, some
from .pipes import as_design, breaches, has_moved
from .roles import Roles
from .trials import Trial, backed_up, overloads_more

_MAP_UNITS = {"METERS": 1.0, "FEET": FOOT}


def result_of(
    brief: Brief,
    trial: Trial,
    roles: Roles,
    runs: int,
    method: str,
    upgrade_price: Callable[[Link, Pipework], float] | None = None,
    otherwise: str = "no change that was tried in the engine helps without harm elsewhere",
) -> Design:
    """The design of a trial. `otherwise` says why a node floods when only pipes hold its water up."""
    network, is_upgrade = brief.network, upgrade_price is not None
    price, plan = upgrade_price or brief.price, map_of(network)
    design, old = (
        as_design(brief, t.changes, _flows(brief, t, is_upgrade), name)
        for t, name in ((trial, method), (Trial({}, network.before), "the existing pipes"))
    )
    unpriced = [pipe.name for pipe in brief.real_pipes if brief.price(pipe, pipe.present) >= UNPRICED]
    simulation = Simulation(
        _performance(network, network.before),
        _performance(network, trial.run),
        changes=[
            _change(brief, p, trial.work(p), price(p, trial.work(p)))
            for p in network.pipes
            if p in trial.changes
        ],
        kept=by_reason(roles.kept.items()),
        beyond_pipes=by_reason(
            (n, _cause(n, trial, roles, otherwise))
            for n in network.nodes
            if trial.run.flooded[n.number] > 0.001
        ),
        engine_runs=runs,
        is_upgrade=is_upgrade,
        cost_before=None if is_upgrade or unpriced else old.cost,
        map=plan,
    )
    found = breaches(brief, design, trial.changes)
    notes = [*brief.assumptions(not is_upgrade), *_cautions(network, trial)]
    if is_upgrade:
        costs = {change.conduit: change.cost for change in simulation.changes}
        design = replace(
            design, pipes=tuple(replace(p, cost=costs.get(str(p.branch), 0.0)) for p in design.pipes)
        )
        found = [breach for breach in found if breach.branch in costs and breach.rule != "capacity"]
    elif unpriced:
        notes.append(
            f"no saving is given, since the rates have no price for the present pipes {some(unpriced)}"
        )
    elif not brief.has_loads:
        notes.append("no saving is given, since a model with no loads lets the engine confirm nothing")
    if plan.kind == "coordinates":
        unit = _MAP_UNITS.get(network.file.option("UNIT", "NONE", *_MAP_UNITS, section="MAP"), network.metre)
        places = {name: (x * unit, y * unit) for name, (x, y) in plan.nodes.items()}
        manholes = (
            replace(m, x_m=at[0], y_m=at[1]) if (at := places.get(m.name)) else m for m in design.manholes
        )
        design = replace(design, manholes=tuple(manholes))
    confirmed = trial.changes and trial.passes and brief.has_loads and simulation.cost_before is not None
    return replace(
        design,
        violations=tuple(found),
        notes=tuple(notes),
        baseline=old if confirmed else None,
        simulation=simulation,
    )


def harm_done(brief: Brief, trial: Trial) -> Iterator[Violation]:
    """Each way in which a trial is worse than the model as given."""
    network, before, run = brief.network, brief.network.before, trial.run
    for node in trial.worse:
        was, now = (brief.units.show(r.flooded[node.number], "m³", ".4g") for r in (before, run))
        how = f"node {node.name} floods {now}, against {was} before"
        yield Violation(
            "flooding", next((link.name for link in [*node.leaving, *node.entering]), ""), 0.0, how
        )
    if trial.fault:
        yield Violation("engine", next(iter(trial.changes)).name, 0.0, trial.fault)
    if overloads_more(network, run) and run.flooding >= 0.9 * before.flooding:
        names = [
            link.name
            for link in network.links
            if run.overloaded[link.number] > before.overloaded[link.number]
        ]
        yield Violation("capacity", names[0], 0.0, f"more links are overloaded than before: {some(names)}")


def _flows(brief: Brief, trial: Trial, is_upgrade: bool) -> Mapping[Link, float]:
    if brief.is_rational and not is_upgrade:
        return {link: load.flow(brief.rules.rain) for link, load in link_loads(brief, trial.changes).items()}
    return {pipe: float(trial.run.peak_flow[pipe.number]) for pipe in brief.real_pipes}


def _performance(network: Network, run: Run) -> Performance:
    return Performance(
        {
            node.name: float(run.flooded[node.number])
            for node in network.nodes
            if run.flooded[node.number] > 0.001
        },
        [link.name for link in network.links if run.overloaded[link.number] and link.length],
        {node.name: float(run.peak_inflow[node.number]) for node in network.nodes if node.kind == "outfall"},
        run.inflow,
        run.continuity_percent,
    )


def _change(brief: Brief, pipe: Link, work: Pipework, cost: float) -> Change:
    present = pipe.present
    if has_moved(pipe, work):
        what = "lay at new levels"
    elif work._replace(barrels=present.barrels) == present and work.barrels > present.barrels:
        what = f"lay {work.barrels - present.barrels} alongside"
    else:
        what = "enlarge" if work.conveyance > present.conveyance else "reduce"
    cover = min(brief.known_covers(pipe, work), default=None)
    return Change(pipe.name, what, present.height, present.barrels, work.height, work.barrels, cover, cost)


def by_reason(items: Iterable[tuple[Link | Node, str]]) -> dict[str, list[str]]:
    """Names, grouped by the reason that goes with each."""
    found: dict[str, list[str]] = {}
    for item, reason in items:
        found.setdefault(reason, []).append(item.name)
    return found


def _cause(node: Node, trial: Trial, roles: Roles, otherwise: str) -> str:
    """What holds the water up at a node that floods. Tailwater below its rim is only part of the cause."""
    run, below = trial.run, backed_up([node], trial)
    for link in below:
        work = trial.work(link)
        tide = run.peak_level[link.down.number]
        if (
            link.down.kind == "outfall"
            and tide > min(work.invert_down + work.height if link.length else node.rim, node.rim) + 0.01
        ):
            return f"tailwater at outfall {link.down.name}" + (
                f", and {otherwise}" if tide < node.rim else ""
            )
    for link in below:
        if link.kind == "pump":
            return f"the capacity of pump {link.name}"
        if link in roles.kept and (link.up is node or run.overloaded[link.number] or not link.length):
            return f"the capacity of {link.kind} {link.name}" + ", which has to stay" * (link.kind == "pipe")
    for end in [node, *(link.down for link in below)]:
        if end.kind != "outfall" and not end.leaving:
            return f"no link leads out of {end.name}"
    for link in below:
        if link.length and max(trial.work(link).inverts) >= node.rim:
            return f"{link.kind} {link.name} rises above the rim"
    return otherwise


def _cautions(network: Network, trial: Trial) -> Iterator[str]:
    before, run = network.before, trial.run
    lifted = [
        n.name
        for n in network.nodes
        if n.kind != "outfall" and run.rim[n.number] > n.rim + 0.001 and not n.has_ground
    ]
    if lifted:
        yield (
            f"the model gives no ground level at {some(lifted)}, so SWMM takes the highest crown, "
            "which is now higher; survey the cover there"
        )
    if capped := some(pipe.name for pipe in trial.changes if network.is_at_flow_limit(pipe)):
        yield f"the model limits the flow in each barrel of {capped}; check that more may be let through"
    if narrowing := some(
        below.name
        for pipe, work in trial.changes.items()
        for below in pipe.down.leaving
        if below.kind == "pipe" and len(pipe.down.leaving) == 1
        if trial.work(below).diameter < work.diameter - 0.001
        and below.present.diameter >= pipe.present.diameter
    ):
        yield f"a larger pipe now drains into {narrowing}; the flow passes, but it may block there"
    if dry := some(p.name for p in trial.changes if before.inflow and run.peak_flow[p.number] < 1e-6):
        yield f"the model's loads send no flow down {dry}, which therefore get the least size"
    if some(p.name for p in trial.changes if has_moved(p, trial.work(p))):
        yield "levels have changed, so check any connection that the model leaves out"
    more = [
        n.name
        for n in network.nodes
        if n.kind == "outfall" and run.peak_inflow[n.number] > 1.05 * before.peak_inflow[n.number] + 1e-4
    ]
    if more:
        yield f"the peak outflow rises by over 5% at {some(more)}; check that the water below can take it"
    if abs(run.continuity_percent) > 5:
        yield f"the engine's continuity error is {run.continuity_percent:.1f}%, so its flows are in doubt"
    if backwards := some(link.name for link in network.pipes if link.backwards):
        yield f"conduits that are drawn against the flow are taken the other way: {backwards}"
