"""What a study gives back, and the summary of several."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..api.examples import examples
from ..output.sections import Chart, Section
from ..output.table import Cell, Column, Table
from .claims import OWN_NETWORK, PRINTED_DATA, Claim
from .runner import RunRecord


@dataclass(frozen=True)
class Study:
    """One comparison of the thesis with today's runs.

    `networks` names the reconstructions that it ran on, and `own_networks` gives the file of each network
    that the user put in place of one. A finding answers a question, and so has no verdict. `record` holds
    the decks and cards that were run.
    """

    notes: Sequence[str]
    tables: Mapping[str, Table]
    claims: Sequence[Claim]
    networks: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    key: str = ""
    title: str = ""
    findings: Sequence[str] = ()
    own_networks: Mapping[str, str] = field(default_factory=dict)
    record: RunRecord = field(default_factory=lambda: RunRecord({}, []), repr=False)

    def section(self) -> Section:
        """The study as it is shown."""
        notes = []
        for name, source in self.own_networks.items():
            notes.append(f"On your own network: {source} takes the place of {name}.")
        if self.networks:
            notes.append(
                f"On reconstructions ({', '.join(self.networks)}): the thesis's figures are lost, so compare "
                "changes, not pounds. The tables are of the first stand-in."
            )
        notes += self.notes

        closing = [str(claim) for claim in self.claims]
        closing += [f"Finding: {finding}" for finding in self.findings]
        closing += _how_to_try_more([self])
        bands = list(filter(None, (claim.band() for claim in self.claims)))
        return Section(f"{self.key}: {self.title}", notes, self.tables, self.charts, closing, bands)

    def cells(self) -> Iterator[Sequence[Cell]]:
        """Every value as (study, table, row, column, value)."""
        yield self.key, "basis", 1, "reconstructions", ", ".join(self.networks) or "none"
        for name, source in self.own_networks.items():
            yield self.key, "basis", 1, name, source
        for caption, table in self.tables.items():
            for number, row in enumerate(table.rows, start=1):
                for heading, value in zip(table.headings, row, strict=True):
                    yield self.key, caption, number, heading, value
        for number, claim in enumerate(self.claims, start=1):
            for name, value in vars(claim).items():
                yield self.key, "claims", number, name, str(value)
        for number, finding in enumerate(self.findings, start=1):
            yield self.key, "findings", number, "finding", finding


def summary(studies: Sequence[Study]) -> Section:
    """Every claim, grouped by what decides it, and then every finding."""
    decided: list[Sequence[Cell]] = []
    on_own_network: list[Sequence[Cell]] = []
    on_many: list[Sequence[Cell]] = []
    on_one: list[Sequence[Cell]] = []
    findings = []
    for study in studies:
        findings += [f"Finding, study {study.key}: {finding}" for finding in study.findings]
        for claim in study.claims:
            what = claim.section, claim.claim
            figures = claim.measure, claim.span, claim.printed_figure
            if claim.decided_by == PRINTED_DATA:
                decided.append((*what, claim.outcome))
            elif claim.decided_by == OWN_NETWORK:
                on_own_network.append((*what, claim.outcome, *figures))
            elif claim.is_from_one_stand_in:
                on_one.append((*what, *figures))
            else:
                on_many.append((*what, claim.outcome, claim.span, claim.printed, claim.place_of_printed))

    what_columns = [Column("Section"), Column("Claim")]
    outcome = Column("Outcome")
    figure_columns = [Column("Measure"), Column("Today"), Column("Printed")]
    range_columns = [Column("Figures"), Column("Printed", "", 1), Column("The printed one is")]
    tables = {
        "Decided by printed data": Table([*what_columns, outcome], decided),
        "Tried on your own network": Table([*what_columns, outcome, *figure_columns], on_own_network),
        "Tried on stand-ins, which judge our guess at a lost network as much as the claim": Table(
            [*what_columns, outcome, *range_columns], on_many
        ),
        "Tried on one stand-in, which is our guess at a lost network": Table(
            [*what_columns, *figure_columns], on_one
        ),
    }
    tables = {caption: table for caption, table in tables.items() if table.rows}
    return Section("Summary", tables=tables, closing=findings + _how_to_try_more(studies))


def _how_to_try_more(studies: Sequence[Study]) -> list[str]:
    """The command that tries more stand-ins, if any claim was tried on only one."""
    keys = []
    for study in studies:
        if any(claim.is_from_one_stand_in for claim in study.claims):
            keys.append(study.key)
    if not keys:
        return []
    command = f"drainopt thesis {keys[0]}" if len(keys) == 1 else "drainopt thesis"
    return [f"One stand-in decides nothing. To try more: `{command} --stand-ins 30`."]


def reconstructions(studies: Sequence[Study]) -> Section:
    """What is quoted and what is assumed in the networks that `studies` ran on."""
    names = dict.fromkeys(name for study in studies for name in study.networks)
    if not names:
        return Section("The reconstructions", ["None was needed."])
    notes = ["The first stand-in of each network is the example of its name. The others vary the guesses."]
    for name in names:
        example = examples()[name]
        notes.append(f"{name}. Quoted: {example.quoted} Assumed: {example.assumed}")
    return Section("The reconstructions", notes)
