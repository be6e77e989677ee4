"""The rules for a model's pipes: what the user gave, what is assumed, and the prices that follow."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from legacy_formats.files import StrPath

from ..inputs.keys import GROUPS, RULES, Groups, placed
from ..inputs.rule_groups import read_rules
from ..inputs.schemes import read_groups, with_obstructions
from ..model.errors import InputError
from ..model.ground import Ground
from ..model.hydraulics import Manning, bore_area, manning
from ..model.scheme import Branch, PipeClass, Scheme, default_rules
from ..model.units import FOOT, INCH, SI, US, US_SIZES_IN
from .network import Link, Network, Node, Pipework, some

METRIC = PipeClass(diameters_mm=(*range(150, 901, 75), *range(1050, 2401, 150), *range(2700, 3601, 300)))
AMERICAN = replace(
    default_rules("us")[1], diameters_mm=[size * INCH * 1000 for size in (8, 10, *US_SIZES_IN)]
)
LIMITS = tuple(f"{end}_{name}" for name in ("cover", "slope", "velocity") for end in ("min", "max"))

FLAT = 2e-4
"""A flatter pipe is sized as if it had this slope, since it is the water's own slope that drives it."""

MOST_BARRELS_ADDED = 24
UNPRICED = 1e13
"""Stands for the price of a pipe that is off the user's table of rates."""


class Brief:
    """`rules` is a scheme with no branches, and `given` holds the keys of `&pipes` that the user set."""

    def __init__(self, network: Network, path: StrPath | None) -> None:
        self.network, self.units = network, SI if network.metre == 1 else US
        self._groups = groups = Groups(read_groups(path) if path else [])
        groups.refuse(
            [name for name in GROUPS if name not in (*RULES, "obstruction") or name == "storm"],
            "has no place among a model's rules",
        )
        rules, classes = read_rules(
            groups, lambda name, _: Path(str(path)).parent / name, METRIC if self.units is SI else AMERICAN
        )
        if len(classes) > 1:
            raise InputError(f"{groups.each('pipes')[1][1].where}: a model's rules take one pipe class")
        if rules.rain.method != "rational":
            raise InputError(
                f"{groups.one('rain')[1].where}: a model routes its own rain; leave out &rain to use it"
            )
        (self.pipes,) = classes.values()
        self.given = set(groups.one("pipes")[0])
        if unheld := sorted(self.given - {*LIMITS, "name", "diameters_mm", "roughness_mm", "manning_n"}):
            where = groups.one("pipes")[1].where
            raise InputError(
                f"{where}: a model's pipes cannot yet be held to {', '.join(unheld)}; it is for schemes"
            )
        self.own_friction = not (groups.each("hydraulics") or self.given & {"roughness_mm", "manning_n"})
        self.rules = replace(
            rules, units=self.units.name, hydraulics=Manning() if self.own_friction else rules.hydraulics
        )
        self.has_loads = bool(network.before.inflow > 0 and network.before.peak_flow.any())
        self.is_rational = bool(groups.each("rain")) or not self.has_loads
        self.ground = {node: max([node.rim, *_crowns(node)]) for node in network.nodes}
        for pipe in network.pipes:
            if pipe.down.kind == "outfall":
                cover = max(self.covers(pipe, pipe.present)[0], self.pipes.min_cover)
                self.ground[pipe.down] = pipe.present.invert_down + pipe.present.height + cover
        self.enlarged_cover = (
            self.pipes.min_cover if "min_cover" in self.given else (0.3, FOOT)[self.units is US]
        )
        self.real_pipes = [pipe for pipe in network.pipes if pipe.is_real]
        with placed(str(path or network.file.path)):
            branches = with_obstructions([self._branch(pipe) for pipe in self.real_pipes], groups)
        self.branch = dict(zip(self.real_pipes, branches, strict=True))
        self.price, self.options = cache(self._price), cache(self._options)

    @property
    def has_own_rules(self) -> bool:
        """Whether the user set any rule that a pipe could break."""
        return bool(self.given & {*LIMITS, "diameters_mm"} or self._groups.each("obstruction"))

    def adopt(self, scheme: Scheme) -> None:
        """Take the prices, rain and effort of a scheme."""
        self.is_rational |= scheme.rain != self.rules.rain
        self.rules = replace(self.rules, costs=scheme.costs, rain=scheme.rain, effort=scheme.effort)
        self.price.cache_clear()
        self.options.cache_clear()

    def covers(self, pipe: Link, work: Pipework) -> tuple[float, float]:
        """Upstream, then downstream."""
        up, down = (
            self.ground[node] - at - work.height for node, at in zip(pipe.ends, work.inverts, strict=True)
        )
        return up, down

    def known_covers(self, pipe: Link, work: Pipework) -> list[float]:
        """The covers at the ends where the model has a ground level."""
        return [
            cover for node, cover in zip(pipe.ends, self.covers(pipe, work), strict=True) if node.has_ground
        ]

    def velocity(self, link: Link, work: Pipework) -> float:
        """Running full. A pipe that rises is taken as one that falls as much, as the engine takes it."""
        slope = max(abs(link.slope(work)), FLAT)
        if self.own_friction or link.kind != "pipe":
            return float(manning(slope, work.diameter, link.manning_n))
        bore = self.pipes.bore(self.pipes.size_of(work.diameter))._replace(diameter=work.diameter)
        return float(self.rules.hydraulics.velocity(bore, slope))

    def capacity(self, link: Link, work: Pipework) -> float:
        """The flow of all barrels, running full."""
        return float(self.velocity(link, work) * bore_area(work.diameter) * work.barrels)

    def _price(self, pipe: Link, work: Pipework) -> float:
        """Each barrel with the upstream manhole."""
        up, down = np.maximum(self.covers(pipe, work), 0.0)
        sizes = (np.array([value]) for value in (work.diameter, pipe.length, (up + down) / 2, up))
        return min(float(np.ravel(self.rules.costs.element(*sizes))[0]) * work.barrels, UNPRICED)

    def _options(self, pipe: Link) -> list[Pipework]:
        """What could be laid at a pipe's present inverts, by rising capacity.

        These are the sizes that leave cover, then more barrels of the present pipe or of the largest.
        """
        present = pipe.present
        room = [cover - self.enlarged_cover for cover in self.known_covers(pipe, present)]
        for thing in self.branch[pipe].obstructions:
            crown = present.height + max(
                np.interp([thing.start, thing.stop], [0, pipe.length], present.inverts)
            )
            if thing.bottom is not None and crown <= thing.bottom:
                room.append(thing.bottom - thing.clearance - crown)
        tallest = present.height + max(min(room, default=math.inf), 0) + 1e-6
        sizes = [present.resized(size) for size in self.pipes.diameters.tolist() if size <= tallest]
        sizes = [work for work in sizes if self.price(pipe, work) < UNPRICED]
        sizes = [present._replace(barrels=1) if work.matches(present) else work for work in sizes]
        found = list(sizes)
        for barrels in range(2, present.barrels + MOST_BARRELS_ADDED + 1):
            most = max((work.conveyance for work in found), default=0.0)
            several = [work._replace(barrels=barrels) for work in sizes]
            found += [work for work in several if work.conveyance > most or barrels <= present.barrels]
        found += [present._replace(barrels=present.barrels + n + 1) for n in range(MOST_BARRELS_ADDED)]
        return sorted(set(found), key=lambda work: (work.conveyance, work))

    def _branch(self, pipe: Link) -> Branch:
        """A pipe as a branch. A limit that is only assumed gives way to what the present pipe has."""
        present, limits = pipe.present, {}
        found = {
            "cover": self.covers(pipe, present),
            "slope": [abs(pipe.slope(present))],
            "velocity": [self.velocity(pipe, present)],
        }
        for key in set(LIMITS) - self.given:
            end, _, name = key.partition("_")
            widest = (min if end == "min" else max)(getattr(self.pipes, key), *found[name])
            limits[key] = max(widest, 0.0)
        if self.own_friction:
            limits["manning_n"] = pipe.manning_n
        ground = Ground([0.0, pipe.length], [self.ground[node] for node in pipe.ends])
        return Branch(pipe.name, ground, pipes=replace(self.pipes, **limits), one_pipe=True)  # type: ignore[arg-type]

    def assumptions(self, levels_change: bool) -> Iterator[str]:
        """What is assumed wherever the model and the rules are silent."""
        show, pipes = self.units.show, self.pipes
        if levels_change and self.is_rational:
            why = "the rules give &rain" if self._groups.each("rain") else "the model's run has no flow"
            rain = (
                ""
                if self._groups.each("rain")
                else ", for Bilham-Holland's yearly storm (set &rain in --rules)"
            )
            loads = "impervious area and steady inflows"
            yield f"{why}, so pipes are sized by the Rational method on {loads}{rain}"
        sizes = f"sizes of {show(pipes.diameters_mm[0], 'mm')} to {show(pipes.diameters_mm[-1], 'mm')}"
        assumed = [sizes] * ("diameters_mm" not in self.given)
        if "min_cover" not in self.given:
            assumed.append(
                f"{show(self.enlarged_cover, 'm')} of cover over a pipe enlarged at its present level"
            )
        units = {"cover": "m", "slope": "", "velocity": "m/s"}
        limits = [
            f"{k} = {show(getattr(pipes, k), units[k[4:]]).strip()}" for k in LIMITS if k not in self.given
        ]
        if levels_change and limits:
            assumed.append(f"at new levels {', '.join(limits)}, unless the present pipe is already past them")
        if assumed:
            yield f"the pipes are assumed: {'; '.join(assumed)} (set &pipes in --rules)"
        if not self._groups.each("costs"):
            yield "the prices are assumed: the thesis's, of 1977, carried on in a straight line (set &costs)"
        if not self.own_friction:
            yield "pipes are sized with the rules' friction, but the model keeps its own n"
        yield "manholes stay where they are, and the ground is taken as straight between their rims"
        if outfalls := some(pipe.down.name for pipe in self.real_pipes if pipe.down.kind == "outfall"):
            yield f"the ground at outfall {outfalls} is taken to give the cover that its pipe has upstream"


def _crowns(node: Node) -> list[float]:
    ends = [(link, 0) for link in node.leaving] + [(link, 1) for link in node.entering]
    return [link.present.inverts[end] + link.present.height for link, end in ends if link.kind == "pipe"]
