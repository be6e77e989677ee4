"""Every group and key of a scheme file, and how its value is read. docs/schemes.md describes them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from legacy_formats.errors import did_you_mean
from legacy_formats.namelist import Entry, Group

from ..model.costs import MODELS
from ..model.errors import InputError, Invalid
from ..model.storms import LONGEST_STORM
from ..model.units import SYSTEMS, Units
from .key_units import IN_US_UNITS, meaning

Reader = Callable[..., Any]
"""Takes an entry. One that reads numbers also takes the size, in SI, of the unit that they are written in."""

Settings = dict[str, Any]


def _in_si(value: float, size: float) -> float:
    return value if size == 1 else float(f"{value * size:.13g}")


def number(least: float, most: float = 1e7) -> Reader:
    """A reader of one number in a range."""

    def read(entry: Entry, size: float = 1.0) -> float:
        if not least <= (value := _in_si(entry.number(), size)) <= most:
            raise entry.error(f"a number from {least / size:g} to {most / size:g}")
        return value

    return read


def numbers(least: float, most: float = 1e7, rising: bool = False) -> Reader:
    """A reader of a list of numbers in a range."""

    def read(entry: Entry, size: float = 1.0) -> tuple[float, ...]:
        values = tuple(_in_si(value, size) for value in entry.numbers())
        if not least <= min(values) <= max(values) <= most:
            raise entry.error(f"numbers from {least / size:g} to {most / size:g}")
        if rising and any(b <= a for a, b in zip(values, values[1:], strict=False)):
            raise entry.error("numbers that rise", " (decimals take a point, not a comma)")
        return values

    return read


def per_size(least: float, most: float) -> Reader:
    """A reader of one number for all sizes, or one for each."""

    def read(entry: Entry, size: float = 1.0) -> float | tuple[float, ...]:
        values: tuple[float, ...] = numbers(least, most)(entry, size)
        return values[0] if len(values) == 1 else values

    return read


def whole(least: int, most: int = 999_999) -> Reader:
    """A reader of one whole number in a range."""

    def read(entry: Entry) -> int:
        if (value := number(least, most)(entry)) != int(value):
            raise entry.error("a whole number")
        return int(value)

    return read


def choice(*words: str) -> Reader:
    """A reader of one of a few words."""

    def read(entry: Entry) -> str:
        if (word := entry.text().lower()) not in words:
            raise InputError(f"{entry.where}: there is no {word!r}; {did_you_mean(word, words)}")
        return word

    return read


TEXT, FLAG, LEVEL, PLAN = Entry.text, Entry.flag, number(-1e5, 1e5), number(-1e8, 1e8)

RULES: dict[str, dict[str, Reader]] = {
    "scheme": {
        "title": TEXT,
        "ground_tolerance": number(0, 100),
        "effort": number(0.05, 8),
        "units": choice(*SYSTEMS),
        "crs": TEXT,
        "map_crs": TEXT,
    },
    "rain": {
        "entry_min": number(0.5, 1440),
        "return_years": number(0.1, 1000),
        "durations_min": numbers(0.1, 1e5, rising=True),
        "intensities_mm_h": numbers(0.01, 3000),
        "climate_percent": number(-90, 500),
        "idf_a": number(0.01, 1e6),
        "idf_b": number(0, 1000),
        "idf_c": number(0.05, 2),
        "file": TEXT,
        "method": choice("rational", "hydrograph"),
    },
    "manholes": {
        "min_spacing": number(0),
        "max_spacing": number(1),
        "step": number(1e-4),
        "multiple": number(1e-4),
    },
    "pipes": {
        "name": TEXT,
        "diameters_mm": numbers(20, 10_000, rising=True),
        "roughness_mm": per_size(0, 60),
        "manning_n": per_size(0.001, 0.2),
        "min_cover": number(0, 100),
        "max_cover": number(0, 1e4),
        "min_slope": number(0, 1),
        "max_slope": number(1e-5, 10),
        "min_velocity": per_size(0, 20),
        "max_velocity": per_size(0.1, 1e4),
        "max_depth_ratio": per_size(0.05, 1),
        "velocity_at": choice("full", "flow"),
        "align": lambda entry: choice("soffit", "invert", "soffits", "inverts")(entry).removesuffix("s"),
        "may_narrow": FLAG,
        "min_drop": number(0, 100),
        "max_drop": number(0, 1e4),
        "level_step": number(1e-4, 1),
    },
    "hydraulics": {"law": choice("colebrook", "manning")},
    "costs": {
        "model": choice(*MODELS, "rates"),
        "diameters_mm": numbers(20, 10_000, rising=True),
        "depths": numbers(0.1, 1e4, rising=True),
        "pipe_rates": numbers(0, 1e12),
        "manhole_rates": numbers(0, 1e12),
        "currency": TEXT,
        "drop_price": number(0, 1e12),
        "drop_above": number(0, 100),
    },
}
"""The groups that every kind of scheme may have."""

RULES["storm"] = {key: reader for key, reader in RULES["rain"].items() if key != "method"} | {
    "duration_min": number(1, LONGEST_STORM),
    "freeboard": number(0, 100),
    "outfall_level": LEVEL,
}

NETWORK: dict[str, dict[str, Reader]] = {
    "network": {"file": TEXT},
    "branch": {
        "name": TEXT,
        "drains_to": TEXT,
        "distance": numbers(0, rising=True),
        "ground": numbers(-1e5, 1e5),
        "ground_file": TEXT,
        "width": number(0),
        "area": number(0, 1e10),
        "inflow_l_s": number(0),
        "design_flow_l_s": number(0),
        "pipes": TEXT,
        "one_pipe": FLAG,
        "manholes": numbers(0, rising=True),
        "required_manholes": numbers(0, rising=True),
        "no_manholes": numbers(0),
        "start_chainage": PLAN,
        "outfall_invert": LEVEL,
        "head_invert": LEVEL,
        "runoff": number(0, 1),
        "outfall_level": LEVEL,
        "min_capacity_l_s": number(0),
        "existing_mm": number(20, 10_000),
        "existing_invert": numbers(-1e5, 1e5),
        "x": numbers(-1e8, 1e8),
        "y": numbers(-1e8, 1e8),
    },
    "obstruction": {
        "branch": TEXT,
        "name": TEXT,
        "distance": numbers(0, rising=True),
        "top": LEVEL,
        "bottom": LEVEL,
        "clearance": number(0, 100),
    },
    "cross_drains": {
        "branches": Entry.texts,
        "offsets": numbers(-1e4, 1e4),
        "step": number(1e-4),
        "max_spacing": number(1),
        "pipes": TEXT,
        "share_base": FLAG,
    },
    "flow_limit": {
        "branch": TEXT,
        "flow_l_s": number(0.01),
        "storage": choice("tank", "pipes", "cheapest"),
        "tank_rate": number(0, 1e12),
        "max_depth": number(0.1, 100),
        "max_area": number(1, 1e8),
        "control": choice("constant", "orifice"),
        "min_orifice_mm": number(1, 10_000),
    },
    "deck": {
        "step": number(0.1),
        "zone_depth": number(0, 1000),
        "levels": whole(2),
        "zones": whole(1),
        "diagnostics": whole(0),
    },
    "deck_branch": {
        "name": TEXT,
        "positions": numbers(0, rising=True),
        **dict.fromkeys(
            ("area_shift", "top_shift", "bottom_shift", "first_shift", "last_shift"), numbers(-1e9, 1e9)
        ),
    },
}

_MAP_FILE: dict[str, Reader] = {"file": TEXT, "layer": TEXT, "crs": TEXT, "level_unit": choice("m", "ft")}

LAYOUT: dict[str, dict[str, Reader]] = {
    "source": {"name": TEXT, "x": PLAN, "y": PLAN, "inflow_l_s": number(0), "area": number(0, 1e10)},
    "outfall": {"x": PLAN, "y": PLAN, "invert": LEVEL},
    "terrain": {"x": numbers(-1e8, 1e8), "y": numbers(-1e8, 1e8), "level": numbers(-1e5, 1e5), **_MAP_FILE},
    "junctions": {
        "step": number(1e-4),
        "x": numbers(-1e8, 1e8),
        "y": numbers(-1e8, 1e8),
        "search_order": FLAG,
    },
}
"""The groups of a MULTICON scheme."""

STREETS: dict[str, dict[str, Reader]] = {
    "streets": {
        **_MAP_FILE,
        "name_field": TEXT,
        "width_field": TEXT,
        "direction_field": TEXT,
        "width": number(0, 1e4),
        "runoff": number(0, 1),
        "snap": number(0.02, 20),
        "bend_degrees": number(1, 180),
        "leave_out_stranded": FLAG,
        "seed": whole(0),
    },
    "street": {
        "name": TEXT,
        "direction": choice("free", "forward", "backward"),
        "drain": FLAG,
        "width": number(0, 1e4),
    },
}
"""The groups of a street layout, beside `&outfall` and `&terrain`."""

GROUPS = RULES | NETWORK | LAYOUT | STREETS
REPEATABLE = {
    "street",
    "outfall",
    "pipes",
    "branch",
    "network",
    "obstruction",
    "cross_drains",
    "source",
    "deck_branch",
    "flow_limit",
}


class Groups:
    """A file's groups with their values read, by group name."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self._read: dict[str, list[tuple[Settings, Group]]] = {name: [] for name in GROUPS}
        self.units = units_of(groups)
        for group in groups:
            if group.name not in GROUPS:
                raise InputError(f"{group.where}: there is no such group; {did_you_mean(group.name, GROUPS)}")
            if self._read[group.name] and group.name not in REPEATABLE:
                raise InputError(f"{group.where}: is given twice; keep one")
            settings, entries = Settings(), dict[str, Entry]()
            for written, entry in group.entries.items():
                key, size = meaning(group.name, written, self.units)
                if key in settings:
                    raise InputError(
                        f"{entry.where}: gives the same as {entries[key].where.split()[-1]}; keep one"
                    )
                reader, entries[key] = _reader(group, key, written), entry
                settings[key] = reader(entry) if size == 1 else reader(entry, size)
            self._read[group.name].append((settings, Group(group.name, group.where, entries)))

    def each(self, name: str) -> list[tuple[Settings, Group]]:
        """The settings of every group of a name."""
        return [(dict(settings), group) for settings, group in self._read[name]]

    def one(self, name: str) -> tuple[Settings, Group]:
        """The settings of a group, which are empty if it is not there."""
        return next(iter(self.each(name)), ({}, Group(name, f"&{name}")))

    def refuse(self, names: Sequence[str], why: str) -> None:
        """Raise an error if any of these groups is there."""
        for name in names:
            for _, group in self._read[name]:
                raise InputError(f"{group.where}: {why}")


@contextmanager
def placed(where: str, parts: Mapping[str, str] | None = None) -> Iterator[None]:
    """Give an invalid part its place in the user's file: its own among `parts`, or else `where`."""
    try:
        yield
    except Invalid as error:
        raise InputError(f"{(parts or {}).get(error.part, where)}: {error.problem}") from None


def keys_of(group: str) -> list[str]:
    """A group's keys, with those that stand for them in US units."""
    return [*GROUPS[group], *(us for us, (key, _) in IN_US_UNITS.items() if key in GROUPS[group])]


def units_of(groups: Sequence[Group]) -> Units:
    """The units that a file's groups are written in."""
    named = [
        group.entries["units"] for group in groups if group.name == "scheme" and "units" in group.entries
    ]
    return SYSTEMS[choice(*SYSTEMS)(named[0]) if named else "si"]


def require(settings: Settings, group: Group, *keys: str) -> None:
    """Raise an error unless all of `keys` are given."""
    if missing := [key for key in keys if key not in settings]:
        raise InputError(f"{group.where}: expected {' and '.join(missing)} as well")


def _reader(group: Group, key: str, written: str) -> Reader:
    if key in GROUPS[group.name]:
        return GROUPS[group.name][key]
    homes = [f"&{name}" for name, keys in GROUPS.items() if key in keys]
    hint = f"it belongs in {' or '.join(homes)}" if homes else did_you_mean(key, keys_of(group.name))
    raise InputError(f"{group.entries[written].where}: there is no such key; {hint}")
