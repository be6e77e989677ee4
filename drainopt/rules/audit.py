"""Every rule, applied to the numbers that a design holds."""

from dataclasses import replace

from ..model.design import Design, Violation
from .catalogue import RULES
from .measures import ROUNDING, Measures, Slack


def audited(design: Design, slack: Slack = ROUNDING) -> Design:
    """`design`, with every breach of its scheme's rules added to its violations."""
    measures = Measures(design, slack)
    found = [(*breach, rule.name) for rule in RULES for breach in rule.test(measures)] if design.pipes else []
    breaches = [
        Violation(name, pipe.branch, float(chainage), f"pipe {pipe.up} to {pipe.down}: {how}")
        for row, chainage, how, name in sorted(found, key=lambda breach: breach[0])
        for pipe in [design.pipes[row]]
    ]
    return replace(design, violations=(*design.violations, *breaches))
