"""What a storm does to a design, and its storage, as a table and a sentence."""

from collections.abc import Iterator

from ..model.design import Design
from .table import Column, Table


def storage_table(design: Design) -> Table:
    """Each flow control, with its tank and the water that it holds back."""
    columns = [
        *(Column("Control at"), Column("Control"), Column("Tank", "m³", 1), Column("Depth", "m", 2)),
        *(Column("Plan", "m²", 1), Column("In pipes", "m³", 1), Column("Top water", "m", 3)),
        *(
            Column("Peak out", "l/s", 1),
            Column("Half empty", "min", 0),
            Column("Cost", design.currency, 1, True),
        ),
    ]
    rows = [
        (
            *(
                s.manhole,
                f"{design.units.show(s.orifice_mm, 'mm', '.4g')} orifice"
                if s.orifice_mm
                else "constant flow",
            ),
            *(s.volume_m3, s.depth_m or None, s.area_m2 or None, s.pipe_volume_m3, s.top_water_level_m),
            *(s.peak_outflow_m3s * 1000, s.half_empty_s / 60, s.cost),
        )
        for s in design.storage
    ]
    return Table(columns, rows).in_units(design.units)


def storm_findings(design: Design) -> Iterator[str]:
    """How near the water comes to the ground."""
    rooms = [
        (m.ground_m - m.peak_level_m, m.name)
        for m in design.manholes
        if m.peak_level_m is not None and m.name in design.leaving
    ]
    if rooms:
        room, name = min(rooms)
        least = design.units.show(room, "m", ".3f")
        yield f"In the storm, EPA's engine finds the least freeboard at {name}: {least}"
