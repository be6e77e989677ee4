"""The thesis's printed figures beside today's runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..model.errors import InputError
from ..model.types import Progress, no_progress
from ..search.parallel import in_parallel
from . import crossvar_studies, further_studies, manvar_studies, rates, search_studies
from .study import Study


class Entry(NamedTuple):
    """A study, and other numbers that it goes by."""

    title: str
    run: Callable[[], Study]
    also: tuple[str, ...] = ()


STUDIES = {
    "4": Entry("the cost coefficients, from Appendices A and B", rates.cost_study, ("4.1", "4.3", "a", "b")),
    "5.13": Entry("DDDP against plain DP", manvar_studies.dddp_study),
    "5.14": Entry("MANFIX against a minimum-cover design", manvar_studies.manfix_study, ("5.14.3",)),
    "7.1": Entry("Table 7.1, the 26 runs of MOD", manvar_studies.table_7_1),
    "7.14.2": Entry("MOD against DPO, and Figure 7.7", manvar_studies.dpo_study, ("7.7",)),
    "7.14.5": Entry("the 840 m example", manvar_studies.example_study, ("840",)),
    "8.1": Entry("Table 8.1, Fibonacci search", search_studies.fibonacci_study),
    "8.2": Entry("Table 8.2 and Figure 8.3, one cross-drain", search_studies.single_study),
    "8.3": Entry("Table 8.3, polytope search", search_studies.polytope_study),
    "8.4": Entry("Table 8.4, the stability of the cross-drains", crossvar_studies.table_8_4, ("8.18.3",)),
    "8.11": Entry("times of flow with and without a cross-drain", crossvar_studies.flows_study),
    "8.18.1": Entry("MOD against MODEX", manvar_studies.modex_study),
    "8.18.4": Entry("cross-drain resolution, and Figure 8.14", crossvar_studies.resolution_study, ("8.14",)),
    "9": Entry("MULTICON against a straight main drain", further_studies.multicon_study, ("multicon",)),
    "10.6": Entry("does the optimum depend on the cost function?", further_studies.regret_study, ("regret",)),
}


def run_thesis(
    tables: Sequence[str] = (), progress: Progress = no_progress, workers: int | None = 1
) -> list[Study]:
    """Run the studies that `tables` names, such as "7.1", or all of them. `workers=None` uses every core."""
    names = {name: key for key, entry in STUDIES.items() for name in (key, *entry.also)}
    for table in tables:
        if table.lower().lstrip("§") not in names:
            raise InputError(f"there is no table {table!r}; expected one of {', '.join(STUDIES)}")
    keys = list(dict.fromkeys(names[table.lower().lstrip("§")] for table in tables) or STUDIES)
    done: dict[str, Study] = {}
    for study in in_parallel(_run, keys[::-1], workers):  # the last are the longest, so they start first
        done[study.key] = study
        progress(len(done), len(keys))
    return [done[key] for key in keys]


def _run(key: str) -> Study:
    return replace(STUDIES[key].run(), key=key, title=STUDIES[key].title)
