"""Redesigning the pipes of an existing SWMM model. docs/swmm.md lists what is read and assumed."""

import math
from collections.abc import Iterator
from dataclasses import replace

from legacy_formats.files import StrPath, read_bytes

from ...core.errors import Infeasible, InputError
from ...core.ground import Ground
from ...core.hydraulics import Manning
from ...core.result import Design, along, connect
from ...core.scheme import Branch, PipeClass, Scheme
from ...core.types import Progress, no_progress
from ..check import check
from ..keys import GROUPS, RULES, Groups
from ..optimise import cheapest
from ..reader import read_groups, read_rules, with_obstructions
from .model import Model
from .network import Conduit, Drains, Node, some
from .rewrite import rewritten

CATALOGUE = PipeClass(diameters_mm=(*range(150, 901, 75), *range(1050, 1801, 150)))


class SwmmModel:
    """An existing model. `scheme` is its layout, rims and loads under the rules in the namelist `rules`.

    Each conduit is a one-pipe branch of the same name. `assumptions` lists all that the model left open.
    """

    def __init__(self, path: StrPath, rules: StrPath | None = None) -> None:
        self._drains = drains = Drains(Model(read_bytes(path), str(path)))
        groups = Groups(read_groups(rules) if rules else [])
        groups.refuse(
            [name for name in GROUPS if name not in (*RULES, "obstruction")],
            "has no place among a model's rules",
        )
        scheme, classes = read_rules(groups, CATALOGUE)
        if len(classes) > 1:
            raise InputError(f"{groups.each('pipes')[1][1].where}: a model's rules take one pipe class")
        (pipes,) = classes.values()
        self._max_cover_given = "max_cover" in groups.one("pipes")[0]
        own_friction = not (
            groups.each("hydraulics") or groups.one("pipes")[0].keys() & {"roughness_mm", "manning_n"}
        )
        self.assumptions = [
            *_defaults(groups, scheme, pipes, own_friction),
            *drains.notes,
            *self._settle_rims(pipes),
        ]
        by_n = {
            c.manning_n: replace(pipes, name=f"n = {c.manning_n:g}", manning_n=c.manning_n)
            for c in drains.conduits
        }
        leaving = {id(conduit.up): conduit.row.name for conduit in drains.conduits}
        branches = [
            _branch(c, leaving.get(id(c.down)), by_n[c.manning_n] if own_friction else pipes)
            for c in drains.conduits
        ]
        hydraulics = Manning() if own_friction else scheme.hydraulics
        self.scheme = replace(scheme, branches=with_obstructions(branches, groups), hydraulics=hydraulics)
        self.assumptions += self._left_out(leaving)

    def redesign(self, progress: Progress = no_progress) -> Design:
        """The cheapest pipes found, with the existing ones as the baseline and the assumptions as notes.

        Each outfall keeps its invert as a lower limit, unless no design can reach it. A greatest cover
        that was only assumed gives way too.
        """
        try:
            design, deepened = self._above_outfalls(self.scheme, progress), []
        except Infeasible as why:
            if self._max_cover_given:
                raise
            deep = {id(pipes): replace(pipes, max_cover=math.inf) for pipes in self.scheme.pipe_classes}
            branches = [replace(b, pipes=deep[id(b.pipes)]) for b in self.scheme.branches]
            design = self._above_outfalls(replace(self.scheme, branches=branches), progress)
            deepened = [
                f"the assumed max_cover is dropped, since conduit {why.branch} has no design within it"
            ]
        lowered = [
            f"no design reaches the invert of outfall {c.down.row.name}, so it is lowered by {fall:.3f} m"
            for c in self._drains.conduits
            if c.down.is_outfall
            and (fall := c.down.invert - design.along[c.row.name][0].invert_down_m) > 1e-6
        ]
        try:
            old = self.existing()
            remark = (
                f"{len({v.message.partition(':')[0] for v in old.violations})} "
                "of the existing pipes break these rules"
            )
        except InputError as why:
            old, remark = None, f"the existing pipes cannot be priced: {why}"
        return replace(design, baseline=old, notes=(*self.assumptions, *deepened, *lowered, remark))

    def _above_outfalls(self, scheme: Scheme, progress: Progress) -> Design:
        floors = {c.row.name: c.down.invert for c in self._drains.conduits if c.down.is_outfall}
        while True:
            branches = [replace(b, outfall_invert=floors.get(b.name)) for b in scheme.branches]
            try:
                return cheapest(replace(scheme, branches=branches), progress)
            except Infeasible as why:
                if floors.pop(why.branch, None) is None:
                    raise

    def existing(self) -> Design:
        """The model's own pipes, checked and priced under the same rules. Each barrel is priced."""
        conduits = self._drains.conduits
        laid = [
            along(branch, 0.0, c.length, c.height, c.inverts[0] + c.height, c.inverts[1] + c.height)
            for branch, c in zip(self.scheme.branches, conduits, strict=True)
        ]
        old = check(self.scheme, connect(self.scheme, laid, "the existing pipes"))
        barrels = [c.section.number(6, "the number of barrels", 1.0, least=0) or 1 for c in conduits]
        return replace(
            old, pipes=tuple(replace(p, cost=p.cost * n) for p, n in zip(old.pipes, barrels, strict=True))
        )

    def with_pipes(self, design: Design) -> bytes:
        """The model's file with the sizes and levels of `design`. Rims stay, and so does every other byte."""
        return rewritten(self._drains, design)

    def _settle_rims(self, pipes: PipeClass) -> Iterator[str]:
        """Fill in every rim, and say how."""
        conduits, raised = self._drains.conduits, {}
        for conduit in conduits:
            for node, invert in zip((conduit.up, conduit.down), conduit.inverts, strict=True):
                if not node.is_outfall and (node.rim is None or node.rim < invert + conduit.height - 1e-9):
                    node.rim, raised[node.row.name] = invert + conduit.height, True
        if raised:
            yield (
                "the ground is taken at the highest crown, as SWMM takes it, "
                f"where the maximum depth is 0 or less than that: {some(raised)}"
            )
        for conduit in conduits:
            if conduit.down.is_outfall and conduit.down.rim is None:
                cover = max(_rim(conduit.up) - conduit.inverts[0] - conduit.height, pipes.min_cover)
                conduit.down.rim = conduit.inverts[1] + conduit.height + cover
                yield (
                    f"the ground at outfall {conduit.down.row.name} is taken as {conduit.down.rim:.3f} m, "
                    f"{cover:.3f} m over the old crown; its invert, "
                    f"{conduit.down.invert:.3f} m, is kept if it can be"
                )

    def _left_out(self, leaving: dict[int, str]) -> Iterator[str]:
        drains = self._drains
        remarks = {
            "storage nodes are taken as manholes, and their storage is not counted": (
                r.name for r in drains.model.sections["STORAGE"]
            ),
            "conduits become single circular pipes, and the old ones are priced by height": (
                c.row.name
                for c in drains.conduits
                if c.section.key(1) != "CIRCULAR" or c.section.words[6:7] not in ([], ["1"])
            ),
            "conduits that are drawn against the flow are taken the other way": (
                c.row.name for c in drains.conduits if c.backwards
            ),
            "loads that enter no pipe are left out, at": (
                n.row.name for n in drains.nodes.values() if id(n) not in leaving and (n.area or n.inflow_l_s)
            ),
        }
        for remark, names in remarks.items():
            if listed := some(names):
                yield f"{remark}: {listed}"


def _rim(node: Node) -> float:
    assert node.rim is not None
    return node.rim


def _branch(conduit: Conduit, below: str | None, pipes: PipeClass) -> Branch:
    up, down = conduit.up, conduit.down
    x, y = zip(up.point, down.point, strict=True) if up.point and down.point else ((), ())
    return Branch(
        conduit.row.name,
        Ground([0.0, conduit.length], [_rim(up), _rim(down)]),
        below,
        area=up.area,
        inflow_l_s=up.inflow_l_s,
        pipes=pipes,
        one_pipe=True,
        x=x,
        y=y,
        head_name=up.row.name,
        outfall_name=None if below else down.row.name,
    )


def _defaults(groups: Groups, scheme: Scheme, pipes: PipeClass, own_friction: bool) -> Iterator[str]:
    """What is assumed wherever the rules are silent."""
    yield (
        "manholes stay where they are, the ground is straight between rims, and only impervious area runs off"
    )
    given = groups.one("rain")[0]
    rain = ["Bilham-Holland once a year, not the model's own"] * (
        not given.keys() & {"return_years", "durations_min"}
    )
    if rain := rain + [f"a time of entry of {scheme.rain.entry_min:g} min"] * ("entry_min" not in given):
        yield f"the rain is assumed: {'; '.join(rain)} (set &rain in --rules)"
    keys = [f"{end}_{name}" for name in ("cover", "slope", "velocity") for end in ("min", "max")]
    limits = [f"{key} = {getattr(pipes, key):g}" for key in keys if key not in groups.one("pipes")[0]]
    if limits := ["sizes of 150 to 1800 mm"] * ("diameters_mm" not in groups.one("pipes")[0]) + limits:
        yield f"the pipes are assumed: {', '.join(limits)} (set &pipes)"
    if not groups.each("costs"):
        yield (
            "the prices are assumed: the thesis's, of 1977, "
            "carried on in a straight line above 600 mm (set &costs)"
        )
    yield (
        "each conduit keeps its Manning's n"
        if own_friction
        else "the rules' friction is used, but the model keeps its own n"
    )
