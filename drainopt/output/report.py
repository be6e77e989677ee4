"""The report on a design."""

import math

import numpy as np

from ..model.design import Design
from ..model.hydraulics import Manning
from ..model.scheme import PerSize, Scheme
from ..model.simulation import Simulation
from .drawings import drawings
from .page import web_page
from .schedule import CROSS_DRAIN, findings, manhole_table, money, pipe_table, quantity_table
from .sections import Section
from .simulation import change_table, comparison_table, flooding_table, reasons, verdict
from .table import Cell, Column, Table

MOST_SHEETS = 150


def design_report(design: Design, overlay: Design | None = None) -> str:
    """The inputs, total, drawings, schedules, quantities and rule checks, as one web page."""
    if design.simulation:
        return _model_report(design, design.simulation, overlay)
    length, count = sum(pipe.length_m for pipe in design.pipes), len(design.violations)
    summary = [
        f"Total cost: {money(design, design.cost)}, "
        f"for {length:,.0f} m of drain and {len(design.manholes)} manholes.",
        *(f"{line}." for line in findings(design)),
        f"Designed by {design.method or 'another program'}. Breaches of the rules: {count or 'none'}.",
    ]
    pages = drawings(design, overlay)
    cut = [f"The first {MOST_SHEETS} of {len(pages)} sheets; a .pdf has them all."] * (
        len(pages) > MOST_SHEETS
    )
    sections = [
        Section("Summary", summary, closing=design.notes),
        *([_inputs(design, design.scheme)] if design.scheme else []),
        Section("Drawings", cut),
        Section("Pipe schedule", ["A pipe's cost includes its upstream manhole."], {"": pipe_table(design)}),
        Section("Manhole schedule", tables={"": manhole_table(design)}),
        Section("Quantities", tables={"": quantity_table(design)}),
        _checks(design),
    ]
    title = design.scheme and design.scheme.title or "Drainage design"
    return web_page(title, sections, {"Drawings": pages[:MOST_SHEETS]})


def _model_report(design: Design, found: Simulation, overlay: Design | None) -> str:
    """The report on a SWMM model: the engine's evidence first."""
    total = f"Total cost: {money(design, design.cost)}"
    pages, lines = drawings(design, overlay), [verdict(found), total, *findings(design)]
    floods, changes = flooding_table(design, found), change_table(design, found)
    sections = [
        Section("Summary", [f"{line}." for line in lines], {"": comparison_table(design, found)}),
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


def _listed(values: PerSize) -> str:
    return ", ".join("none" if math.isinf(value) else f"{value:g}" for value in np.atleast_1d(values))


def _inputs(design: Design, scheme: Scheme) -> Section:
    rain, manning = scheme.rain, isinstance(scheme.hydraulics, Manning)
    table = f"{_listed(rain.intensities_mm_h)} mm/h at {_listed(rain.durations_min)} min"
    law = type(scheme.hydraulics).__name__.replace("ColebrookWhite", "Colebrook-White")
    general = [
        (
            "Rainfall",
            table if rain.durations_min else f"Bilham-Holland, {rain.return_years:g}-year return period",
        ),
        ("Climate allowance", f"{rain.climate_percent:g}%"),
        ("Time of entry", f"{rain.entry_min:g} min"),
        (
            "Friction law",
            law + ", with the 1981 constants" * design.is_1981,
        ),
        ("Manhole spacing", f"{scheme.manholes.min_spacing:g} to {scheme.manholes.max_spacing:g} m"),
        ("Cost model", scheme.costs.name),
    ]
    limits = [
        (c.name, _listed(c.diameters_mm), _listed(c.manning_n if manning else c.roughness_mm))
        + tuple(
            f"{_listed(getattr(c, f'min_{k}'))} / {_listed(getattr(c, f'max_{k}'))}"
            for k in ("cover", "slope", "velocity")
        )
        for c in scheme.pipe_classes
    ]
    headings = [
        Column("Class"),
        Column("Sizes", "mm"),
        Column("Manning's n") if manning else Column("Roughness", "mm"),
    ]
    headings += [
        Column("Cover", "m, least / most"),
        Column("Slope", "least / most"),
        Column("Velocity", "m/s, least / most"),
    ]
    branches: list[tuple[Cell, ...]] = []
    for b in scheme.branches:
        notes = ["one pipe"] * b.one_pipe + [
            f"manholes fixed at {_listed(b.manholes)} m" for _ in [0] if b.manholes
        ]
        notes += [f"{thing.name} at {thing.start:g} m" for thing in b.obstructions]
        notes += [f"no manholes from {start:g} to {stop:g} m" for start, stop in b.no_manholes]
        notes += [] if b.outfall_invert is None else [f"lowest invert {b.outfall_invert:g} m"]
        target = b.drains_to or ("outfall" if scheme.receiver(b) is None else "cross-drains")
        levels = b.ground.level[[0, -1]].tolist()
        branches.append(
            (b.name, target, b.pipes.name, b.length, *levels, b.width, b.area, b.inflow_l_s, "; ".join(notes))
        )
    columns = [Column("Branch"), Column("Drains to"), Column("Class"), Column("Length", "m", 1)]
    columns += [Column("Ground", "head, m", 3), Column("Ground", "foot, m", 3), Column("Width", "m", 1)]
    columns += [Column("Area", "m²", 0), Column("Inflow", "l/s", 1), Column("Constraints")]
    tables = {
        "": Table([Column("Setting"), Column("Value")], general),
        "Pipe classes": Table(headings, limits),
    }
    return Section("Inputs and rules", tables=tables | {"Branches": Table(columns, branches)})


def _checks(design: Design) -> Section:
    pipes = design.pipes
    cover = [(g := design.ground_over(p)).level - p.soffit_at(g.distance) for p in pipes]
    measures = {
        "Cover (m)": (np.concatenate(cover).tolist(), {"min_cover", "max_cover"}),
        "Slope": ([p.slope for p in pipes], {"min_slope", "max_slope"}),
        "Full-bore velocity (m/s)": ([p.velocity_ms for p in pipes], {"min_velocity", "max_velocity"}),
        "Flow over capacity": (
            [p.flow_m3s / p.capacity_m3s for p in pipes if p.capacity_m3s],
            {"capacity", "hydraulics"},
        ),
        "Manhole spacing (m)": ([p.length_m for p in pipes], {"min_spacing", "max_spacing"}),
        "No soffit rises, and no pipe shrinks, at a manhole": ([], {"soffit", "diameter"}),
    }
    broken = {violation.rule for violation in design.violations}
    measures["Obstructions, outfall level, manhole places and layout"] = (
        [],
        broken.difference(*(r for _, r in measures.values())),
    )
    rows = [
        (
            name,
            min(values, default=None),
            max(values, default=None),
            sum(v.rule in rules for v in design.violations) or "none",
        )
        for name, (values, rules) in measures.items()
    ]
    tables = {
        "": Table(
            [Column("Rule"), Column("Least", "", 4), Column("Greatest", "", 4), Column("Breaches", "", 0)],
            rows,
        )
    }
    if design.violations:
        breaches = [(v.branch or CROSS_DRAIN, v.chainage_m, v.rule, v.message) for v in design.violations]
        tables["Breaches"] = Table(
            [Column("Branch"), Column("Chainage", "m", 1), Column("Rule"), Column("What is wrong")], breaches
        )
    return Section("Rule checks", tables=tables)
