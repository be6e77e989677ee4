"""A network as runs of pipes, the way it is drawn."""

from ..core.result import Design, Pipe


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
