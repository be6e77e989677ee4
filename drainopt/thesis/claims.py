"""What the thesis says, and how far the runs bear it out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..output.sections import Band

PRINTED_DATA = "printed data"
STAND_INS = "stand-ins"
OWN_NETWORK = "your network"
"""What a claim can be decided by."""


@dataclass(frozen=True)
class Claim:
    """A claim, with the figures and the test that decide it.

    Only one that is `decided_by` printed data gets a verdict. For one tried on stand-ins, `holds` means that
    it held on most of them, `evidence` is the first one's, and `figures` has the `measure` of each. A measure
    is a name, then a comma and a unit if it has one. `test` says how the figure is taken and judged, which is
    the same on every stand-in. `network` is the one that the claim is about, if not its study's main network.
    """

    section: str
    claim: str
    holds: bool
    evidence: str = ""
    measure: str = ""
    figures: Sequence[float] = ()
    printed: float | None = None
    decided_by: str = STAND_INS
    held_on: int = 0
    tried_on: int = 0
    network: str = ""
    test: str = ""

    def __post_init__(self) -> None:
        # NumPy's truth values and numbers become Python's, which JSON can hold.
        object.__setattr__(self, "holds", bool(self.holds))
        object.__setattr__(self, "figures", tuple(map(float, self.figures)))
        if not self.tried_on:
            object.__setattr__(self, "tried_on", 1)
            object.__setattr__(self, "held_on", int(self.holds))

    @property
    def could_be_tried(self) -> bool:
        """False if its figure is NaN.

        That happens if a run that it rests on found no design, or if it is about a saving and the run broke
        a rule that the conventional design keeps.
        """
        return all(map(math.isfinite, self.figures))

    @property
    def is_from_one_stand_in(self) -> bool:
        """Whether it was tried on just one stand-in, which decides nothing."""
        return self.decided_by == STAND_INS and self.tried_on == 1

    @property
    def outcome(self) -> str:
        """The verdict, or the count of stand-ins."""
        if self.decided_by == PRINTED_DATA:
            return "HOLDS" if self.holds else "FAILS"
        if self.decided_by == OWN_NETWORK:
            return "holds" if self.holds else "does not hold"
        if self.tried_on == 1:
            return "one stand-in"
        return f"holds on {self.held_on} of {self.tried_on}"

    @property
    def span(self) -> str:
        """The least and the greatest figure, or the one figure if they look alike."""
        if not self.figures:
            return ""
        least = _as_text(min(self._rounded_figures))
        greatest = _as_text(max(self._rounded_figures))
        return least if least == greatest else f"{least} to {greatest}"

    @property
    def printed_figure(self) -> str:
        """The thesis's figure, if it gives one."""
        return "" if self.printed is None else _as_text(self.printed)

    @property
    def _rounded_figures(self) -> list[float]:
        # Adding zero turns -0.0 into 0.0.
        return [round(figure, 2) + 0.0 for figure in self.figures]

    @property
    def place_of_printed(self) -> str:
        """Where the printed figure lies among the stand-ins'."""
        if self.printed is None or len(self.figures) < 2:
            return ""
        figures = self._rounded_figures
        if self.printed < min(figures):
            return "below them all"
        if self.printed > max(figures):
            return "above them all"
        below = sum(figure < self.printed for figure in figures)
        return f"inside, above {below} of {len(figures)}"

    def band(self) -> Band | None:
        """Its figures, to be drawn, if it has more than one."""
        if len(self.figures) < 2:
            return None
        return Band(
            f"{self.section}: {self.claim} ({self.outcome})", self.measure, self.figures, self.printed
        )

    def _beside_printed(self) -> str:
        """A sentence, without its full stop, that sets the one figure beside the thesis's."""
        if not self.figures:
            return ""
        name, _, unit = self.measure.partition(", ")
        if unit not in ("", "%"):
            unit = f" {unit}"
        printed = "" if self.printed is None else f", and {self.printed_figure}{unit} in the thesis"
        return f"{_capitalised(name)}: {self.span}{unit} today{printed}"

    def __str__(self) -> str:
        if self.decided_by == PRINTED_DATA:
            lead = f"{self.outcome} here"
            details = [self.evidence]
        elif self.decided_by == OWN_NETWORK:
            lead = f"On your network this {self.outcome}"
            details = [self._beside_printed(), self.evidence]
        elif self.tried_on == 1:
            lead = "On one stand-in"
            details = [self._beside_printed(), self.evidence]
        else:
            lead = f"On stand-ins, {self.outcome}"
            details = self._over_stand_ins()
        sentences = [f"{lead} ({self.section}): {self.claim}", *details, self.test]
        return " ".join(f"{sentence}." for sentence in sentences if sentence)

    def _over_stand_ins(self) -> list[str]:
        """Sentences, without their full stops, on how the claim came out on several stand-ins."""
        sentences = []
        if self.figures:
            sentences.append(f"{_capitalised(self.measure)}: {self.span}")
        if self.place_of_printed:
            sentences.append(f"The printed {self.printed_figure} is {self.place_of_printed}")
        if self.evidence:
            sentences.append(f"On the first of them: {self.evidence}")
        return sentences


def _as_text(figure: float) -> str:
    return f"{figure:.0f}" if abs(figure) >= 100 else f"{figure:.3g}"


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def pooled(tries: Sequence[Claim]) -> Claim | None:
    """One claim, from its tries on several stand-ins. It is None if it could be tried on none."""
    tries = [claim for claim in tries if claim.could_be_tried]
    if not tries:
        return None
    if tries[0].decided_by != STAND_INS:
        return tries[0]
    held_on = sum(claim.holds for claim in tries)
    figures = [figure for claim in tries for figure in claim.figures]
    holds_on_most = 2 * held_on > len(tries)
    return replace(tries[0], holds=holds_on_most, figures=figures, held_on=held_on, tried_on=len(tries))
