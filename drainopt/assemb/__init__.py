"""ASSEMB: from answers about a network to the deck that MOD and DPO read (§7.12, Appendix D)."""

from legacy_formats.errors import Taken
from legacy_formats.free import FreeReader
from legacy_formats.printer import NO_PRINTER, Printer

from ..cards.deck import Deck, parse_deck
from ..model.errors import InputError
from .answers import Answers
from .build import build_deck
from .interview import Interview
from .question import WrongAnswer


def assemble(answers: str, source: str = "answers", printer: Printer = NO_PRINTER) -> Deck:
    """Make a deck from the text of the 1981 answers. `printer` takes the questions, as ASSEMB put them."""
    return finish(replay(answers, source), source, printer)


def replay(answers: str, source: str, log: list[Taken] | None = None) -> Interview:
    """An interview that has been given `answers`, which need not be all of them."""
    cards = FreeReader(answers, source, log)
    interview = Interview()
    while interview.result is None and not cards.at_end():
        names = [field.name for field in interview.question.fields]
        try:
            interview.answer(cards.read(*names))
        except WrongAnswer as wrong:
            raise cards.error(wrong.index, str(wrong)) from None
    cards.finish()
    return interview


def finish(interview: Interview, source: str, printer: Printer) -> Deck:
    """The deck for a finished interview, with its values rounded as they are punched."""
    if interview.result is None:
        count = len(interview.given)
        raise InputError(
            f"{source}: the answers are cut short after {count}; expected {interview.question.names}"
        )
    printer.write("10X,'****FOR DEFAULT VALUE INPUT ZERO****'")
    for answered in interview.given:
        printer.write(f"5X,'{answered.question.prompt}'")
    deck = punched(interview.result)
    printer.write("5X,'**********EXECUTION FINISHED**********'")
    return deck


def punched(answers: Answers) -> Deck:
    """The deck for `answers`, as MOD will read it from the cards."""
    return parse_deck(build_deck(answers).cards(), "the deck that these answers make")
