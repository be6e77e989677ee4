"""`drainopt assemb`, from a file, a pipe or a terminal."""

import contextlib
import sys
from argparse import Namespace

from legacy_formats.files import decode, read_text

from ...assemb import finish, replay
from ...assemb.editing import AnswerEditor
from ...assemb.interview import Interview
from ...assemb.notes import notes_on
from ...cards.deck import Deck
from ...model.errors import InputError
from ..common import Files, listing, listing_file, say, warn
from .conversation import Conversation
from .saving import save_finished, save_unfinished

_BAD_INPUT = 2
_INTERRUPTED = 130  # the shells' exit code for Ctrl-C


def assemb(args: Namespace) -> int:
    """`drainopt assemb`."""
    source = args.answers or args.resume
    standard_input = 0
    files = Files(args, [source, standard_input], [args.output, args.save, listing_file(args)])
    text = read_text(source) if source else ""
    if args.answers or not sys.stdin.isatty():
        _without_terminal(args, files, text, source or "standard input")
        return 0

    editor = AnswerEditor(replay(text, source or ""))
    try:
        return _at_terminal(args, files, editor)
    except SystemExit:  # a signal, which may come as well as the end of input when a terminal closes
        _stop_early(args, files, editor)
        raise


def _without_terminal(args: Namespace, files: Files, text: str, source: str) -> None:
    """Read the 1981 answers from a file or a pipe, with no commands among them."""
    piped = "" if args.answers else decode(sys.stdin.buffer.read(), "standard input")
    interview = replay(text + piped, source)
    if interview.result is None and piped:
        print(save_unfinished(args, files, interview), file=sys.stderr)
    deck = _punch(args, files, interview, source)
    if deck and interview.result:
        warn(notes_on(interview.result, deck), "note")


def _at_terminal(args: Namespace, files: Files, editor: AnswerEditor) -> int:
    """Hold the conversation, and punch the deck. However it ends, the answers are saved."""
    code, reason = _BAD_INPUT, ""
    try:
        Conversation(editor).run()
        if _punch(args, files, editor.interview, "terminal"):
            say(args, save_finished(args, files, editor.interview))
            return 0
    except KeyboardInterrupt:
        code = _INTERRUPTED
    except InputError as error:
        reason = f"\n{error}"
    except (EOFError, OSError):  # Ctrl-D, or a terminal that has closed
        pass
    _stop_early(args, files, editor, reason)
    return code


def _stop_early(args: Namespace, files: Files, editor: AnswerEditor, reason: str = "") -> None:
    lines = [reason, save_unfinished(args, files, editor.before_unfinished_change())]
    if editor.answers_set_aside:
        lines.insert(1, "The change that you had begun was not finished, so it is left out.")
    with contextlib.suppress(OSError):  # the terminal may be gone
        print(*lines, sep="\n", file=sys.stderr)


def _punch(args: Namespace, files: Files, interview: Interview, source: str) -> Deck | None:
    """Make the deck and write it. Returns None if it could not be written."""
    if args.save:
        files.write(args.save, interview.transcript())
    with listing(args, files) as printer:
        deck = finish(interview, source, printer)
    if not files.write(args.output, deck.cards()):
        return None
    manholes = sum(len(branch.chainage) for branch in deck.branches)
    say(args, f"Wrote {args.output}: {len(deck.branches)} branches, {manholes} possible manholes")
    return deck
