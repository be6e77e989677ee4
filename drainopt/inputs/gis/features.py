"""The features of a GeoJSON file, a shapefile, a GeoPackage or a DXF drawing."""

import json
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from legacy_formats.errors import did_you_mean
from legacy_formats.files import read_text

from ...model.errors import InputError
from ...model.units import FOOT
from . import MAPS, first_bytes
from .frames import parse_crs

_MARKS = {".shp": rb"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3", ".dxf": rb"[^<]*?\bSECTION\s"}
_DXF_UNITS = {b"2": FOOT, b"21": FOOT, b"6": 1.0}


class Features(NamedTuple):
    """Shapes, of which some may be None; each one's attributes; and the system or unit that is stated."""

    shapes: list[Any]
    attributes: list[dict[str, Any]]
    crs: CRS | None
    size: float | None = None

    @property
    def fields(self) -> dict[str, str]:
        """The attributes' names, by their lower case."""
        return {name.lower(): name for row in self.attributes for name in row}


def read_features(path: Path, layer: str | None, kind: str, most: int) -> Features:
    """A file's features. Of several layers, `layer` is taken, or else the only one of a geometric `kind`."""
    suffix = path.suffix.lower()
    if suffix not in MAPS:
        raise InputError(f"{path}: expected a name that ends in {', '.join(MAPS)}; found {suffix!r}")
    start = first_bytes(path)
    if suffix not in _MARKS:
        features = _from_geojson(path)
    elif not re.match(_MARKS[suffix], start):
        raise InputError(f"{path}: does not hold what a {suffix} file holds; export it again")
    else:
        try:
            with warnings.catch_warnings(action="ignore"):
                features = _from_gdal(path, layer if suffix != ".dxf" else None, kind, most)
        except (DataSourceError, DataLayerError, shapely.errors.ShapelyError, UnicodeError) as why:
            raise InputError(f"{path}: cannot be read: {why}") from None
    if suffix == ".dxf":
        features = _on_layer(features, layer, path)
        units = re.search(rb"\$INSUNITS\s+70\s+(\d+)", start)
        features = features._replace(size=_DXF_UNITS.get(units[1]) if units else None)
    _refuse_if_many(len(features.shapes), most, path)
    if not (np.abs(shapely.get_coordinates(np.array(features.shapes, object))) < 1e9).all():
        raise InputError(f"{path}: expected coordinates that are numbers, under 1e9")
    return features


def _refuse_if_many(count: int, most: int, path: Path) -> None:
    if count > most:
        raise InputError(
            f"{path}: the job is too large: {count:,} features, against a limit of {most:,}; "
            "cut the map down to one catchment"
        )


def _from_gdal(path: Path, layer: str | None, kind: str, most: int) -> Features:
    layers = dict(pyogrio.list_layers(source := path.absolute()).tolist())
    if layer is None and len(layers) > 1:
        suited = [name for name, holds in layers.items() if holds and (kind in holds or holds == "Unknown")]
        if len(suited) != 1:
            raise InputError(f"{path}: has the layers {', '.join(layers)}; name one with layer = '...'")
        layer = suited[0]
    if layer is not None and layer not in layers:
        raise InputError(f"{path}: there is no layer {layer!r}; {did_you_mean(layer, layers)}")
    if path.suffix.lower() != ".dxf":
        _refuse_if_many(pyogrio.read_info(source, layer)["features"], most, path)
    about, _, geometry, columns = pyogrio.raw.read(source, layer)
    shapes = [] if geometry is None else list(shapely.from_wkb(geometry, on_invalid="ignore"))
    named = {name: column.tolist() for name, column in zip(about["fields"], columns, strict=True)}
    rows = [{name: column[number] for name, column in named.items()} for number in range(len(shapes))]
    crs = parse_crs(about["crs"], str(path)) if about["crs"] else None
    return Features(shapes, rows, None if crs and crs.name.lower().startswith("undefined") else crs)


def _on_layer(features: Features, layer: str | None, path: Path) -> Features:
    names = [str(row.get("Layer")) for row in features.attributes]
    kept = [n for n, name in enumerate(names) if layer is None or name.lower() == layer.lower()]
    if layer is not None and not kept:
        raise InputError(f"{path}: there is nothing on a layer {layer!r}; {did_you_mean(layer, set(names))}")
    return Features([features.shapes[n] for n in kept], [features.attributes[n] for n in kept], None)


def _from_geojson(path: Path) -> Features:
    """Not by GDAL, which would follow a link to a coordinate system, and calls every file degrees."""
    try:
        data = json.loads(read_text(path))
        items = data.get("features", [data])
        geometries = [item.get("geometry", item) for item in items]
        rows = [dict(item.get("properties") or {}) for item in items]
        stated = (data.get("crs") or {}).get("properties") or {}
        name = stated.get("name") or (f"EPSG:{stated['code']}" if "code" in stated else None)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: expected GeoJSON: {error.msg}") from None
    except (TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(f"{path}: expected a GeoJSON collection of features") from None
    shapes = []
    for number, geometry in enumerate(geometries, 1):
        try:
            shapes.append(_shape(geometry))
        except (TypeError, AttributeError, ValueError, LookupError, shapely.errors.ShapelyError):
            raise InputError(f"{path}, feature {number}: expected a GeoJSON geometry") from None
    return Features(shapes, rows, parse_crs(str(name), str(path)) if name else None)


def _shape(geometry: Any) -> Any:
    """None for what is empty, as a line of one point is."""
    if not geometry or not (geometry.get("coordinates") or geometry.get("geometries")):
        return None
    if geometry["type"] == "MultiLineString":
        parts = (_shape({"type": "LineString", "coordinates": part}) for part in geometry["coordinates"])
        return shapely.GeometryCollection([part for part in parts if part is not None])
    if geometry["type"] == "LineString":
        points = geometry["coordinates"]
        axes = min(3, *map(len, points))
        return shapely.LineString([point[:axes] for point in points]) if len(points) > 1 else None
    return shapely.geometry.shape(geometry)
