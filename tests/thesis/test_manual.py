"""The results in docs/thesis.md are the ones that the program gives."""

import os

import pytest

from drainopt.thesis import run_thesis
from drainopt.thesis.catalogue import FITS
from drainopt.thesis.work import price_in_1981, seconds_a_pipe

from . import manual

OUT_OF_DATE = "run `python -m tests.thesis.manual`"


@pytest.mark.xdist_group("thesis")
def test_the_manual_gives_the_figures_that_the_program_prints(studies):
    studies = list(studies.values())
    assert manual.rows_in_manual(manual.VERDICTS) == manual.verdict_rows(studies), OUT_OF_DATE
    assert manual.rows_in_manual(manual.FINDINGS) == manual.finding_rows(studies), OUT_OF_DATE

    # The count and the range take a quarter of an hour. What moves them moves the first figure too.
    in_manual = manual.rows_in_manual(manual.TRIED)
    for theirs, ours in zip(in_manual, manual.tried_rows(studies, studies), strict=True):
        *claim, first, _, span, printed = theirs
        assert [*claim, first, printed] == [*ours[:4], ours[-1]], OUT_OF_DATE
        ends = [float(end) for end in span.split(" to ")]
        assert ends[0] <= float(first) <= ends[-1]


def test_the_manual_gives_the_price_of_work_that_the_program_uses():
    page = " ".join(manual.PAGE.read_text(encoding="utf-8").split())
    pipes = round(120 / seconds_a_pipe())
    assert f"it tries {pipes:,} pipes. So a million pipes cost £{price_in_1981(1e6):.0f}." in page


@pytest.mark.skipif(not os.environ.get("CI"), reason="the fits take two minutes, so they are run in CI")
def test_the_manual_gives_the_results_of_the_fits():
    assert manual.rows_in_manual(manual.FIT_RESULTS) == manual.finding_rows(run_thesis(list(FITS))), (
        OUT_OF_DATE
    )
