"""Writing a design in whichever form a file's extension asks for."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from legacy_formats.files import StrPath, write_file

from .model.design import Design
from .model.errors import InputError
from .output.data import design_csv, design_dict, to_json

if TYPE_CHECKING:
    from .output.sections import Section

PICTURES = (".svg", ".png", ".pdf")
MAPS = (".gpkg", ".geojson", ".dxf")
KINDS = (".json", ".csv", ".xlsx", ".html", *PICTURES, ".inp", *MAPS, ".nml")


def kind_of(path: StrPath, kinds: tuple[str, ...] = KINDS) -> str:
    """A file's extension, which has to be one of `kinds`."""
    kind = Path(path).suffix.lower()
    if kind not in kinds:
        raise InputError(
            f"{path}: expected a name that ends in {', '.join(kinds)}; found {kind or 'no extension'}"
        )
    if kind in MAPS:
        from .inputs.gis import require_libraries

        require_libraries(f"{path}: this kind of file")
    return kind


def design_files(
    design: Design, path: StrPath, overlay: Design | None = None, draw: str = "all"
) -> Iterator[tuple[Path, str | bytes]]:
    """The name and content of each file that `write_design` writes."""
    kind, path = kind_of(path), Path(path)
    if kind == ".json":
        yield path, to_json(design_dict(design))
    elif kind == ".csv":
        yield path, design_csv(design)
    elif kind == ".xlsx":
        from .output.workbook import workbook

        yield path, workbook(design)
    elif kind == ".inp":
        from .swmm.export import swmm_model

        yield path, swmm_model(design)
    elif kind in MAPS:
        from .output.cad import dxf
        from .output.gis import geojson, geopackage

        try:
            content = (
                geopackage(design) if kind == ".gpkg" else dxf(design) if kind == ".dxf" else geojson(design)
            )
        except InputError as why:
            raise InputError(f"{path}: cannot be written: {why}") from None
        yield path, content
    elif kind == ".nml":
        from .output.namelist import scheme_text

        if not design.scheme or design.simulation or design.is_1981:
            raise InputError(
                f"{path}: only the design of a scheme or a layout has a .nml; see `drainopt convert`"
            )
        yield path, scheme_text(design.scheme)
    elif kind == ".html":
        from .output.report import design_report

        yield path, design_report(design, overlay)
    else:
        from .output.drawings import pictures

        for number, content in enumerate(pictures(design, kind, overlay, draw), 1):
            yield path if number == 1 else path.with_stem(f"{path.stem}-{number}"), content


def write_design(
    design: Design, path: StrPath, *, overlay: Design | None = None, draw: str = "all"
) -> list[Path]:
    """Write a design by the extension of `path`, and return the files written.

    `overlay` is another design of the same branches, for the long sections.
    `draw` is "all", "plan" or "sections".
    """
    written = []
    for name, content in design_files(design, path, overlay, draw):
        write_file(name, content)
        written.append(name)
    return written


def drawn(title: str, sections: Sequence["Section"], kind: str) -> str | bytes:
    """Sections as a web page, or their charts as a picture."""
    from .output.canvas import render
    from .output.charts import chart_drawings
    from .output.page import web_page

    if kind == ".html":
        return web_page(title, sections)
    return render(chart_drawings([chart for section in sections for chart in section.charts]), kind)
