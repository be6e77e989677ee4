"""The ways a job can fail."""

from legacy_formats.errors import InputError

from .units import SYSTEMS

__all__ = ["Infeasible", "InputError", "Invalid"]


class Infeasible(Exception):
    """No design keeps the rules: says at which branch and chainage, which rule, and what to relax."""

    def __init__(self, branch: str, chainage_m: float, rule: str, advice: str, units: str = "si") -> None:
        super().__init__(branch, chainage_m, rule, advice, units)
        self._units = SYSTEMS[units]
        self.branch, self.chainage_m, self.rule, self.advice = branch, float(chainage_m), rule, advice

    def __str__(self) -> str:
        place = f"branch {self.branch} at {self._units.show(self.chainage_m, 'm', '.1f')}"
        return f"{place}, {self.rule}: {self.advice}"


class Invalid(InputError):
    """A part of a scheme that is nonsense. A reader puts the part's place in its file before `problem`."""

    def __init__(self, part: str, problem: str) -> None:
        super().__init__(part, problem)
        self.part, self.problem = part, problem

    def __str__(self) -> str:
        return f"{self.part}: {self.problem}"
