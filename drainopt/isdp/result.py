"""A 1981 program's pipes as a `Design`."""

from collections.abc import Sequence
from dataclasses import replace

from ..model.design import Design, Laid, connect
from ..model.scheme import Scheme
from ..rules.audit import audited
from ..rules.measures import SLACK_1981


def oddities(scheme: Scheme) -> list[str]:
    """What 1981 accepted without a word, but may well be a slip: steps in the ground, spare outfalls."""
    notes = []
    for branch in scheme.branches:
        if branch.drains_to is not None:
            end, head = branch.ground.level[-1], scheme.by_name[branch.drains_to].ground.level[0]
            if abs(end - head) > Scheme.ground_tolerance:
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
