"""The report on a design."""

from ..model.design import Design
from ..model.simulation import Simulation
from .brief import inputs_section, rule_checks
from .drawings import drawings
from .page import web_page
from .quantities import depth_band_table, quantity_table
from .schedule import CROSS_DRAIN, beside_1981, findings, manhole_table, money, pipe_table
from .sections import Section
from .simulation import change_table, comparison_table, flooding_table, reasons, verdict
from .storage import storage_table
from .table import Column, Table

MOST_SHEETS = 150


def design_report(design: Design, overlay: Design | None = None) -> str:
    """One web page: first what a checker looks for, then the schedules, quantities and inputs."""
    if design.simulation:
        return _model_report(design, design.simulation, overlay)
    length, count = sum(pipe.length_m for pipe in design.pipes if not pipe.existing), len(design.violations)
    size = f"{design.units.show(length, 'm', ',.0f')} of new drain and {len(design.manholes)} manholes"
    summary = [
        f"Total cost: {money(design, design.cost, grouped=True)}, for {size}.",
        *(f"{line}." for line in findings(design, grouped=True)),
        f"Breaches of the rules: {count or 'none'}. Designed by {design.method or 'another program'}.",
    ]
    tables = {"Breaches": _breaches(design)} if count else {}
    tables |= {"Beside the 1981 design": beside_1981(design, design.of_1981)} if design.of_1981 else {}
    tables |= {"Storage": storage_table(design)} if design.storage else {}
    pages = drawings(design, overlay)
    cut = [f"The first {MOST_SHEETS} of {len(pages)} sheets; a .pdf has them all."] * (
        len(pages) > MOST_SHEETS
    )
    quantities = {
        "By size": quantity_table(design),
        "Length by size and mean depth": depth_band_table(design),
    }
    sections = [
        Section("Summary", summary, tables, closing=design.notes),
        Section("Drawings", cut),
        Section("Pipe schedule", ["A pipe's cost includes its upstream manhole."], {"": pipe_table(design)}),
        Section("Manhole schedule", tables={"": manhole_table(design)}),
        Section("Quantities", tables=quantities),
        rule_checks(design),
        *([inputs_section(design, design.scheme)] if design.scheme else []),
    ]
    title = design.scheme and design.scheme.title or "Drainage design"
    return web_page(title, sections, {"Drawings": pages[:MOST_SHEETS]})


def _breaches(design: Design) -> Table:
    rows = [(v.branch or CROSS_DRAIN, v.chainage_m, v.rule, v.message) for v in design.violations]
    columns = [Column("Branch"), Column("Chainage", "m", 1), Column("Rule"), Column("What is wrong")]
    return Table(columns, rows).in_units(design.units)


def _model_report(design: Design, found: Simulation, overlay: Design | None) -> str:
    """The report on a SWMM model: the engine's evidence first."""
    total = f"Total cost: {money(design, design.cost, grouped=True)}"
    pages, lines = drawings(design, overlay), [verdict(found), total, *findings(design, grouped=True)]
    floods, changes = flooding_table(design, found), change_table(design, found)
    sections = [
        Section(
            "Summary", [f"{line}." for line in lines], {"": comparison_table(design, found, grouped=True)}
        ),
        *[Section("Breaches", closing=[v.in_words(design.units) for v in design.violations])]
        * bool(design.violations),
        Section("Plan"),
        *[Section("Changes", tables={"": changes})] * bool(changes.rows),
        *[Section("Flooding", tables={"": floods})] * bool(floods.rows),
        Section("Reasons and assumptions", closing=[*reasons(found, 200), *design.notes]),
        *[Section("Long sections")] * (len(pages) > 2),
        *[Section("Pipe schedule", tables={"": pipe_table(design)})] * (not found.is_upgrade),
    ]
    title = (
        design.scheme
        and design.scheme.title
        or f"{'Upgrade' if found.is_upgrade else 'Design'} of a SWMM model"
    )
    return web_page(title, sections, {"Plan": pages[:2], "Long sections": pages[2:MOST_SHEETS]})
