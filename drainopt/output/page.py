"""One web page that needs no other file."""

import itertools
from collections.abc import Mapping, Sequence

import jinja2

from .. import __version__
from .canvas import Drawing, inline_svg
from .charts import band_drawings, chart_drawings
from .sections import Section

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("drainopt.output", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
)


def web_page(
    title: str, sections: Sequence[Section], drawings: Mapping[str, Sequence[Drawing]] | None = None
) -> str:
    """The sections as HTML. `drawings` are placed by section title."""
    numbers = itertools.count()
    figures = [
        [
            inline_svg(drawing, next(numbers))
            for drawing in [
                *(drawings or {}).get(s.title, ()),
                *chart_drawings(s.charts),
                *band_drawings(s.bands),
            ]
        ]
        for s in sections
    ]
    parts = list(zip(sections, figures, strict=True))
    return _TEMPLATES.get_template("page.html").render(title=title, parts=parts, version=__version__)
