"""A design as JSON and as CSV. docs/formats.md describes both."""

import json
from dataclasses import fields
from typing import Any

from ..core.result import Design, Pipe
from .table import as_csv

FORMAT = 1
PIPE_KEYS = [*(field.name for field in fields(Pipe)), "invert_up_m", "invert_down_m"]


def design_dict(design: Design) -> dict[str, Any]:
    """The design as plain data, with unrounded numbers."""
    baseline = design.baseline and {"method": design.baseline.method, "cost": design.baseline.cost}
    return {
        "format": FORMAT,
        "title": design.scheme.title if design.scheme else "",
        "method": design.method,
        "cost": design.cost,
        "baseline": baseline,
        "saving": design.saving,
        "violations": [vars(violation) for violation in design.violations],
        "notes": list(design.notes),
        "cross_drains": [crossing._asdict() for crossing in design.cross_drains],
        "manholes": [vars(manhole) for manhole in design.manholes],
        "pipes": [vars(pipe) for pipe in design.pipes],
    }


def to_json(data: object) -> str:
    """Plain data as indented JSON."""
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def design_csv(design: Design) -> str:
    """A row for each pipe, with the keys of the JSON and the inverts."""
    return as_csv(PIPE_KEYS, ([getattr(pipe, key) for key in PIPE_KEYS] for pipe in design.pipes))
