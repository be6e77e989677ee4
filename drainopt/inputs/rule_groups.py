"""The groups that every kind of scheme may have: its rain, pipes, manholes, hydraulics and costs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from legacy_formats.namelist import Group

from ..model.costs import MODELS, Costs, banded_rates
from ..model.errors import InputError
from ..model.hydraulics import ColebrookWhite, Manning
from ..model.rainfall import Rain
from ..model.scheme import PipeClass, Scheme, default_rules
from ..model.storms import Storm
from ..model.units import FOOT, US, Units
from .keys import Groups, Settings, placed, require
from .rain_tables import read_rain

FindFile = Callable[[str, Group], Path]
"""Gives the path of a file that a group names."""


def read_rules(
    groups: Groups, find: FindFile, pipes: PipeClass | None = None
) -> tuple[Scheme, dict[str, PipeClass]]:
    """A scheme with no branches yet, and its pipe classes with the default first."""
    (usual, usual_pipes), classes = default_rules(groups.units.name), dict[str, PipeClass]()
    for settings, group in groups.each("pipes") or [groups.one("pipes")]:
        with placed(group.where):
            made = replace(pipes or usual_pipes, **settings)
        if made.name in classes:
            raise InputError(f"{group.where}: there is already a class named {made.name!r}")
        classes[made.name] = made
    settings, group = groups.one("manholes")
    with placed(group.where):
        manholes = replace(usual.manholes, **settings)
    by_manning = any("manning_n" in settings for settings, _ in groups.each("pipes"))
    law = groups.one("hydraulics")[0].get("law", "manning" if by_manning else "colebrook")
    scheme = replace(
        usual,
        rain=(rain := rain_of(*groups.one("rain"), groups.units, find)),
        storm=_storm(groups, rain, find),
        manholes=manholes,
        costs=_costs(*groups.one("costs"), groups.units),
        hydraulics=Manning() if law == "manning" else ColebrookWhite(),
        **groups.one("scheme")[0],
    )
    return scheme, classes


def rain_of(settings: Settings, group: Group, units: Units, find: FindFile) -> Rain:
    """The rainfall that a group's keys describe."""
    kinds = [key for key in ("file", "idf_a", "durations_min") if key in settings]
    if len(kinds) > 1:
        raise InputError(f"{group.where}: expected one kind of rainfall, found {' and '.join(kinds)}")
    if settings.keys() & {"idf_a", "idf_b", "idf_c"}:
        require(settings, group, "idf_a")
    if kinds == ["file"]:
        require(settings, group, "return_years")
        table = read_rain(find(settings.pop("file"), group), settings["return_years"], units)
        settings |= dict(zip(("durations_min", "intensities_mm_h"), table, strict=True))
    elif kinds and "return_years" in settings:
        kind = "a formula" if "idf_a" in settings else "a table of intensities"
        raise InputError(f"{group.where}: {kind} has its own return period; drop return_years")
    with placed(group.where):
        return Rain(**settings)


def _storm(groups: Groups, ordinary: Rain, find: FindFile) -> Storm | None:
    """`&storm`. Unless it has a rainfall of its own, it takes that of `&rain`, with its own keys instead."""
    for settings, group in groups.each("storm"):
        own: Settings = {"freeboard": FOOT} if groups.units is US else {}
        own |= {
            key: settings.pop(key)
            for key in ("duration_min", "freeboard", "outfall_level")
            if key in settings
        }
        inherited, home = groups.one("rain")
        inherited.pop("method", None)
        if settings.keys() & {"file", "idf_a", "durations_min"}:
            inherited, home = {"entry_min": ordinary.entry_min}, group
        elif "file" in inherited:
            inherited["file"] = str(find(inherited["file"], home).absolute())
        with placed(group.where):
            return Storm(rain_of(inherited | settings, group, groups.units, find), **own)
    return None


def _costs(settings: Settings, group: Group, units: Units) -> Costs:
    drops: Settings = {key: settings.pop(key) for key in ("drop_price", "drop_above") if key in settings}
    drops = {"drop_above": 2 * FOOT} | drops if units is US and drops else drops
    return replace(_model(settings, group), **drops)


def _model(settings: Settings, group: Group) -> Costs:
    keys = ("diameters_mm", "depths", "pipe_rates", "manhole_rates")
    model = settings.get("model", "rates" if settings.keys() & set(keys) else "thesis")
    if model != "rates":
        return MODELS[model]
    require(settings, group, *keys)
    sizes, bands = len(settings["diameters_mm"]), len(settings["depths"])
    for key, counts in (("pipe_rates", {sizes * bands}), ("manhole_rates", {sizes * bands, bands})):
        if len(settings[key]) not in counts:
            expected = f"{sizes * bands} rates: {bands} depth bands for each of {sizes} diameters"
            raise group.entries[key].error(expected, f" ({len(settings[key])} in all)")
    return banded_rates(**{key: value for key, value in settings.items() if key != "model"})
