"""§8.18.2 to §8.18.5: the runs of CROSSVAR, which places the cross-drains and then designs the network."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...cards.network import NetworkCards, Parameters
from ...crossvar import PLACING
from ...model.design import Design
from ...modex.cross_drains import NEAREST
from ...output.sections import Chart, Series
from ...output.table import Cell, Column, Table
from ..claims import Claim
from ..comparing import COMPARED_COLUMNS, against_printed, change, compared, listed, timed
from ..networks import TITLES, StudyNetwork, distances_above_bases, road_chainage_of_outlet
from ..printed import PRINTED, TABLE_8_4
from ..runner import Runner, cost_of
from ..stand_ins import ROAD_LENGTH
from ..study import Study

FIRST_PASS = Parameters(
    min_spacing=25, max_spacing=150, zone_depth=1.0, step=150, levels=11, zones=3, every=1
)
"""The settings that §8.18.3 holds constant. Its 25 m step shows that the least spacing was no more."""

SPACING_RESOLUTIONS = (500, 250, 150, 100, 50)
"""The five runs of the lost Figure 8.13. Only the last is known: five of its positions made 250 m."""


def _chainages(design: Design | None) -> str:
    return listed([crossing.chainage_m for crossing in design.cross_drains]) if design else ""


def _spacings(cards: NetworkCards, design: Design | None) -> list[float]:
    """The distances between neighbouring cross-drains, the base included, over all the sets."""
    if not design:
        return []
    spacings = []
    for distances in distances_above_bases(cards, design):
        spacings += np.diff([0, *distances]).tolist()
    return spacings


def spacing_study(runner: Runner) -> Study:
    """§8.18.2 and Figure 8.13: where the cross-drains fall as their possible positions get closer."""
    network = runner.network("network4")
    step = min(SPACING_RESOLUTIONS)
    designs = {}
    for resolution in SPACING_RESOLUTIONS:
        first_pass = replace(FIRST_PASS, step=step, every=resolution // step)
        designs[resolution] = runner.crossvar(
            f"resolution{resolution}", "network4", network.cards, first_pass
        )

    rows: list[tuple[Cell, ...]] = []
    free_spacings = []
    for number, (resolution, design) in enumerate(designs.items(), start=1):
        spacings = _spacings(network.cards, design)
        extremes = min(spacings, default=None), max(spacings, default=None)
        rows.append(
            (number, resolution, NEAREST * resolution, cost_of(design), *extremes, _chainages(design))
        )
        # The thesis calls its last run artificial, as the limit of five positions binds there.
        if resolution != step:
            free_spacings += spacings
    columns = [
        Column("Run", "", 0),
        Column("Resolution", "m", 0),
        Column("Spacing", "limit, m", 0),
        Column("Cost", "£", 0),
        Column("Spacing", "least, m", 0),
        Column("Spacing", "greatest, m", 0),
        Column("Cross-drains at", "m"),
    ]

    least, greatest = PRINTED["cross_drain_spacing"]["typical"]
    in_range = sum(least <= spacing <= greatest for spacing in free_spacings)
    share = 100 * in_range / len(free_spacings) if free_spacings else 0.0
    printed_spacings = np.diff([*TABLE_8_4["21"].chainages, ROAD_LENGTH])
    claim = Claim(
        "§8.18.2",
        f"cross-drains are generally {least} to {greatest} m apart",
        holds=share >= 75,
        evidence=f"Of {len(free_spacings)} spacings, {in_range} are in that range",
        test="That is over runs 1 to 4, and the test is three in four",
        measure="spacings in that range, %",
        figures=[share if any(designs.values()) else math.nan],
    )
    notes = [
        "The resolution is the distance between possible cross-drains. The thesis gives that of its five "
        "runs only in the lost Figure 8.13, so the first four are assumed. The last follows from its limit "
        f"of {PRINTED['cross_drain_spacing']['limit_of_last_run']} m, as MODEX puts a cross-drain in every "
        f"{NEAREST} positions.",
        f"The first pass has a manhole step of {step} m, and manholes are at most "
        f"{FIRST_PASS.max_spacing:g} m apart, as in Table 8.4.",
        f"For comparison, the best design of Table 8.4 has spacings of {listed(printed_spacings.tolist())} "
        "m.",
    ]
    return Study(notes, {"": Table(columns, rows)}, [claim], charts=[_figure_8_13(network, designs)])


def _figure_8_13(network: StudyNetwork, designs: dict[int, Design | None]) -> Chart:
    cards = network.cards
    carriers = [cards.branches[members[0] - 1] for members in cards.sets]
    bases = [road_chainage_of_outlet(carrier) for carrier in carriers]
    chainages = []
    resolutions = []
    base_chainages = []
    base_resolutions = []
    for resolution, design in designs.items():
        cross_drains = design.cross_drains if design else ()
        for crossing in cross_drains:
            chainages.append(crossing.chainage_m)
            resolutions.append(resolution)
        base_chainages += bases
        base_resolutions += [resolution] * len(bases)
    printed = TABLE_8_4["21"].chainages
    # Table 8.4's runs have a resolution of 150 m. They are drawn just above today's, so that both show.
    beside_150 = [165.0] * len(printed)
    return Chart(
        "What Figure 8.13 plotted: the cross-drains that are chosen at each resolution",
        "Chainage (m)",
        "Spacing of possible cross-drains (m)",
        [
            Series("a cross-drain", chainages, resolutions, "points"),
            Series("the base cross-drain", base_chainages, base_resolutions, "points"),
            Series("printed in Table 8.4, at 150 m", printed, beside_150, "points", is_dashed=True),
        ],
        subtitle=f"On {network.title}. The printed positions are drawn a little above their resolution",
    )


def table_8_4(runner: Runner) -> Study:
    """§8.18.3: whether the cross-drains stay put when the first pass's grid changes."""
    network = runner.network("network4")
    designs = {}
    seconds = {}
    for name, run in TABLE_8_4.items():
        every = round(FIRST_PASS.step / run.step)
        first_pass = replace(
            FIRST_PASS, zone_depth=run.zone_depth, step=run.step, levels=run.levels, every=every
        )
        designs[name], seconds[name] = timed(
            runner.crossvar, f"run-{name}", "network4", network.cards, first_pass
        )
    costs = {name: cost_of(design) for name, design in designs.items()}
    printed_costs = [run.cost for run in TABLE_8_4.values()]

    cost_rows = []
    chainage_rows = []
    for run, cost_cells in zip(
        TABLE_8_4.values(), compared(printed_costs, list(costs.values())), strict=True
    ):
        settings = run.name, run.step, run.zone_depth, run.levels
        cost_rows.append((*settings, *cost_cells, run.seconds or None, seconds[run.name]))
        chainage_rows.append((run.name, listed(run.chainages), _chainages(designs[run.name])))
    cost_columns = [
        Column("Run"),
        Column("Step", "m", 0),
        Column("Zone", "m", 1),
        Column("Levels", "", 0),
        *COMPARED_COLUMNS,
        Column("1981", "s", 0),
        Column("Today", "s", 2),
    ]
    chainage_columns = [Column("Run"), Column("Printed", "m"), Column("Today", "m")]
    tables = {
        "Costs": Table(cost_columns, cost_rows),
        "Cross-drain chainages": Table(chainage_columns, chainage_rows),
    }
    note = (
        "The last run, with one level, is from the text. Runs that the table repeats are shown once. Today's "
        "seconds include a design with the base cross-drain alone."
    )
    findings = against_printed(network, printed_costs, list(costs.values()))
    return Study([note], tables, _stability_claims(designs), findings=findings)


def _stability_claims(designs: dict[str, Design | None]) -> list[Claim]:
    today = {name: cost_of(design) for name, design in designs.items()}
    printed = {name: run.cost for name, run in TABLE_8_4.items()}

    def spread_over_steps(costs: dict[str, float]) -> float:
        by_step = np.array([costs[name] for name in ("21", "13", "23", "22")])
        return change(by_step.max(), by_step.min())

    def best_deeper_zone(costs: dict[str, float]) -> float:
        return change(np.min([costs[name] for name in ("42", "43", "44")]), costs["22"])

    def one_level_against_best(costs: dict[str, float]) -> float:
        return change(costs["text"], np.min(list(costs.values())))

    with_close_levels = [designs[name] for name in ("51", "52", "53")]
    layouts = len(set(map(_chainages, with_close_levels))) if all(with_close_levels) else math.nan
    return [
        Claim(
            "§8.18.3",
            "the first pass's manhole step hardly matters (0.1%)",
            holds=spread_over_steps(today) <= 0.25,
            test="That is of the final cost, and the test is 0.25%",
            measure="spread, %",
            figures=[spread_over_steps(today)],
            printed=spread_over_steps(printed),
        ),
        Claim(
            "§8.18.3",
            "a deeper zone with the same levels gains nothing",
            holds=best_deeper_zone(today) > -0.05,
            test="That is the best of 2 to 4 m against 1 m, and the test is 0.05%",
            measure="change, %",
            figures=[best_deeper_zone(today)],
            printed=best_deeper_zone(printed),
        ),
        Claim(
            "§8.18.3",
            "the cross-drains stay put for levels up to 0.2 m apart",
            holds=layouts == 1,
            test="Those are the different layouts of runs 51 to 53",
            measure="layouts",
            figures=[layouts],
            printed=1,
        ),
        Claim(
            "§8.18.3",
            "placing cross-drains by a minimum-cover design costs about 1% more",
            holds=0.5 <= one_level_against_best(today) <= 2,
            test="That is against the best run, and the test is a factor of two",
            measure="dearer, %",
            figures=[one_level_against_best(today)],
            printed=one_level_against_best(printed),
        ),
    ]


def resolution_study(runner: Runner) -> Study:
    """§8.18.4 and Figure 8.14: the cost against the spacing of possible cross-drains."""
    network = runner.network("network4")
    resolutions = PRINTED["resolution"]["metres"]
    step = min(resolutions)
    designs = []
    for resolution in resolutions:
        first_pass = replace(FIRST_PASS, max_spacing=step, step=step, every=resolution // step)
        designs.append(runner.crossvar(f"resolution{resolution}", "network4", network.cards, first_pass))
    costs = [cost_of(design) for design in designs]

    rows = []
    for resolution, design in zip(resolutions, designs, strict=True):
        rows.append((resolution, cost_of(design), change(cost_of(design), costs[0]), _chainages(design)))
    columns = [
        Column("Resolution", "m", 0),
        Column("Today", "£", 0),
        Column("Change", "today, %", 2),
        Column("Cross-drains at", "m"),
    ]

    rise_per_100_m = 100 * np.polyfit(resolutions, costs, 1)[0] if all(designs) else math.nan
    rises = sum(finer < coarser for finer, coarser in pairwise(costs))
    claim = Claim(
        "§8.18.4",
        "the cost tends to fall as the resolution gets finer",
        holds=rise_per_100_m > 0,
        evidence=(
            f"A fitted line changes by £{rise_per_100_m:+.0f} for each 100 m, "
            f"and the cost rises in {rises} of {len(costs) - 1} steps"
        ),
        measure="rise for each 100 m, %",
        figures=[100 * rise_per_100_m / costs[0]],
    )
    chart = Chart(
        "What Figure 8.14 plotted: cost against cross-drain resolution",
        "Spacing of possible cross-drains (m)",
        "Cost (£)",
        [Series("", resolutions, costs)],
        subtitle=f"On {network.title}",
    )
    note = (
        "The printed costs were only in the lost figure. As the thesis says, the first pass has a manhole "
        f"step of {step} m, and manholes are at most {step} m apart. That needs more of them than the "
        f"{FIRST_PASS.max_spacing:g} m of studies 8.4 and 8.18.2, so it costs more."
    )
    return Study([note], {"": Table(columns, rows)}, [claim], charts=[chart])


def other_networks_study(runner: Runner) -> Study:
    """§8.18.5 and Figure 8.15: CROSSVAR on Networks 5 and 3, with the settings that §8.19 advises."""
    rows: list[tuple[Cell, ...]] = []
    claims = []
    charts = []
    changes = []
    for part, name in (("a", "network5"), ("b", "network3")):
        network = runner.network(name)
        design = runner.crossvar(name, name, network.cards, PLACING)
        base_alone = cost_of(design.baseline if design else None)
        against_base = change(cost_of(design), base_alone)
        breaches = len(design.violations) if design else math.nan
        sets = len(network.cards.sets)
        rows.append(
            (TITLES[name], sets, cost_of(design), base_alone, against_base, breaches, _chainages(design))
        )
        claims.append(
            Claim(
                "§8.18.5",
                f"CROSSVAR gives a sensible design for {TITLES[name]}",
                holds=breaches == 0,
                test="The test is that it finds a design, and that this keeps all the limits on its cards",
                measure="breaches",
                # To find no design counts against this claim, where it leaves most others untried.
                figures=[breaches] if design else [],
                network=name,
            )
        )
        if math.isfinite(against_base):
            changes.append(f"{against_base:+.2f}% on {TITLES[name]}")
        if design:
            charts.append(_figure_8_15(part, network, design))
    runner.explain("Each command also prints the cost with the base cross-drain alone, and any breach.")
    columns = [
        Column("Network"),
        Column("Sets", "", 0),
        Column("Cost", "£", 0),
        Column("Base alone", "£", 0),
        Column("Change", "%", 2),
        Column("Breaches", "", 0),
        Column("Cross-drains at", "m"),
    ]
    note = (
        "The thesis prints no cost for these runs, and its designs were only in the lost Figure 8.15. It "
        "made them to see whether the results were sensible."
    )
    findings = []
    if changes:
        findings.append(
            "§8.20 says that placing the cross-drains saves little. Against the base cross-drain alone, "
            f"the cost changes by {' and '.join(changes)}. It can rise, as MODEX must put a cross-drain in "
            f"every {NEAREST} positions."
        )
    return Study([note], {"": Table(columns, rows)}, claims, charts=charts, findings=findings)


class _Lines:
    """Separate straight lines, as the points of one series with a gap after each."""

    def __init__(self) -> None:
        self.chainages: list[float] = []
        self.offsets: list[float | None] = []

    def add(self, start: tuple[float, float], stop: tuple[float, float]) -> None:
        self.chainages += [start[0], stop[0], stop[0]]
        self.offsets += [start[1], stop[1], None]

    def series(self, label: str) -> Series:
        return Series(label, self.chainages, self.offsets, "line")


def _ends_of_network(cards: NetworkCards) -> list[Series]:
    """Marks at the upstream ends and the outfalls, which show which way the water runs."""
    heads = [branch for branch in cards.branches if not branch.upstream]
    # The side members of a set drain by its cross-drains, though they feed no branch.
    drain_on = {number for members in cards.sets for number in members}
    drain_on.update(number for branch in cards.branches for number in branch.upstream)
    outfalls = [branch for number, branch in enumerate(cards.branches, start=1) if number not in drain_on]
    outfall_chainages = [road_chainage_of_outlet(branch) for branch in outfalls]
    return [
        Series(
            "upstream end", [branch.start for branch in heads], [branch.offset for branch in heads], "points"
        ),
        Series("outfall", outfall_chainages, [branch.offset for branch in outfalls], "points"),
    ]


def _figure_8_15(part: str, network: StudyNetwork, design: Design) -> Chart:
    """The plan, from the chainages and offsets on the cards."""
    cards = network.cards
    drains, bases, cross_drains = _Lines(), _Lines(), _Lines()
    for branch in cards.branches:
        stop = road_chainage_of_outlet(branch)
        drains.add((branch.start, branch.offset), (stop, branch.offset))
    for members in cards.sets:
        carrier = cards.branches[members[0] - 1]
        offsets = [cards.branches[number - 1].offset for number in members]
        base = road_chainage_of_outlet(carrier)
        bases.add((base, min(offsets)), (base, max(offsets)))
        for crossing in design.cross_drains:
            if crossing.branch == str(members[0]):
                cross_drains.add((crossing.chainage_m, min(offsets)), (crossing.chainage_m, max(offsets)))
    return Chart(
        f"What Figure 8.15({part}) plotted: CROSSVAR's plan for {TITLES[network.name]}",
        "Chainage (m)",
        "Offset (m)",
        [
            drains.series("drain"),
            cross_drains.series("cross-drain"),
            bases.series("base cross-drain"),
            *_ends_of_network(cards),
        ],
        subtitle=f"On {network.title}. Manholes are not shown, and nor is a branch that runs across the road",
    )
