"""A network as runs of pipes, the way it is drawn."""

from dataclasses import replace

from ..model.design import Design, Pipe


def untangled(design: Design) -> Design:
    """A model's pipes as trees: each that makes a split or a ring starts from a copy of its manhole."""
    if len(design.in_flow_order()) == len(design.pipes) == len(design.leaving):
        return design
    manholes, pipes, onward = dict(design.manhole), [], dict[str, str]()
    for pipe in sorted(design.pipes, key=lambda pipe: -pipe.flow_m3s):
        end, name = pipe.down, pipe.up
        while end in onward:
            end = onward[end]
        if name in onward or end == name:
            while name in manholes:
                name += "′"
            manholes[name] = replace(design.manhole[pipe.up], name=name)
        onward[name] = end
        pipes.append(replace(pipe, up=name))
    return replace(design, manholes=tuple(manholes.values()), pipes=tuple(pipes))


def runs_of(design: Design) -> list[list[Pipe]]:
    """Each pipe in one run, from a head down. A run follows its branch, or else the longest way up.

    A run comes after the one that it joins.
    """
    above: dict[str, float] = {}
    for pipe in design.in_flow_order():
        above[pipe.up] = pipe.length_m + max(
            (above[other.up] for other in design.entering[pipe.up]), default=0.0
        )
    runs, pending = [], [pipe for pipe in reversed(design.pipes) if pipe.down not in design.leaving]
    while pending:
        run, arms = [pending.pop()], list[Pipe]()
        while entering := design.entering[run[-1].up]:
            main = max(
                entering, key=lambda p: (p.branch is not None, p.branch == run[-1].branch, above[p.up])
            )
            arms += [pipe for pipe in entering if pipe is not main]
            run.append(main)
        runs.append(run[::-1])
        pending += arms
    return runs
