"""The lines of a street map as they were drawn, with the names, widths and directions that they are given."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from legacy_formats.errors import did_you_mean
from legacy_formats.free import parse_number

from ...inputs.gis.features import Features
from ...inputs.keys import Groups, Settings, require
from ...model.errors import InputError
from ...model.types import Floats
from .street_map import BACKWARD, FORWARD, Street

_WAYS = {
    "": (FORWARD, BACKWARD),
    "free": (FORWARD, BACKWARD),
    "forward": (FORWARD,),
    "backward": (BACKWARD,),
    "none": (),
}


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _lines_in(shape: Any) -> Iterator[Floats]:
    """Each with x, y and z, and with no point twice running."""
    if shape is not None and hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _lines_in(part)
    elif isinstance(shape, shapely.LineString) and shape.length:
        points = shapely.get_coordinates(shape, include_z=True)
        yield points[np.append(True, np.diff(points[:, :2], axis=0).any(axis=1))]


def drawn_lines(features: Features, groups: Groups, path: Path) -> tuple[list[Street], list[str]]:
    """The lines that need a drain, in the map's own coordinates and with no corners yet; and notes."""
    keys, group = groups.one("streets")
    require(keys, group, "width_field" if "width_field" in keys else "width")
    fields, own = features.fields, dict[str, Settings]()
    for key in ("name_field", "width_field", "direction_field"):
        if key in keys and keys[key].lower() not in fields:
            hint = did_you_mean(keys[key], fields.values()) if fields else "it has none"
            raise InputError(f"{group.entries[key].where}: {path.name} has no field {keys[key]!r}; {hint}")
    usual = next((name for name in ("name", "street", "id") if name in fields), "")
    name_field, width_field, direction_field = (
        fields.get(keys.get(key, default).lower(), "")
        for key, default in (("name_field", usual), ("width_field", ""), ("direction_field", ""))
    )
    names = [_text(row.get(name_field)) or f"s{number}" for number, row in enumerate(features.attributes, 1)]
    for settings, street in groups.each("street"):
        require(settings, street, "name")
        if (name := _text(settings["name"])) not in names:
            raise InputError(f"{street.where}: there is no street {name!r}; {did_you_mean(name, set(names))}")
        own[name] = own.get(name, {}) | settings
    lines, counts = list[Street](), dict.fromkeys(("empty", "parts", "no width", "no drain"), 0)
    for number, (shape, row, name) in enumerate(
        zip(features.shapes, features.attributes, names, strict=True), 1
    ):
        parts, given, where = list(_lines_in(shape)), own.get(name, {}), f"{path}, feature {number} ({name})"
        word = (
            given.get("direction", _text(row.get(direction_field)).lower())
            if given.get("drain", True)
            else "none"
        )
        if word not in _WAYS:
            raise InputError(
                f"{where}: expected a direction of {', '.join(filter(None, _WAYS))}; found {word!r}"
            )
        counts["empty"] += not parts
        counts["no drain"] += bool(parts) and word == "none"
        if parts and word != "none":
            width: Any = given.get("width", keys.get("width"))
            if width_field and "width" not in given:
                if (cell := _text(row.get(width_field))) or width is None:
                    if (value := parse_number(cell)) is None or not 0 <= value <= 1e4:
                        raise InputError(
                            f"{where}: expected a width of 0 or more in {width_field}; found {cell!r}"
                        )
                    width = value * groups.units.unit("m").size
                counts["no width"] += not cell
            counts["parts"] += len(parts) > 1
            lines += (Street(name, -1, -1, part, width, _WAYS[word]) for part in parts)
    if not lines:
        raise InputError(f"{path}: expected the centre lines of streets that need a drain; found none")
    said = {
        "empty": "features dropped, as empty or not lines",
        "parts": "features of several parts split",
        "no width": f"features with no {width_field} given the width of &streets",
        "no drain": "features left without a drain, as asked",
    }
    notes = [f"{path.name}: {said[key]}: {count}" for key, count in counts.items() if count]
    layers = sorted({str(row["Layer"]) for row in features.attributes if "EntityHandle" in row})
    notes += [
        f"{path.name}: every line on {', '.join(layers)} is taken as a street; name one layer if not"
    ] * (len(layers) > 1)
    return lines, notes
