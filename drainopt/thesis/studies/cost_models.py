"""Chapter 4: the printed cost coefficients beside Appendices A and B, and the models of Figure 4.2."""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import NamedTuple

import numpy as np

from ...model.costs import FARRAR, MEREDITH, THESIS, THESIS_DIAMETERS, WILSON, Costs
from ...model.earthworks import USUAL_ALLOWANCES, Allowances
from ...model.farrar import farrar_manhole, farrar_pipe
from ...model.types import Values
from ...output.sections import Chart, Series
from ...output.table import Cell, Column, Table
from ..claims import Claim
from ..comparing import change
from ..runner import Runner
from ..spon import SPON_DIAMETERS, spon_manhole, spon_pipe
from ..study import Study

Price = Callable[[float, float], Values]
"""The price of a metre of pipe, or of a manhole, by diameter and cover."""

COVERS = np.linspace(1, 3, 21)
"""The covers over which lines are fitted and plotted, in metres. Most of the thesis's pipes lie at these."""

USUAL_COVER = 1.5
"""The cover at which two lines are compared."""

CLOSE_PERCENT = 15
"""Our test of a derived price. It allows for the quantities being assumed."""

PLOTTED_DIAMETERS = (0.225, 0.525)
"""Figure 4.2 showed "two typical pipe diameters", and does not say which."""

_NOTES = (
    "The thesis derives its coefficients from Appendix A, and offers Appendix B, after Farrar, as an "
    "alternative. Y is the cover in metres, and lines are fitted over 1 to 3 m of it.",
    "The appendices give rates but no quantities, so these are assumed. A trench is 0.45 m wider than its "
    "pipe, with bedding from 0.1 m below the pipe to its middle. Rings of 0.9, 1.05, 1.2 and 1.5 m take "
    "pipes up to 300, 375, 525 and 900 mm. They stand on a 0.15 m base, in a square pit that is 0.6 m "
    "wider, with a step iron every 0.3 m. In Appendix B the scan has lost two factors, so manholes are dug "
    "at the trench's rate, and spoil has a factor of 1.",
    "Figure 4.2 also had curves from the Hydraulics Research Station and the Local Government Operational "
    "Research Unit. They were given nowhere else, and are lost.",
)


class Line(NamedTuple):
    """A price of `fixed` + `per_metre` × cover, which the thesis writes a + b Y."""

    fixed: float
    per_metre: float

    @classmethod
    def fitted(cls, price: Price, diameter: float) -> "Line":
        """The straight line nearest to a price, over `COVERS`."""
        per_metre, fixed = np.polyfit(COVERS, [float(price(diameter, cover)) for cover in COVERS], 1)
        return cls(float(fixed), float(per_metre))

    def dearer_than(self, other: "Line") -> float:
        """How much dearer this line is at the usual cover, in percent."""
        return change(self.fixed + self.per_metre * USUAL_COVER, other.fixed + other.per_metre * USUAL_COVER)


class Item(NamedTuple):
    """A metre of pipe or a manhole, and its price by §4.3, by Appendix A and by Appendix B."""

    name: str
    caption: str
    thesis: Price
    spon: Price
    farrar: Price


def cost_study(runner: Runner) -> Study:
    """The printed coefficients beside those that each appendix gives, and the shapes of the cost models."""
    runner.explain(
        "This study runs no program. Its figures are worked out from the rates that the thesis prints in "
        "section 4.3, Table 4.1 and Appendices A and B."
    )
    allowances = _allowances(runner.seed)
    pipe = Item(
        "pipe",
        "A metre of pipe, a + b Y",
        partial(_metre_of_pipe, THESIS),
        partial(spon_pipe, allowances=allowances),
        lambda diameter, cover: farrar_pipe(diameter, 1.0, cover),
    )
    manhole = Item(
        "manhole",
        "A manhole, a + b Y",
        lambda diameter, cover: THESIS.manhole(np.array(diameter), np.array(cover)),
        partial(spon_manhole, allowances=allowances),
        farrar_manhole,
    )
    large_pipes, finding = _large_pipes(pipe)
    tables = {
        pipe.caption: _coefficient_table(pipe),
        manhole.caption: _coefficient_table(manhole),
        "A metre of pipe of 675 to 900 mm, for which Appendix A has rates and §4.3 has no line": large_pipes,
        "Figure 4.2: a metre of pipe by each model": _shape_table(),
    }
    claims = [_follows_from_spon(pipe), _follows_from_spon(manhole)]
    return Study(_NOTES, tables, claims, charts=[_figure_4_2()], findings=[finding])


def _allowances(seed: int) -> Allowances:
    """The assumed room for working. Each stand-in but the first has its own, within the range of practice."""
    if seed == 0:
        return USUAL_ALLOWANCES
    random = Random(seed)
    return Allowances(random.uniform(0.3, 0.7), random.uniform(0.05, 0.2), random.uniform(0.3, 1.0))


def _metre_of_pipe(model: Costs, diameter: float, cover: float) -> float:
    return float(model.pipe(np.array(diameter), np.array(1.0), np.array(cover)))


def _line_columns(source: str) -> list[Column]:
    return [Column(source, "a", 1), Column(source, "b", 1)]


def _coefficient_table(item: Item) -> Table:
    columns = [Column("Dia", "mm", 0), *_line_columns("Printed")]
    for appendix in "AB":
        columns += [*_line_columns(f"App. {appendix}"), Column(f"{appendix} at 1.5 m", "% more", 0)]
    rows = []
    for diameter in THESIS_DIAMETERS.tolist():
        printed = _printed_line(item, diameter)
        row: list[Cell] = [diameter * 1000, *printed]
        for price in (item.spon, item.farrar):
            derived = Line.fitted(price, diameter)
            row += [*derived, derived.dearer_than(printed)]
        rows.append(row)
    return Table(columns, rows)


def _printed_line(item: Item, diameter: float) -> Line:
    """§4.3's prices are straight lines already, so fitting one gives back its coefficients."""
    fixed, per_metre = Line.fitted(item.thesis, diameter)
    return Line(round(fixed, 6), round(per_metre, 6))


def _follows_from_spon(item: Item) -> Claim:
    misses = []
    for diameter in THESIS_DIAMETERS.tolist():
        misses.append(Line.fitted(item.spon, diameter).dearer_than(_printed_line(item, diameter)))
    greatest_miss = max(map(abs, misses))
    return Claim(
        "§4.3, Appendix A",
        f"the {item.name} coefficients follow from Spon's rates",
        holds=greatest_miss <= CLOSE_PERCENT,
        evidence=f"At 1.5 m of cover the derived price is {min(misses):+.0f}% to {max(misses):+.0f}% off",
        test=f"The test is {CLOSE_PERCENT}%, and a miss may lie in the assumed quantities",
        measure="greatest miss, %",
        figures=[greatest_miss],
    )


def _large_pipes(pipe: Item) -> tuple[Table, str]:
    """Appendix A's four largest sizes, beside the lines that the cost model `thesis` extends to them."""
    rows = []
    misses = []
    for diameter in SPON_DIAMETERS[len(THESIS_DIAMETERS) :]:
        extended = _printed_line(pipe, diameter)
        derived = Line.fitted(pipe.spon, diameter)
        misses.append(derived.dearer_than(extended))
        rows.append((diameter * 1000, *extended, *derived, misses[-1]))
    columns = [Column("Dia", "mm", 0), *_line_columns("§4.3 extended"), *_line_columns("App. A")]
    columns.append(Column("A at 1.5 m", "% more", 0))
    finding = (
        "The default cost model extends §4.3's lines past 600 mm. From 675 to 900 mm, Appendix A's rates "
        f"give a pipe that is {min(misses):.0f}% to {max(misses):.0f}% dearer than that."
    )
    return Table(columns, rows), finding


def _models() -> dict[str, Costs]:
    return {"§4.3": THESIS, "Farrar": FARRAR, "Meredith": MEREDITH, "Wilson": WILSON}


def _relative_price(model: Costs, diameter: float, cover: float) -> float:
    """A price over the model's own for the smaller plotted pipe at the least cover, which has no currency."""
    return _metre_of_pipe(model, diameter, cover) / _metre_of_pipe(model, PLOTTED_DIAMETERS[0], COVERS[0])


def _shape_table() -> Table:
    small, large = PLOTTED_DIAMETERS
    cases = [(small, 3.0), (large, 1.0), (large, 3.0)]
    columns = [Column("Model"), Column("Currency"), Column("225 mm at 1 m", "a metre", 2)]
    columns += [
        Column(f"{diameter * 1000:.0f} mm at {cover:g} m", "times that", 2) for diameter, cover in cases
    ]
    rows: list[tuple[Cell, ...]] = []
    for name, model in _models().items():
        ratios = [_relative_price(model, diameter, cover) for diameter, cover in cases]
        rows.append((name, model.currency, _metre_of_pipe(model, small, 1.0), *ratios))
    return Table(columns, rows)


def _figure_4_2() -> Chart:
    # Farrar's price steps up where the trench needs support, so the points are close together.
    covers = np.linspace(COVERS[0], COVERS[-1], 201).tolist()
    series = []
    for colour, (name, model) in enumerate(_models().items()):
        for diameter in PLOTTED_DIAMETERS:
            prices = [_relative_price(model, diameter, cover) for cover in covers]
            label = f"{name}, {diameter * 1000:.0f} mm"
            is_larger = diameter == max(PLOTTED_DIAMETERS)
            series.append(Series(label, covers, prices, "line", colour=colour, is_dashed=is_larger))
    return Chart(
        "What Figure 4.2 plotted: the cost functions for two pipe sizes, without their currencies",
        "Cover over the soffit (m)",
        "Price, over the model's own for 225 mm at 1 m of cover",
        series,
    )
