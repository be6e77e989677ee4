"""How numbered branches join, as decks, cards and tapes all give it."""

from collections.abc import Sequence
from dataclasses import replace

from ..core.result import Design, Laid, connect
from ..core.rules import SLACK_1981, audited
from ..core.scheme import Scheme


class Joins:
    """Collects each branch's upstream branches, and refuses any that would not make a tree."""

    def __init__(self) -> None:
        self.receiver: dict[int, int] = {}

    def problem(self, branch: int, upstream: float) -> str | None:
        """Why `upstream` cannot feed `branch`, if it cannot."""
        if upstream != int(upstream) or not 1 <= upstream < branch:
            earlier = (
                f"an earlier branch, 1 to {branch - 1}"
                if branch > 1
                else "none, as no branch comes before it"
            )
            return f"branch {branch} names {upstream:g} as upstream; expected {earlier}"
        if upstream in self.receiver:
            return (
                f"branch {upstream:g} already feeds branch {self.receiver[int(upstream)]}; it cannot feed two"
            )
        return None

    def join(self, branch: int, upstream: float) -> str | None:
        """Record that `upstream` feeds `branch`, or return the `problem`."""
        if (problem := self.problem(branch, upstream)) is None:
            self.receiver[int(upstream)] = branch
        return problem


def receivers(upstream: Sequence[Sequence[int]]) -> dict[int, str]:
    """The name of the branch that each numbered branch feeds."""
    return {int(feeder): str(number) for number, feeders in enumerate(upstream, 1) for feeder in feeders}


def oddities(scheme: Scheme) -> list[str]:
    """What 1981 accepted without a word, but may well be a slip: steps in the ground, spare outfalls."""
    notes = []
    for branch in scheme.branches:
        if branch.drains_to is not None:
            end, head = branch.ground.level[-1], scheme.by_name[branch.drains_to].ground.level[0]
            if abs(end - head) > scheme.ground_tolerance:
                notes.append(
                    f"ground levels disagree: branch {branch.name} ends at {end:.3f} m, "
                    f"but branch {branch.drains_to} starts at {head:.3f} m"
                )
    outfalls = [branch.name for branch in scheme.branches if scheme.receiver(branch) is None]
    if len(outfalls) > 1:
        notes.append(f"branches {', '.join(outfalls)} feed no other; each is designed as an outfall")
    return notes


def design_1981(scheme: Scheme, laid: Sequence[Laid], method: str, notes: Sequence[str] = ()) -> Design:
    """A 1981 program's pipes as a `Design`, checked against its input's own limits."""
    design = connect(scheme, laid, method)
    return audited(replace(design, notes=(*oddities(scheme), *notes)), SLACK_1981)
