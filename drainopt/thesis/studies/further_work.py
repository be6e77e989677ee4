"""Chapters 9 and 10: what the thesis proposed and never ran. These use today's searches."""

from dataclasses import replace
from typing import NamedTuple

from ...api.sweeping import regret
from ...layout.multicon import multicon
from ...model.costs import MODELS
from ...model.design import Design
from ...model.errors import Infeasible
from ...model.keys import past_ranges
from ...model.pipe_class import Manholes, PipeClass
from ...model.scheme import Scheme
from ...output.sweep import regret_table
from ...output.table import Cell, Column, Table
from ...storms.designs import cheapest
from ..claims import Claim
from ..comparing import change, saving
from ..networks import TITLES, StudyNetwork
from ..runner import Runner
from ..stand_ins import sources
from ..study import Study

HYDROGRAPH_NETWORKS = ("estate", "network2")
REGRET_NETWORKS = tuple(TITLES)

REGRET_STEP = 25
"""The manhole step that §8.19 advises. A finer one makes the study much slower."""


class _Regret(NamedTuple):
    """How much dearer one model's design is, at another's prices, than the design made for those prices."""

    percent: float
    network: str
    designed_under: str
    priced_under: str


def multicon_study(runner: Runner) -> Study:
    """Chapter 9: MULTICON against Wilson's straight main drain."""
    runner.explain(
        "MULTICON was proposed and never written, so this study has no deck. Its figures are today's. The "
        "command `example sources` copies the six sources, and the command `multicon sources.nml` prints "
        "both costs."
    )
    design = multicon(sources(runner.seed))
    straight = design.baseline or design
    rows = []
    for layout in (straight, design):
        length = sum(pipe.length_m for pipe in layout.pipes)
        rows.append(
            (layout.method, length, len(layout.manholes), layout.cost, change(layout.cost, straight.cost))
        )
    columns = [
        Column("Layout"),
        Column("Length", "m", 0),
        Column("Manholes", "", 0),
        Column("Cost", "£", 0),
        Column("Change", "%", 2),
    ]
    rules = "breaks a rule" if design.violations else "keeps every rule"
    claim = Claim(
        "§9.3",
        "dynamic programming can place the junctions of a main drain that bends",
        holds=design.cost < straight.cost and not design.violations,
        evidence=f"The design {rules}",
        test="The saving is on a straight main drain",
        measure="saving, %",
        figures=[saving(design.cost, straight.cost)],
    )
    note = (
        "The thesis prints no result. The six sources are invented, after the text of §9.2, and "
        "`drainopt example sources` copies them."
    )
    return Study([note], {"": Table(columns, rows)}, [claim])


def _todays_design(runner: Runner, name: str, scheme: Scheme) -> Design | None:
    try:
        return cheapest(scheme)
    except Infeasible as why:
        runner.failures.append((name, str(why)))
        return None


def regret_study(runner: Runner) -> Study:
    """§10.6: whether the optimum depends on the cost function."""
    columns = [Column("Reconstruction")]
    rows: list[tuple[Cell, ...]] = []
    all_regrets = []
    files = []
    for name in REGRET_NETWORKS:
        network = runner.network(name)
        files.append(runner.keep(name, network.given))
        scheme = _scheme_for_regret(network)
        designs = {}
        for model_name, model in MODELS.items():
            design = _todays_design(runner, f"{name} under {model_name}", replace(scheme, costs=model))
            if design:
                designs[model_name] = design
        if len(designs) < len(MODELS):
            continue
        regrets = regret(designs)
        table = regret_table(regrets)
        # Every network's table has the same columns.
        columns = [Column("Reconstruction"), *table.columns]
        rows += [(network.label, *row) for row in table.rows]
        for designed_under, row in regrets.items():
            for priced_under, share in row.items():
                all_regrets.append(_Regret(100 * (share or 0), network.label, designed_under, priced_under))
    runner.explain(
        "No 1981 program gives these figures. They come from today's search, which the command `design` "
        f"runs, with a {REGRET_STEP} m step and each `&costs model` in turn. The stand-ins take its default "
        f"pipe class. The networks are {', '.join(files)}."
    )

    note = (
        f"Each network is designed by today's search under one cost model, with a {REGRET_STEP} m step, and "
        "is then priced under the others. A stand-in has today's default pipe class, and a network of your "
        "own keeps its limits. The models are those of §4.3, of Meredith and Wilson in Table 4.1, and of "
        "Farrar in Appendix B. Table 4.1 prices no manholes, so theirs are assumed."
    )
    return Study([note], {"": Table(columns, rows)}, [], findings=_regret_findings(all_regrets))


def _regret_findings(regrets: list[_Regret]) -> list[str]:
    """The greatest regret of all, and the greatest that rests on no assumed price for a manhole."""
    if not regrets:
        return []
    worst = max(regrets)
    with_printed_manholes = {"thesis", "farrar"}
    between_those = max(
        one for one in regrets if {one.designed_under, one.priced_under} <= with_printed_manholes
    )
    return [
        "§10.6 asks whether the optimum depends on the form of the cost function. Between the thesis's own "
        f"two models, a design made at one's prices is at most {between_those.percent:.2f}% dearer at the "
        f"other's. With Table 4.1's as well, the most is {worst.percent:.2f}%, for {worst.network} designed "
        f"under {worst.designed_under} and priced under {worst.priced_under}."
    ]


def _scheme_for_regret(network: StudyNetwork) -> Scheme:
    """The user's own network keeps its rules. A stand-in has none of its own, and takes today's defaults."""
    scheme = network.scheme()
    if network.is_own:
        return replace(scheme, manholes=past_ranges(scheme.manholes, step=REGRET_STEP))
    pipes = PipeClass()
    return replace(
        scheme,
        branches=[replace(branch, pipes=pipes) for branch in scheme.branches],
        cross_drains=[replace(one_set, pipes=pipes) for one_set in scheme.cross_drains],
        manholes=Manholes(step=REGRET_STEP),
    )


def hydrograph_study(runner: Runner) -> Study:
    """§5.11.3 and §10.6: designs for routed hydrographs beside Rational ones."""
    rows: list[tuple[Cell, ...]] = []
    changes = []
    files = []
    for name in HYDROGRAPH_NETWORKS:
        network = runner.network(name)
        files.append(runner.keep(name, network.given))
        scheme = network.scheme()
        rational = _todays_design(runner, f"{name} by the Rational method", scheme)
        routed_scheme = replace(scheme, rain=replace(scheme.rain, method="hydrograph"))
        routed = _todays_design(runner, f"{name} for a hydrograph", routed_scheme)
        if not rational or not routed:
            continue
        dearer = change(routed.cost, rational.cost)
        rows.append((network.label, _outflow(rational), _outflow(routed), rational.cost, routed.cost, dearer))
        changes.append(f"{dearer:+.1f}% on {network.label}")
    runner.explain(
        "No 1981 program gives these figures, as the thesis left this study undone. They come from today's "
        f"search. The command `design` gives the Rational costs from {' and '.join(files)}. It gives the "
        "others when `--rules` names a file that holds the line &rain method = 'hydrograph' /"
    )

    columns = [
        Column("Reconstruction"),
        Column("Rational", "outflow, l/s", 1),
        Column("Hydrograph", "outflow, l/s", 1),
        Column("Rational", "£", 0),
        Column("Hydrograph", "£", 0),
        Column("Change", "%", 2),
    ]
    note = (
        "The storm holds the one-year depth for every duration. It is routed by EPA's engine, "
        "where the thesis had the TRRL method in mind, so storage in the pipes counts."
    )
    findings = []
    if changes:
        question = "§10.6 asks how designs for a hydrograph compare with Rational ones."
        findings.append(f"{question} The cost changes by {' and '.join(changes)}.")
    return Study([note], {"": Table(columns, rows)}, [], findings=findings)


def _outflow(design: Design) -> float:
    """The greatest flow, in litres a second."""
    return 1000 * max(pipe.flow_m3s for pipe in design.pipes)
