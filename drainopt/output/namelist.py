"""A scheme as the namelist that `design` reads, with only what differs from the defaults."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..inputs.key_units import as_written
from ..inputs.keys import GROUPS
from ..model.costs import MODELS
from ..model.errors import InputError
from ..model.hydraulics import ColebrookWhite, Manning
from ..model.rainfall import Rain
from ..model.scheme import Branch, CrossDrains, Obstruction, PipeClass, Scheme, default_rules
from ..model.storms import FlowLimit, Storm

_NO_LIMIT = {"max_cover": 1e4, "max_slope": 10.0, "max_velocity": 1e4}
_WIDTH = 110


def group_text(name: str, settings: Mapping[str, Any], units: str = "si") -> str:
    """One group, wrapped. `settings` are in SI, and one that is None is left out.

    >>> print(group_text("branch", {"name": "Hob's", "distance": [0, 40.5], "one_pipe": True}))
    &branch name = 'Hob''s', distance = 0, 40.5, one_pipe = .true. /
    """

    def word(value: Any) -> str:
        if isinstance(value, str):
            return "'" + value.replace("'", "''").replace(" ", "\0") + "'"
        return f".{str(value).lower()}." if isinstance(value, bool) else f"{value + 0.0:.14g}"

    entries = []
    for key, value in settings.items():
        if value is not None:
            values = (
                [value] if isinstance(value, str | bool | int | float) else np.ravel(np.array(value, object))
            )
            key, values = as_written(name, key, list(values), units)
            entries.append(f"{key}\0=\0" + ", ".join(map(word, values)))
    text = f"&{name} {', '.join(entries)}\0/"
    lines = textwrap.fill(
        text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return lines.replace("\0", " ")


def differs(value: Any, usual: Any) -> bool:
    """Whether two values of a key differ, whatever kind of sequence holds them."""
    return not np.array_equal(np.array(value, object), np.array(usual, object))


def _changed(name: str, item: Any, default: Any) -> dict[str, Any]:
    """The fields of `item` that are keys of a group, and are not those of `default`."""
    found = {}
    for key in (field.name for field in fields(item) if field.name in GROUPS[name]):
        value, usual = getattr(item, key), getattr(default, key)
        if key != "pipes" and differs(value, usual):
            found[key] = _NO_LIMIT.get(key) if np.array_equal(value, math.inf) else value
    return found


def _rain(rain: Rain) -> dict[str, Any]:
    return _changed("rain", rain, Rain()) | (
        {"return_years": None} if rain.durations_min or rain.idf_a else {}
    )


def scheme_text(scheme: Scheme, more: Iterable[str] = ()) -> str:
    """The whole scheme. `more` are further groups or comments."""
    return "\n".join([*_groups(scheme), *more]) + "\n"


def _groups(scheme: Scheme) -> Iterator[str]:
    def group(name: str, settings: Mapping[str, Any]) -> Iterator[str]:
        yield from [group_text(name, settings, scheme.units)] * bool(settings)

    usual, usual_pipes = default_rules(scheme.units)
    yield from group(
        "scheme", _changed("scheme", scheme, usual) | ({"units": "us"} if scheme.units == "us" else {})
    )
    yield from group("rain", _rain(scheme.rain))
    if storm := scheme.storm:
        own = {"freeboard": storm.freeboard} | _changed("storm", storm, Storm(storm.rain))
        if not (storm.rain.idf_a or storm.rain.durations_min) and (
            scheme.rain.idf_a or scheme.rain.durations_min
        ):
            raise InputError("a Bilham-Holland storm beside another kind of rain cannot be put in a namelist")
        stated = {key: getattr(storm.rain, key) for key in ("entry_min", "return_years", "climate_percent")}
        yield from group("storm", stated | _rain(storm.rain) | {"method": None} | own)
    yield from group("manholes", _changed("manholes", scheme.manholes, usual.manholes))
    if type(scheme.hydraulics) not in (ColebrookWhite, Manning) or not (
        scheme.costs.settings or scheme.costs.name in MODELS
    ):
        raise InputError("costs or hydraulics that are written in Python cannot be put in a namelist")
    law = "manning" if isinstance(scheme.hydraulics, Manning) else "colebrook"
    names: dict[str, PipeClass] = {}
    for pipes in scheme.pipe_classes:
        names.setdefault(
            pipes.name if names.get(pipes.name, pipes) == pipes else f"{pipes.name} {len(names)}", pipes
        )
    classes = [
        _changed("pipes", p, usual_pipes) | ({"name": n} if len(names) > 1 else {}) for n, p in names.items()
    ]
    yield from group(
        "hydraulics", {"law": law} if law == "manning" or any("manning_n" in c for c in classes) else {}
    )
    costs = scheme.costs.settings or ({} if scheme.costs.name == "thesis" else {"model": scheme.costs.name})
    drops = {"drop_price": scheme.costs.drop_price, "drop_above": scheme.costs.drop_above}
    yield from group("costs", {**costs, **(drops if scheme.costs.drop_price else {})})
    for settings in classes:
        yield from group("pipes", settings)

    def class_of(user: Branch | CrossDrains) -> dict[str, str | None]:
        return {"pipes": next((name for name in list(names)[1:] if names[name] == user.pipes), None)}

    plain = Branch("-", scheme.branches[0].ground)
    for b in scheme.branches:
        ground = {"distance": b.ground.distance, "ground": b.ground.level}
        own = {key: value for key, value in _changed("branch", b, plain).items() if key != "ground"}
        own |= {"manholes": [0.0]} if b.manholes is not None and not len(b.manholes) else {}
        yield from group("branch", {"name": b.name} | own | class_of(b) | ground)
        for thing in b.obstructions:
            place = {"branch": b.name, "distance": sorted({thing.start, thing.stop})}
            yield from group("obstruction", place | _changed("obstruction", thing, Obstruction(0, 0)))
    for limit in scheme.flow_limits:
        keys = {"branch": limit.branch, "flow_l_s": limit.flow_l_s, "tank_rate": limit.tank_rate}
        yield from group("flow_limit", keys | _changed("flow_limit", limit, FlowLimit("", 1, tank_rate=0)))
    for members in scheme.cross_drains:
        yield from group(
            "cross_drains", _changed("cross_drains", members, CrossDrains((), ())) | class_of(members)
        )
