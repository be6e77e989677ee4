"""The thesis's printed figures beside today's runs.

catalogue.py lists the studies, and studies/ holds them. Each is given a `Runner`, which supplies its networks
and records every run of a 1981 program, so that deck_folder.py can write the decks behind each figure.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..model.types import Progress, no_progress
from ..output.table import Table
from ..search.parallel import in_parallel
from . import own_networks
from .catalogue import ALL
from .claims import OWN_NETWORK, STAND_INS, pooled
from .runner import OwnNetworks, Runner
from .selection import Selection, select
from .study import Study


class _Job(NamedTuple):
    """One study on one stand-in."""

    key: str
    seed: int
    own: OwnNetworks


def run_thesis(
    tables: Sequence[str] = (),
    progress: Progress = no_progress,
    workers: int | None = 1,
    stand_ins: int = 1,
    networks: own_networks.GivenNetworks = None,
) -> list[Study]:
    """Run studies of the thesis, and return each one's tables, claims and findings.

    `tables` names studies, sections, tables or figures, such as "7.1", "7.14.3" or "figure 7.15". With none,
    every study is run but the slow fits. `workers=None` uses every core. Each claim that rests on a lost
    network is tried on so many `stand_ins`.

    `networks` takes the place of stand-ins. It is a `Deck` or `NetworkCards` for the study's main network, or
    a dictionary of them by name, such as {"network3": deck}.

    Raises `InputError` for an unknown name, or for a network that a named study cannot use.
    """
    return run_selection(select(tables, stand_ins, networks), progress, workers)


def run_selection(selection: Selection, progress: Progress, workers: int | None) -> list[Study]:
    """Run the chosen studies, on each stand-in that makes a difference to them."""
    jobs = []
    for seed in range(selection.stand_ins):
        # The last studies are the longest, so they start first.
        for key in reversed(selection.keys):
            entry = ALL[key]
            own = own_networks.used_by(entry, selection.own)
            is_all_own = bool(own) and len(own) == len(entry.networks)
            if seed == 0 or (entry.has_stand_ins and not is_all_own):
                jobs.append(_Job(key, seed, own))

    done: dict[str, dict[int, Study]] = {key: {} for key in selection.keys}
    for count, (key, seed, study) in enumerate(in_parallel(_run, jobs, workers), start=1):
        done[key][seed] = study
        progress(count, len(jobs))
    return [_pooled([by_seed[seed] for seed in sorted(by_seed)]) for by_seed in done.values()]


def _run(job: _Job) -> tuple[str, int, Study]:
    """Run one study, and add to it what the runner has noted."""
    entry = ALL[job.key]
    runner = Runner(job.key, job.seed, job.own)
    study = entry.run(runner)

    main_network = entry.networks[0] if entry.networks else ""
    claims = []
    for claim in study.claims:
        network = claim.network or main_network
        if claim.decided_by == STAND_INS and network in job.own:
            claim = replace(claim, decided_by=OWN_NETWORK)
        claims.append(claim)
    if not runner.is_shown:
        return job.key, job.seed, Study([], {}, claims)

    notes = list(study.notes)
    if entry.makes_decks:
        for name in job.own:
            notes += runner.network(name).notes_on_decks()
    study = replace(
        study,
        key=job.key,
        title=entry.title,
        notes=[*notes, *runner.record.notes_on_breaches(), *_notes_on_failures(runner)],
        tables={caption: _with_gaps(table) for caption, table in study.tables.items()},
        claims=claims,
        networks=[name for name in entry.networks if name not in job.own],
        own_networks={name: network.source for name, network in job.own.items()},
        record=runner.record,
    )
    return job.key, job.seed, study


def _notes_on_failures(runner: Runner) -> list[str]:
    """One note for each reason why runs found no design."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in runner.failures:
        names_by_reason.setdefault(reason, []).append(name)
    notes = []
    for reason, names in names_by_reason.items():
        notes.append(f"No design was found for {', '.join(names)}: {reason}.")
    if any(run.failure for run in runner.record.runs):
        notes.append(
            "The study sets the grid of each run. To try another, write the files with `--decks`, which "
            "gives them those names, and edit them."
        )
    return notes


def _with_gaps(table: Table) -> Table:
    """A table with an empty cell wherever a run found no design."""
    rows = []
    for row in table.rows:
        rows.append([None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row])
    return Table(table.columns, rows)


def _pooled(tries: list[Study]) -> Study:
    """The first stand-in's study, with each claim as it came out on all of them."""
    claims = []
    findings = list(tries[0].findings)
    for tries_of_claim in zip(*(study.claims for study in tries), strict=True):
        claim = pooled(tries_of_claim)
        if claim:
            claims.append(claim)
        else:
            untried = tries_of_claim[0]
            findings.append(
                f"This was not tried, for the reason that the notes give ({untried.section}): "
                f"{untried.claim}."
            )
    return replace(tries[0], claims=claims, findings=findings)
