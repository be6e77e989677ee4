"""`SwmmModel`: an existing model, redesigned or upgraded with EPA's engine as the judge."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from legacy_formats.files import StrPath

from ..model.design import Design, along, connect
from ..model.errors import InputError
from ..model.scheme import Scheme
from ..model.types import Progress, no_progress
from ..rules.check import check
from .brief import Brief
from .engine import Engine
from .evidence import harm_done, result_of
from .files import moved_to
from .loads import rational_scheme
from .network import Network
from .pipes import changes_in
from .redesign import Redesign
from .rewrite import edits_for
from .roles import Roles
from .text import InputFile
from .trials import Trials, default_runs
from .upgrade import Upgrade


class SwmmModel:
    """An existing model under the rules in the namelist `rules`. Opening it runs it once.

    `assumptions` lists all that the model and the rules left open. docs/swmm.md has the methods.
    """

    def __init__(self, path: StrPath, rules: StrPath | None = None) -> None:
        self._file = InputFile.read(path)
        with Engine(self._file) as engine:
            self._network = Network(self._file, engine.run())
        self._brief = Brief(self._network, rules)
        self.assumptions = list(self._brief.assumptions(levels_change=True))

    @cached_property
    def scheme(self) -> Scheme:
        """The gravity pipes as one-pipe branches of the same names, with loads for the Rational method."""
        return rational_scheme(self._brief)

    def redesign(self, progress: Progress = no_progress, *, runs: int | None = None) -> Design:
        """The cheapest gravity pipes found that carry the loads and leave the model no worse.

        The existing pipes are its baseline only if the engine confirmed it. `runs` caps the engine's runs.
        """
        with self._trials(runs, progress) as trials:
            search = Redesign(self._brief, trials)
            search.run()
        return search.result()

    def upgrade(
        self, progress: Progress = no_progress, *, budget: float | None = None, runs: int | None = None
    ) -> Design:
        """The cheapest larger pipes found that stop the flooding, or most of it for `budget`. Levels stay.

        Only the pipes that change have a cost. `runs` caps the engine's runs.
        """
        if budget is not None and not 0 <= budget < math.inf:
            raise InputError(f"expected a budget of 0 or more, found {budget:g}")
        with self._trials(runs, progress) as trials:
            search = Upgrade(self._brief, trials, budget)
            search.run()
        return search.result()

    def check(self, design: Design) -> Design:
        """`design` run in the engine and priced, with all that it makes worse among its `violations`."""
        with self._trials(2, no_progress) as trials:
            (trial,) = trials.run([changes_in(self._brief, design)])
        if trial.changes and trial.run is self._network.before:
            raise InputError(trial.fault)
        roles, runs = Roles(self._network, cheapen=True), len(trials.all)
        result = result_of(self._brief, trial, roles, runs, design.method, otherwise="the pipes below it")
        found = harm_done(self._brief, trial)
        violations = (*found, *result.violations)
        return replace(result, violations=violations, baseline=None if violations else result.baseline)

    def existing(self) -> Design:
        """The model's own pipes, checked by the Rational method and priced by height, for each barrel."""
        present = [pipe.present for pipe in self._brief.real_pipes]
        laid = [
            along(branch, 0.0, branch.length, work.height, *(invert + work.height for invert in work.inverts))
            for branch, work in zip(self.scheme.branches, present, strict=True)
        ]
        old = check(self.scheme, connect(self.scheme, laid, "the existing pipes"))
        pipes = (
            replace(pipe, cost=pipe.cost * work.barrels, barrels=work.barrels, shape=work.shape.lower())
            for pipe, work in zip(old.pipes, present, strict=True)
        )
        return replace(old, pipes=tuple(pipes))

    def with_pipes(self, design: Design, folder: StrPath | None = None) -> bytes:
        """The model's file with the sizes and levels of `design`. Rims stay, and so does every other byte.

        If the file is for another `folder`, the names of the files that it reads are changed to suit.
        """
        edits = edits_for(self._network, changes_in(self._brief, design))
        return self._file.edited([*edits, *(() if folder is None else moved_to(self._file, folder))])

    @contextmanager
    def _trials(self, runs: int | None, progress: Progress) -> Iterator[Trials]:
        if runs is not None and runs < 1:
            raise InputError(f"expected 1 or more runs, found {runs}")
        if "scheme" in vars(self):  # the caller may have put its own prices or rain there
            self._brief.adopt(self.scheme)
        with Engine(self._file) as engine:
            yield Trials(self._network, engine, runs or default_runs(self._network), progress)
