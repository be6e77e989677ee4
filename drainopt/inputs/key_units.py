"""The unit of each key of a scheme file. A key whose name ends in a unit has that unit in any scheme."""

from typing import Any

from ..model.units import SYSTEMS, US, Units

IN_US_UNITS = {
    "diameters_in": ("diameters_mm", "mm"),
    "roughness_in": ("roughness_mm", "mm"),
    "existing_in": ("existing_mm", "mm"),
    "inflow_cfs": ("inflow_l_s", "l/s"),
    "design_flow_cfs": ("design_flow_l_s", "l/s"),
    "flow_cfs": ("flow_l_s", "l/s"),
    "min_capacity_cfs": ("min_capacity_l_s", "l/s"),
    "min_orifice_in": ("min_orifice_mm", "mm"),
    "intensities_in_h": ("intensities_mm_h", "mm/h"),
}
"""Each key that names a US unit: the key that it stands for, and that key's unit."""

_LENGTHS = """
    ground_tolerance min_spacing max_spacing step multiple min_cover max_cover min_drop max_drop level_step
    depths drop_above distance ground width manholes required_manholes no_manholes start_chainage x y
    outfall_invert head_invert existing_invert top bottom clearance offsets invert level
    freeboard outfall_level max_depth snap
"""
_UNITS = dict.fromkeys(_LENGTHS.split(), "m") | {"area": "m²", "max_area": "m²", "idf_a": "mm/h"}
_UNITS |= dict.fromkeys(("min_velocity", "max_velocity"), "m/s")
_RATES = {"pipe_rates": "m", "tank_rate": "m³"}
"""Prices, and the unit that each is for."""

_ALWAYS_SI = ("deck", "deck_branch")


def meaning(group: str, written: str, units: Units) -> tuple[str, float]:
    """The key that a written one stands for, and the size in SI of its unit."""
    if written in IN_US_UNITS:
        key, unit = IN_US_UNITS[written]
        return key, US.unit(unit).size
    if written in _RATES:
        return written, 1 / units.unit(_RATES[written]).size
    return written, 1.0 if group in _ALWAYS_SI else units.unit(_UNITS.get(written, "")).size


def as_written(group: str, key: str, values: list[Any], units: str) -> tuple[str, list[Any]]:
    """A key and its SI values, as a scheme in `units` has them."""
    written = next((us for us, (si, _) in IN_US_UNITS.items() if si == key and units == "us"), key)
    size = meaning(group, written, SYSTEMS[units])[1]
    return written, values if size == 1 else [float(f"{value / size:.12g}") for value in values]
