"""The list of studies, and how a number from the thesis is matched to them.

The thesis numbers its sections, tables and figures separately, so 8.4 is all three. A study's key is the
number of its table if it has one, and otherwise that of its section.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..model.errors import InputError
from .runner import Runner
from .studies import (
    cost_models,
    crossvar,
    dpo,
    example_840,
    fits,
    fixed_plan,
    further_work,
    mod_against_modex,
    one_or_two_cross_drains,
    table_7_1,
    times_of_flow,
    zone_depth,
)
from .study import Study


class Entry(NamedTuple):
    """A study, the parts of the thesis that it covers, and what it needs of a network.

    `sections`, `tables`, `figures` and `other_names` each hold words with spaces between them, any of which
    the user may type for this study. The first of `networks` is the one that a user's file replaces by
    default. A study that `needs_a_set` places cross-drains, so its cards must have a cross-drain set. A fit
    lists the studies whose printed costs it is `fitted_to`.
    """

    title: str
    run: Callable[[Runner], Study]
    sections: str = ""
    tables: str = ""
    figures: str = ""
    other_names: str = ""
    networks: Sequence[str] = ()
    has_stand_ins: bool = True
    makes_decks: bool = True
    needs_cards: bool = False
    needs_a_set: bool = False
    fitted_to: Sequence[str] = ()


STUDIES = {
    "4": Entry(
        "the cost models: §4.3, Appendices A and B, Table 4.1 and Figure 4.2",
        cost_models.cost_study,
        sections="4.3.3 4.3.4",
        tables="4.1",
        figures="4.2",
        other_names="a b farrar wilson",
    ),
    "5.11.3": Entry(
        "hydrograph flows against the Rational method",
        further_work.hydrograph_study,
        sections="5.11.3",
        other_names="hydrograph",
        networks=further_work.HYDROGRAPH_NETWORKS,
        has_stand_ins=False,
        makes_decks=False,
    ),
    "5.13": Entry("DDDP against plain DP", fixed_plan.dddp_study, sections="5.13", networks=["estate"]),
    "5.14": Entry(
        "MANFIX against a minimum-cover design",
        fixed_plan.manfix_study,
        sections="5.14.1 5.14.2 5.14.3",
        figures="5.21 5.22 5.23",
        networks=["estate"],
    ),
    "5.15": Entry(
        "the cost of computing against the saving, for MANFIX",
        fixed_plan.computing_study,
        sections="5.15",
        networks=["estate"],
    ),
    "7.1": Entry(
        "Table 7.1, the 26 runs of MOD, and Figures 7.13 to 7.15",
        table_7_1.table_7_1,
        sections="7.14.1 7.14.3 7.14.4",
        tables="7.1",
        figures="7.11 7.12 7.13 7.14 7.15",
        networks=["network3", "network2"],
    ),
    "7.10.3": Entry(
        "the general results of DPO",
        dpo.general_results,
        sections="7.9.2 7.10.1 7.10.2 7.10.3",
        figures="7.6",
        networks=["network2"],
    ),
    "7.14.2": Entry(
        "MOD against DPO, and Figure 7.7",
        dpo.mod_against_dpo,
        sections="7.10.4 7.14.2",
        figures="7.7",
        networks=["network2"],
    ),
    "7.14.5": Entry(
        "the 840 m example",
        example_840.example_study,
        sections="7.14.5",
        figures="7.16",
        other_names="840",
        networks=["run840"],
    ),
    "7.15": Entry(
        "the depth of zone that each drainage path needs",
        zone_depth.zone_depth_study,
        sections="7.15",
        networks=zone_depth.NETWORKS,
    ),
    "8.1": Entry(
        "Table 8.1, Fibonacci search",
        one_or_two_cross_drains.fibonacci_study,
        sections="8.4.1 8.4.2 8.4.3",
        tables="8.1",
        figures="8.2",
        networks=["network3"],
        needs_cards=True,
        needs_a_set=True,
    ),
    "8.2": Entry(
        "Table 8.2 and Figure 8.3, one cross-drain",
        one_or_two_cross_drains.single_study,
        sections="8.4.2 8.4.3",
        tables="8.2",
        figures="8.3",
        networks=["network3"],
        needs_cards=True,
        needs_a_set=True,
    ),
    "8.3": Entry(
        "Table 8.3, polytope search",
        one_or_two_cross_drains.polytope_study,
        sections="8.5.1 8.5.2 8.5.3",
        tables="8.3",
        figures="8.4",
        networks=["network3"],
        has_stand_ins=False,
        needs_cards=True,
        needs_a_set=True,
    ),
    "8.4": Entry(
        "Table 8.4, the stability of the cross-drains",
        crossvar.table_8_4,
        sections="8.18.3",
        tables="8.4",
        networks=["network4"],
        makes_decks=False,
        needs_cards=True,
        needs_a_set=True,
    ),
    "8.11": Entry(
        "times of flow with and without a cross-drain",
        times_of_flow.flows_study,
        sections="8.11",
        figures="8.6",
        has_stand_ins=False,
    ),
    "8.18.1": Entry(
        "MOD against MODEX",
        mod_against_modex.modex_study,
        sections="8.18.1",
        networks=["network3", "run840"],
        needs_cards=True,
    ),
    "8.18.2": Entry(
        "typical spacings of cross-drains, and Figure 8.13",
        crossvar.spacing_study,
        sections="8.18.2",
        figures="8.13",
        networks=["network4"],
        makes_decks=False,
        needs_cards=True,
        needs_a_set=True,
    ),
    "8.18.4": Entry(
        "cross-drain resolution, and Figure 8.14",
        crossvar.resolution_study,
        sections="8.18.4",
        figures="8.14",
        networks=["network4"],
        makes_decks=False,
        needs_cards=True,
        needs_a_set=True,
    ),
    "8.18.5": Entry(
        "CROSSVAR on Networks 5 and 3, and Figure 8.15",
        crossvar.other_networks_study,
        sections="8.18.5 8.20",
        figures="8.15",
        networks=["network5", "network3"],
        makes_decks=False,
        needs_cards=True,
        needs_a_set=True,
    ),
    "9": Entry(
        "MULTICON against a straight main drain",
        further_work.multicon_study,
        sections="9.1 9.2 9.3",
        other_names="multicon",
    ),
    "10.6": Entry(
        "does the optimum depend on the cost function?",
        further_work.regret_study,
        sections="10.6",
        other_names="regret",
        networks=further_work.REGRET_NETWORKS,
        has_stand_ins=False,
        makes_decks=False,
    ),
}

FITS = {
    "7.1-fit": Entry(
        "Table 7.1, half fitted and half predicted", fits.table_fit, has_stand_ins=False, fitted_to=["7.1"]
    ),
    "7.14.5-fit": Entry(
        "the 840 m example, one cost fitted and one predicted",
        fits.example_fit,
        has_stand_ins=False,
        fitted_to=["7.14.5"],
    ),
    "8.1-fit": Entry(
        "Tables 8.1 to 8.3, half fitted and half predicted",
        fits.cross_drain_fit,
        other_names="8.2-fit 8.3-fit",
        fitted_to=["8.1", "8.2", "8.3"],
        has_stand_ins=False,
    ),
}
"""Slower studies, which run when they are named, or beside their tables when there are several stand-ins."""

ALL = STUDIES | FITS

_KINDS = {
    "table": "table",
    "figure": "figure",
    "fig": "figure",
    "section": "section",
    "§": "§",
    "chapter": "section",
    "appendix": "",
    "study": "",
}
"""The words that may stand before a number, and the kind of thing that each says it is."""

_KIND_THEN_NUMBER = re.compile(rf"(?P<word>{'|'.join(_KINDS)})\.?\s*(?P<number>.*)")
_LETTERED_PART = re.compile(r"(?P<number>.*\d)\(?[a-f]\)?")
"""A part of a figure or an item of a section, such as 7.15(a) or 7.15a."""


def studies_named(references: Sequence[str]) -> list[str]:
    """The keys of the studies that cover some parts of the thesis. Raises `InputError` for an unknown part.

    >>> studies_named(["7.14.3"]), studies_named(["8.4"]), studies_named(["§8.4"])
    (['7.1'], ['8.4'], ['8.1', '8.2'])
    >>> studies_named(["7.15"]), studies_named(["Figure", "7.15(a)"])
    (['7.15'], ['7.1'])
    """
    keys = []
    for reference in _joined_to_their_numbers(references):
        found = _matching(*_kind_and_number(reference))
        if not found:
            raise InputError(
                f"no study covers {reference!r}; expected a section, table or figure that lies in one of "
                f"these studies: {', '.join(ALL)}. `drainopt thesis --list` describes them"
            )
        keys += found
    return list(dict.fromkeys(keys))


def _joined_to_their_numbers(words: Sequence[str]) -> list[str]:
    """A shell passes `table 7.1` as two words, unless it is quoted."""
    references: list[str] = []
    for word in words:
        if references and references[-1].lower().rstrip(".") in _KINDS:
            references[-1] += f" {word}"
        else:
            references.append(word)
    return references


def _kind_and_number(reference: str) -> tuple[str, str]:
    """What kind of thing a reference is, if it says so, and its number.

    >>> _kind_and_number("Fig. 7.15(b)"), _kind_and_number("7.14.3.")
    (('figure', '7.15'), ('', '7.14.3'))
    """
    kind = ""
    number = reference.strip().lower().removesuffix(".")
    with_kind = _KIND_THEN_NUMBER.fullmatch(number)
    if with_kind:
        kind = _KINDS[with_kind["word"]]
        number = with_kind["number"]
    lettered = _LETTERED_PART.fullmatch(number)
    return kind, lettered["number"] if lettered else number


def _matching(kind: str, number: str) -> list[str]:
    """The studies of a section, table or figure. A number of no stated kind is tried as each in turn."""
    by_name = [key for key, entry in ALL.items() if number == key or number in entry.other_names.split()]
    by_table = [key for key, entry in ALL.items() if number in entry.tables.split()]
    by_figure = [key for key, entry in ALL.items() if number in entry.figures.split()]
    by_section = []
    for key, entry in ALL.items():
        # A section also stands for those inside it, so 8.18 takes in 8.18.1.
        if any(f"{section}.".startswith(f"{number}.") for section in entry.sections.split()):
            by_section.append(key)

    if kind == "table":
        return by_table
    if kind == "figure":
        return by_figure
    if kind == "section":
        return by_section
    if kind == "§":
        # Scripts may rely on the sign being allowed before any study's name, such as §7.1 for Table 7.1.
        return by_section or by_name or by_table or by_figure
    return by_name or by_table or by_section or by_figure
