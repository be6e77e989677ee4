"""Maps and rasters, through the libraries of the extra `gis`. Only local files are opened."""

from importlib.util import find_spec
from pathlib import Path

from ...model.errors import InputError

MAPS = (".geojson", ".json", ".shp", ".gpkg", ".dxf")
RASTERS = {".tif": "GTiff", ".tiff": "GTiff", ".asc": "AAIGrid", ".grd": "AAIGrid"}
_LIBRARIES = ("pyogrio", "shapely", "pyproj", "rasterio", "ezdxf")


def require_libraries(work: str) -> None:
    """Say what to install, if any library is missing."""

    def is_missing(name: str) -> bool:
        try:
            return find_spec(name) is None
        except (ImportError, ValueError):
            return True

    if missing := list(filter(is_missing, _LIBRARIES)):
        raise InputError(
            f"{work} needs {', '.join(missing)}, from the extra drainopt[gis]; "
            'in drainopt\'s checkout, run: pip install ".[gis]"'
        )


def first_bytes(path: Path) -> bytes:
    """The start of a file that is on this machine. GDAL would also take an address, so this comes first."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file; only local files are read")
    with path.open("rb") as file:
        return file.read(20_000)
