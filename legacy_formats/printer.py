"""Line-printer listings."""

from .formats import records


class Printer:
    """Collects a listing. Column 1 is carriage control: blank, `0` to skip a line, `1` for a new page.

    As on a printer, a number too wide for its field shows as asterisks.

    >>> printer = Printer()
    >>> printer.write("'0COST=',F8.1", 534.66)
    >>> printer.text
    '0COST=   534.7\\n'
    """

    def __init__(self, on: bool = True) -> None:
        self.on = on
        self._lines: list[str] = []

    def write(self, spec: str, *values: float) -> None:
        """One formatted WRITE. A printer that is off ignores it."""
        if self.on:
            self._lines += records(spec, values)

    @property
    def text(self) -> str:
        """The listing so far, with its carriage-control column."""
        return "".join(f"{line}\n" for line in self._lines)

    def pages(self) -> str:
        """The listing as the paper showed it, with form feeds and blank lines for the controls."""
        moves = {"0": "\n", "1": "\f"}
        return "".join(f"{moves.get(line[:1], '')}{line[1:]}\n" for line in self._lines)


NO_PRINTER = Printer(on=False)
