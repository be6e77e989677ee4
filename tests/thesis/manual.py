"""The tables of results in docs/thesis.md, made from the studies themselves.

`python -m tests.thesis.manual` runs every study on 30 stand-ins, and the fits, and writes the tables into
the manual again. That takes about a quarter of an hour on two cores.
"""

import re
from pathlib import Path

from drainopt.thesis import run_thesis
from drainopt.thesis.catalogue import FITS
from drainopt.thesis.claims import PRINTED_DATA

PAGE = Path(__file__).parents[2] / "docs/thesis.md"
STAND_INS = 30

VERDICTS = "| Section | Claim | Verdict | Evidence |"
TRIED = "| Section | Claim | Measure | First | Holds on | Range | Printed |"
FINDINGS = "| Study | Finding |"
FIT_RESULTS = "| Fit | Result |"


def claims_of(studies):
    return [claim for study in studies for claim in study.claims]


def verdict_rows(studies):
    decided = [claim for claim in claims_of(studies) if claim.decided_by == PRINTED_DATA]
    return [[claim.section, claim.claim, claim.outcome, f"{claim.evidence}."] for claim in decided]


def tried_rows(studies_on_first, studies_on_many):
    rows = []
    for first, many in zip(claims_of(studies_on_first), claims_of(studies_on_many), strict=True):
        if first.decided_by != PRINTED_DATA:
            count = f"{many.held_on} of {many.tried_on}"
            rows.append(
                [
                    first.section,
                    first.claim,
                    first.measure,
                    first.span,
                    count,
                    many.span,
                    first.printed_figure,
                ]
            )
    return rows


def finding_rows(studies):
    return [[study.key, finding] for study in studies for finding in study.findings]


def _table_pattern(heading):
    return re.compile(rf"^({re.escape(heading)}\n\|.*\n)((?:\|.*\n)*)", re.M)


def rows_in_manual(heading):
    lines = _table_pattern(heading).search(PAGE.read_text(encoding="utf-8"))[2].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def write_table(heading, rows):
    lines = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    text = _table_pattern(heading).sub(lambda match: match[1] + lines, PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    on_first = run_thesis(workers=None)
    on_many = run_thesis(workers=None, stand_ins=STAND_INS)
    write_table(VERDICTS, verdict_rows(on_first))
    write_table(TRIED, tried_rows(on_first, on_many))
    write_table(FINDINGS, finding_rows(on_first))
    write_table(FIT_RESULTS, finding_rows(study for study in on_many if study.key in FITS))
