"""Scheme files: a namelist, with ground and networks from CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from legacy_formats.errors import did_you_mean
from legacy_formats.files import StrPath, read_text
from legacy_formats.namelist import Entry, Group, parse_namelist

from ..model.errors import InputError
from ..model.ground import Ground
from ..model.scheme import Branch, CrossDrains, Obstruction, PipeClass, Scheme
from ..model.storms import FlowLimit
from ..model.units import Units
from .key_units import meaning
from .keys import LAYOUT, NETWORK, RULES, STREETS, Groups, Settings, placed, require, units_of
from .rule_groups import read_rules
from .tables import Layout, Row, read_table

_PAIRS = ("x", "y", "ground", "existing_invert")
"""Keys whose two values stand in two columns, such as x_up and x_down."""

GROUND_TABLE = Layout(
    {
        "distance": ("chainage", "station", "x", "dist", "ch"),
        "ground": ("level", "ground_level", "elevation", "z", "height", "gl"),
    },
    needed=2,
    units={"distance": "m", "ground": "m"},
)
NETWORK_TABLE = Layout(
    {
        "name": ("branch", "pipe", "id"),
        "drains_to": ("drains_into", "to", "downstream"),
        "length": (),
        "ground_up": ("upstream_ground",),
        "ground_down": ("downstream_ground",),
        "width": (),
        "area": (),
        "inflow_l_s": ("inflow",),
        "design_flow_l_s": ("design_flow",),
        "pipes": ("class", "pipe_class"),
        "one_pipe": (),
        "ground_file": (),
        "start_chainage": (),
        "outfall_invert": (),
        **dict.fromkeys(("x_up", "y_up", "x_down", "y_down"), ()),
        "runoff": ("runoff_coefficient", "c"),
        "existing_mm": ("existing", "existing_diameter"),
        **dict.fromkeys(("head_invert", "existing_invert_up", "existing_invert_down"), ()),
    },
    needed=2,
    text=("name", "drains_to", "pipes", "one_pipe", "ground_file"),
    strict=True,
    units={
        **dict.fromkeys(("length", "width", "start_chainage", "outfall_invert", "head_invert"), "m"),
        **{f"{key}_{end}": "m" for key in _PAIRS for end in ("up", "down")},
        "area": "m²",
        "inflow_l_s": "l/s",
        "design_flow_l_s": "l/s",
        "existing_mm": "mm",
    },
)
FOR_LAYOUT = "is for `drainopt layout`, whose -o plan.nml writes a scheme that `design` and `check` read"
_FLAGS = dict.fromkeys(("yes", "y", "1", "x"), "true") | dict.fromkeys(("no", "n", "0"), "false")


class SchemeFile:
    """A scheme's groups as typed, and the folder that its other files are named from.

    `inputs` gathers every file that is read. A CSV file stands for a `&network` group that names it.
    The groups that were `converted` from a 1981 file take the keys of `rules` in place of their own.
    """

    def __init__(
        self, path: StrPath, rules: StrPath | None = None, converted: list[Group] | None = None
    ) -> None:
        self.path, self.inputs, self._rules = Path(path), [Path(path)], rules
        if converted:
            self.groups = converted
        elif self.path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm"):
            self.groups = [Group("network", str(path), {"file": quoted(self.path.name, str(path))})]
        else:
            self.groups = read_groups(path)
        for group in [] if rules is None else read_groups(rules):
            named = group.entries.get("name")
            same = [
                own
                for own in converted or []
                if own.name == group.name and (own.name in RULES or (named and own.name == "branch"))
                if not named or ("name" in own.entries and own.entries["name"].text() == named.text())
            ]
            for own in same:
                own.entries |= group.entries
            self.groups = self.groups if same else [*self.groups, group]
        self.inputs += [] if rules is None else [Path(rules)]

    @property
    def is_layout(self) -> bool:
        """Whether this is a scheme for MULTICON."""
        return any(group.name in LAYOUT for group in self.groups)

    def named(self, name: str) -> Path:
        """A file that the scheme names, which is then one of its inputs."""
        self.inputs.append(self.path.parent / name.replace("\\", "/"))
        return self.inputs[-1]

    def table(self, name: str, layout: Layout) -> list[Row]:
        """The rows of a table that the scheme names."""
        return read_table(self.named(name), layout, units_of(self.groups))

    def rain_file(self, name: str, group: Group) -> Path:
        """A rain table, from the folder of the scheme or of the rules, whichever names it."""
        in_rules = self._rules and group.where.startswith(f"{self._rules},")
        return self.named(str(Path(str(self._rules)).parent.absolute() / name) if in_rules else name)

    def _expand_networks(self) -> None:
        """Put the `&branch` groups that its table stands for in place of each `&network`."""
        networks = Groups([group for group in self.groups if group.name == "network"]).each("network")
        rows = [row for settings, group in networks for row in self._network(settings, group)]
        self.groups = [group for group in self.groups if group.name != "network"] + rows

    def scheme(self) -> Scheme:
        """The network and its rules, validated."""
        self._expand_networks()
        groups = Groups(self.groups)
        groups.refuse(list(STREETS), FOR_LAYOUT)
        groups.refuse(list(LAYOUT), "belongs in a scheme for `drainopt multicon`")
        rules, classes = read_rules(groups, self.rain_file)
        listed = groups.each("branch")
        branches = [self._branch(settings, group, classes) for settings, group in listed]
        if not branches:
            raise InputError(f"{self.path}: expected at least one &branch, or a &network file")
        sets = []
        for settings, group in groups.each("cross_drains"):
            require(settings, group, "branches", "offsets")
            settings["pipes"] = _class_for(settings, group, classes)
            sets.append(CrossDrains(**settings))
        places = {
            f"branch {b.name!r}": f"{group.where} {b.name!r}"
            for b, (_, group) in zip(branches, listed, strict=True)
        }
        places |= {
            f"cross-drain set {n}": group.where for n, (_, group) in enumerate(groups.each("cross_drains"), 1)
        }
        limits = []
        for settings, group in groups.each("flow_limit"):
            require(settings, group, "branch", "flow_l_s")
            with placed(places.setdefault(f"flow limit on {settings['branch']!r}", group.where)):
                limits.append(FlowLimit(**settings))
        with placed(str(self.path), places):
            return replace(
                rules, branches=with_obstructions(branches, groups), cross_drains=sets, flow_limits=limits
            )

    def _branch(self, settings: Settings, group: Group, classes: dict[str, PipeClass]) -> Branch:
        require(settings, group, "name")
        if "ground_file" in settings:
            if "ground" in settings or "distance" in settings:
                raise InputError(f"{group.where}: expected ground_file, or distance and ground, but not both")
            rows = self.table(settings.pop("ground_file"), GROUND_TABLE)
            distance = [row.number("distance") for row in rows]
            for row, before, at in zip(rows[1:], distance, distance[1:], strict=False):
                if at <= before:
                    raise InputError(
                        f"{row.where}: expected distances that rise, found {at:g} after {before:g}"
                    )
            settings.setdefault("start_chainage", distance[0])
            ground = Ground(
                [round(at - distance[0], 9) for at in distance], [row.number("ground") for row in rows]
            )
        else:
            require(settings, group, "distance", "ground")
            ground = Ground(settings.pop("distance"), settings["ground"])
        if len(gaps := settings.get("no_manholes", ())) % 2:
            raise group.entries["no_manholes"].error("pairs of distances, from and to")
        read: Settings = {
            "ground": ground,
            "pipes": _class_for(settings, group, classes),
            "no_manholes": tuple(zip(gaps[::2], gaps[1::2], strict=True)),
            "drains_to": settings.get("drains_to") or None,
        }
        with placed(f"{group.where} {settings['name']!r}"):
            return Branch(**settings | read)

    def _network(self, settings: Settings, group: Group) -> Iterator[Group]:
        """A table's rows as the `&branch` groups that they stand for."""
        require(settings, group, "file")
        rows, units = self.table(settings["file"], NETWORK_TABLE), units_of(self.groups)
        last = rows[-1].cells.get("name", "")
        if last.lower() in ("total", "totals", "sum") and all(
            row.cells.get("drains_to") != last for row in rows
        ):
            raise InputError(
                f"{rows[-1].where}: {last!r} looks like a row of totals; remove it, or rename the branch"
            )
        for row in rows:
            cells, entries = row.cells, {}
            for key in _PAIRS:
                ends = f"{key}_up", f"{key}_down"
                if cells.keys() & set(ends) or (key == "ground" and "ground_file" not in cells):
                    entries[key] = _entry(row, key, ends, units)
            if "ground" in entries:
                if row.number("length") <= 0:
                    raise InputError(
                        f"{row.where}, column length: expected more than 0, found {cells['length']}"
                    )
                length = _entry(row, "distance", ["length"], units)
                entries["distance"] = length._replace(words=["0", *length.words])
            for key in (key for key in cells if key in NETWORK["branch"]):
                where, cell = f"{row.where}, column {key}", cells[key]
                if key == "one_pipe":
                    entries[key] = Entry([_FLAGS.get(cell.lower(), cell)], where)
                else:
                    entries[key] = (
                        quoted(cell, where) if key in NETWORK_TABLE.text else _entry(row, key, [key], units)
                    )
            yield Group("branch", row.where, entries)


def _entry(row: Row, key: str, columns: Sequence[str], units: Units) -> Entry:
    """Cells as the values of a key, in the unit that the key has in this scheme."""
    size = meaning("branch", key, units)[1]
    return Entry(
        [f"{row.number(name) / size:.15g}" for name in columns], f"{row.where}, column {' or '.join(columns)}"
    )


def read_groups(path: StrPath) -> list[Group]:
    """The groups of a namelist file, which may not be empty."""
    if groups := parse_namelist(read_text(path), str(path)):
        return groups
    raise InputError(f"{path}: expected groups such as &branch or &pipes, found none")


def quoted(text: str, where: str) -> Entry:
    """An entry that holds `text`."""
    return Entry(["'" + text.replace("'", "''") + "'"], where)


def with_obstructions(branches: Sequence[Branch], groups: Groups) -> list[Branch]:
    """The branches, each with the `&obstruction` groups that name it."""
    found: dict[str, list[Obstruction]] = {branch.name: [] for branch in branches}
    for settings, group in groups.each("obstruction"):
        require(settings, group, "branch", "distance")
        name, distance = settings.pop("branch"), settings.pop("distance")
        if name not in found:
            raise InputError(f"{group.where}: there is no branch {name!r}; {did_you_mean(name, found)}")
        if len(distance) > 2:
            raise group.entries["distance"].error("one distance, or two: from and to")
        found[name].append(Obstruction(distance[0], distance[-1], **settings))
    return [replace(b, obstructions=tuple(found[b.name])) if found[b.name] else b for b in branches]


def _class_for(settings: Settings, group: Group, classes: dict[str, PipeClass]) -> PipeClass:
    name = settings.get("pipes", next(iter(classes)))
    if name not in classes:
        raise InputError(
            f"{group.entries['pipes'].where}: there is no class {name!r}; {did_you_mean(name, classes)}"
        )
    return classes[name]
