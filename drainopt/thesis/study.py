"""What a study gives back, and the printed figures that it is set against."""

import time
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..examples import examples
from ..output.sections import Chart, Section
from ..output.table import Cell, Column, Table

PRINTED: dict[str, Any] = tomllib.loads(Path(__file__).with_name("printed.toml").read_text(encoding="utf-8"))

COMPARED = (
    Column("Printed", "£", 0),
    Column("Change", "printed, %", 2),
    Column("Today", "£", 0),
    Column("Change", "today, %", 2),
)
"""The columns of `compared`."""

T = TypeVar("T")


@dataclass(frozen=True)
class Claim:
    """What the thesis says, whether it holds here, and the figures and test that decide it."""

    section: str
    claim: str
    holds: bool
    evidence: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "holds", bool(self.holds))

    def __str__(self) -> str:
        return f"{'HOLDS' if self.holds else 'FAILS'} here ({self.section}): {self.claim}. {self.evidence}."


@dataclass(frozen=True)
class Study:
    """One comparison. `networks` names the reconstructions that it ran on."""

    notes: Sequence[str]
    tables: Mapping[str, Table]
    claims: Sequence[Claim]
    networks: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    key: str = ""
    title: str = ""

    def section(self) -> Section:
        """The study as it is shown."""
        warning = (
            f"On reconstructions ({', '.join(self.networks)}): the thesis's figures are lost, so compare "
            "changes, not pounds. `drainopt example NAME` says what is quoted and what is assumed."
        )
        notes = [warning] * bool(self.networks) + list(self.notes)
        return Section(
            f"{self.key}: {self.title}", notes, self.tables, self.charts, list(map(str, self.claims))
        )

    def cells(self) -> Iterator[Sequence[Cell]]:
        """Every value as (study, table, row, column, value)."""
        yield self.key, "basis", 1, "reconstructions", ", ".join(self.networks) or "none"
        for caption, table in self.tables.items():
            for number, row in enumerate(table.rows, 1):
                yield from (
                    (self.key, caption, number, *cell) for cell in zip(table.headings, row, strict=True)
                )
        for number, claim in enumerate(self.claims, 1):
            yield from ((self.key, "claims", number, name, str(value)) for name, value in vars(claim).items())


def reconstructions(studies: Sequence[Study]) -> Section:
    """What is quoted and what is assumed in the networks that `studies` ran on."""
    names = dict.fromkeys(name for study in studies for name in study.networks)
    notes = [
        f"{name}. Quoted: {examples()[name].quoted} Assumed: {examples()[name].assumed}" for name in names
    ]
    return Section("The reconstructions", notes or ["None was needed."])


def change(value: float, base: float) -> float:
    """The change from `base`, in percent."""
    return 100 * (value / base - 1)


def compared(printed: Sequence[float], today: Sequence[float]) -> list[tuple[float, float, float, float]]:
    """Each printed cost and today's, with its change against the first."""
    return [(a, change(a, printed[0]), b, change(b, today[0])) for a, b in zip(printed, today, strict=True)]


def timed(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """A result, and the seconds that it took."""
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def listed(values: Any) -> str:
    """A number, or several with spaces between."""
    return " ".join(f"{value:g}" for value in np.atleast_1d(values))
