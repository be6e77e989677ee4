"""Running the 1981 programs for a study, and keeping a record from which every run can be repeated."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..cards.deck import Deck
from ..cards.network import NetworkCards, Parameters, parse_cards
from ..crossvar import run_crossvar
from ..dpo import run_dpo
from ..mod import run_mod
from ..model.costs import PRICED_SIZES
from ..model.design import Design
from ..model.errors import Infeasible
from ..rules.audit import audited
from ..rules.measures import SLACK_1981
from ..search.optimise import conventional
from .networks import StudyNetwork
from .stand_ins import stand_in

InputFile = Deck | NetworkCards | Parameters
OwnNetworks = Mapping[str, Deck | NetworkCards]

RULES_THAT_1981_IGNORES = ("obstruction", "max_cover")
"""MOD's last stage takes no notice of these, so a design may be far cheaper than one that keeps them.

The programs' other breaches are of a few millimetres, or of 1% of a flow, and come from their tolerances.
"""


class Run(NamedTuple):
    """A run of a 1981 program, and its cost.

    If it found no design, `failure` says why. `breaches` names the rules of its own input that it breaks.
    """

    name: str
    program: str
    files: tuple[str, ...]
    cost: float
    failure: str = ""
    breaches: tuple[str, ...] = ()

    @property
    def command(self) -> str:
        """The command that repeats it."""
        return " ".join(["drainopt", self.program, *self.files])


class RunRecord(NamedTuple):
    """The files that a study ran, by name, and its runs in order with sentences that explain them."""

    files: dict[str, InputFile]
    entries: list[Run | str]

    @property
    def runs(self) -> list[Run]:
        """The runs alone."""
        return [entry for entry in self.entries if isinstance(entry, Run)]

    def notes_on_breaches(self) -> list[str]:
        """A note for each rule that any of the runs breaks."""
        names_by_rule: dict[str, list[str]] = {}
        for run in self.runs:
            for rule in run.breaches:
                names_by_rule.setdefault(rule, []).append(run.name)
        notes = []
        for rule, names in names_by_rule.items():
            note = (
                f"The rule `{rule}` is broken, as it would have been in 1981, by the design of "
                f"{', '.join(names)}."
            )
            if rule in RULES_THAT_1981_IGNORES:
                note += (
                    " The conventional design keeps that rule, so no saving on it is worked out for those "
                    "runs."
                )
            notes.append(note)
        return notes

    @property
    def found_no_design(self) -> bool:
        """Whether the study made runs, and not one of them found a design."""
        return bool(self.runs) and all(run.failure for run in self.runs)


class Runner:
    """Gives a study its networks, and runs the programs for it.

    A run that finds no design returns None, which `cost_of` turns into NaN. The study carries on, so that
    one grid that does not suit a network leaves a gap in a table and loses no other result.
    """

    def __init__(self, key: str, seed: int = 0, own_networks: OwnNetworks | None = None) -> None:
        self.key = key
        self.seed = seed
        self.record = RunRecord({}, [])
        self.failures: list[tuple[str, str]] = []
        """The name of each run that found no design, and the reason."""
        self._own_networks = own_networks or {}
        self._networks: dict[str, StudyNetwork] = {}

    @property
    def is_shown(self) -> bool:
        """Whether this study's tables and plots will be shown. Of later stand-ins, only the claims are."""
        return self.seed == 0

    def network(self, name: str) -> StudyNetwork:
        """The user's own network of that name, or else the stand-in of this runner's seed."""
        if name not in self._networks:
            own = self._own_networks.get(name)
            self._networks[name] = StudyNetwork(name, own or stand_in(name, self.seed), own is not None)
        return self._networks[name]

    def explain(self, sentences: str) -> None:
        """Say in the record what the next runs are for, or where a figure comes from."""
        self.record.entries.append(sentences)

    def keep(self, name: str, content: InputFile) -> str:
        """Put a file in the record, and return its full name."""
        extensions = {Deck: "deck", NetworkCards: "cards", Parameters: "parameters"}
        file = f"{self.key}-{name}.{extensions[type(content)]}"
        self.record.files[file] = content
        return file

    def mod(self, name: str, deck: Deck) -> Design | None:
        """Run MOD. `name` tells the run from the study's others."""
        return self._run(name, "mod", [self.keep(name, deck)], lambda: self._on_deck(run_mod, deck))

    def dpo(self, name: str, deck: Deck) -> Design | None:
        """Run DPO, with a pipe zone for every size."""
        deck = with_every_size(deck)
        return self._run(name, "dpo", [self.keep(name, deck)], lambda: self._on_deck(run_dpo, deck))

    def crossvar(
        self,
        name: str,
        cards_name: str,
        cards: NetworkCards,
        first: Parameters,
        same_for_second_pass: bool = False,
    ) -> Design | None:
        """Run SORT and MODEX, twice if the cards have sets. Several runs may share one `cards_name`.

        The second pass has CROSSVAR's usual parameters, unless it is told to take those of the first.
        """
        # Punching rounds the values, so the run is made on the cards as they will be read back.
        as_punched = parse_cards(cards.cards(), cards.source)
        cards_file = self.keep(cards_name, as_punched)
        parameters_file = self.keep(name, first)
        files = [cards_file, parameters_file]
        second = None
        if same_for_second_pass:
            second = first
            files.append(parameters_file)
        return self._run(name, "crossvar", files, lambda: run_crossvar(as_punched, first, second))

    def conventional(self, name: str, deck: Deck) -> Design | None:
        """Make the conventional design of §7.14.5 for a deck. No 1981 program did that."""
        file = self.keep(name, deck)
        try:
            design = conventional(deck.scheme())
        except Infeasible as why:
            self.failures.append((f"the conventional design of {name}", str(why)))
            self.explain(f"There is no conventional design for {file}: {why}.")
            return None
        self.explain(
            f"The conventional design of {file} costs £{design.cost:.1f}. It comes from no 1981 program, as "
            "Walters made his by hand. This one follows the steps of section 7.14.5, and the command "
            f"`design` prints its cost when it is given {file}."
        )
        return design

    def _on_deck(self, program: Callable[[Deck], Design], deck: Deck) -> Design:
        """A program's design, which is also checked against the obstructions of the user's own deck.

        On a coarser grid an obstruction shows further downstream, or not at all, so the program's own check
        can miss a pipe that runs through it.
        """
        design = program(deck)
        for network in self._networks.values():
            if deck.source == network.source_of_regridded_decks:
                on_own_deck = audited(replace(design, scheme=network.scheme(), violations=()), SLACK_1981)
                missed = [breach for breach in on_own_deck.violations if breach.rule == "obstruction"]
                return replace(design, violations=(*design.violations, *missed))
        return design

    def _run(self, name: str, program: str, files: list[str], run: Callable[[], Design]) -> Design | None:
        """Make a run, and put it in the record whether or not it finds a design."""
        try:
            design = run()
        except Infeasible as why:
            self.failures.append((name, str(why)))
            self.record.entries.append(Run(name, program, tuple(files), math.nan, failure=str(why)))
            return None
        broken_rules = tuple(dict.fromkeys(breach.rule for breach in design.violations))
        self.record.entries.append(Run(name, program, tuple(files), design.cost, breaches=broken_rules))
        return design


def cost_of(design: Design | None) -> float:
    """A run's cost, or NaN if it found no design."""
    return design.cost if design else math.nan


def cost_for_saving(design: Design | None) -> float:
    """A run's cost, or NaN unless it can fairly be set against the conventional design."""
    if design and any(breach.rule in RULES_THAT_1981_IGNORES for breach in design.violations):
        return math.nan
    return cost_of(design)


def with_every_size(deck: Deck) -> Deck:
    """The deck with a pipe zone for each size that 1981 priced. DPO needs that, as it counts up from 1."""
    return replace(deck, zones=min(len(deck.diameters), PRICED_SIZES))
