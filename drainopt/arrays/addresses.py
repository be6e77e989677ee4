"""Where each value of a deck or a tape is stored, as the values are read."""

from collections import Counter

from .nip_pip import FIRST_BRANCH


class Addresses:
    """DATA2 and DATAMT fill each array in the order of reading, so the next address follows the last."""

    def __init__(self) -> None:
        self._used = Counter({"NIP": FIRST_BRANCH - 1})

    def next_in(self, array: str) -> str:
        """The address of the next value of NIP, PIP, KE or GA."""
        self._used[array] += 1
        return f"{array}({self._used[array]})"
