"""The thesis's printed figures beside today's runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..model.errors import Infeasible, InputError
from ..model.types import Progress, no_progress
from ..search.parallel import in_parallel
from . import crossvar_studies, fits, further_studies, manvar_studies, rates, search_studies
from .claims import pooled
from .study import Study


class Entry(NamedTuple):
    """A study of the stand-ins of one seed, and other numbers that it goes by."""

    title: str
    run: Callable[[int], Study]
    also: tuple[str, ...] = ()
    has_stand_ins: bool = True


STUDIES = {
    "4": Entry("the cost coefficients, from Appendices A and B", rates.cost_study, ("4.1", "4.3", "a", "b")),
    "5.11.3": Entry(
        "hydrograph flows against the Rational method",
        further_studies.hydrograph_study,
        ("hydrograph",),
        False,
    ),
    "5.13": Entry("DDDP against plain DP", manvar_studies.dddp_study),
    "5.14": Entry("MANFIX against a minimum-cover design", manvar_studies.manfix_study, ("5.14.3",)),
    "7.1": Entry("Table 7.1, the 26 runs of MOD", manvar_studies.table_7_1),
    "7.14.2": Entry("MOD against DPO, and Figure 7.7", manvar_studies.dpo_study, ("7.7",)),
    "7.14.5": Entry("the 840 m example", manvar_studies.example_study, ("840",)),
    "8.1": Entry("Table 8.1, Fibonacci search", search_studies.fibonacci_study),
    "8.2": Entry("Table 8.2 and Figure 8.3, one cross-drain", search_studies.single_study),
    "8.3": Entry("Table 8.3, polytope search", search_studies.polytope_study, (), False),
    "8.4": Entry("Table 8.4, the stability of the cross-drains", crossvar_studies.table_8_4, ("8.18.3",)),
    "8.11": Entry("times of flow with and without a cross-drain", crossvar_studies.flows_study, (), False),
    "8.18.1": Entry("MOD against MODEX", manvar_studies.modex_study),
    "8.18.4": Entry("cross-drain resolution, and Figure 8.14", crossvar_studies.resolution_study, ("8.14",)),
    "9": Entry("MULTICON against a straight main drain", further_studies.multicon_study, ("multicon",)),
    "10.6": Entry(
        "does the optimum depend on the cost function?", further_studies.regret_study, ("regret",), False
    ),
}
FITS = {
    "7.1-fit": Entry("Table 7.1, half fitted and half predicted", fits.table_fit, (), False),
    "7.14.5-fit": Entry("the 840 m example, one cost fitted and one predicted", fits.example_fit, (), False),
}
"""Slower studies, which run when they are named, or beside their tables when there are several stand-ins."""

MOST_STAND_INS = 1000


def run_thesis(
    tables: Sequence[str] = (), progress: Progress = no_progress, workers: int | None = 1, stand_ins: int = 1
) -> list[Study]:
    """Run the studies that `tables` names, such as "7.1", or all of them. `workers=None` uses every core.

    Each claim that rests on a lost network is tried on so many `stand_ins`.
    """
    known = STUDIES | FITS
    names = {name: key for key, entry in known.items() for name in (key, *entry.also)}
    for table in tables:
        if table.lower().lstrip("§") not in names:
            raise InputError(f"there is no table {table!r}; expected one of {', '.join(known)}")
    if not 1 <= stand_ins <= MOST_STAND_INS:
        raise InputError(f"expected 1 to {MOST_STAND_INS} stand-ins, found {stand_ins}")
    keys = list(dict.fromkeys(names[table.lower().lstrip("§")] for table in tables) or STUDIES)
    keys += [key for key in FITS if stand_ins > 1 and key.removesuffix("-fit") in keys and key not in keys]
    jobs = [(key, n) for n in range(stand_ins) for key in keys[::-1] if known[key].has_stand_ins or not n]
    done: dict[tuple[str, int], Study | None] = {}
    for job, study in in_parallel(_run, jobs, workers):  # the last are the longest, so they start first
        done[job] = study
        progress(len(done), len(jobs))
    studies = []
    for key in keys:
        tries = [study for n in range(stand_ins) if (study := done.get((key, n)))]
        claims = [pooled(same) for same in zip(*(study.claims for study in tries), strict=True)]
        studies.append(replace(tries[0], claims=claims, key=key, title=known[key].title))
    return studies


def _run(job: tuple[str, int]) -> tuple[tuple[str, int], Study | None]:
    """A study, or None for a stand-in on which one of its runs finds no design."""
    key, seed = job
    try:
        return job, (STUDIES | FITS)[key].run(seed)
    except Infeasible:
        if not seed:
            raise
        return job, None
