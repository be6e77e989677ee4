"""The work that MOD's search does, as a count that is the same on every machine.

§7.6.5 measures the search by its elemental designs: the pipes that it tries, from one state at an upstream
manhole to one at a downstream manhole. That section gives only an upper bound. The count here is of the
pipes whose capacity the Fortran really works out, which is where most of its time goes. The port finds
the same design without trying them one by one, so they are counted afterwards.
"""

from functools import cache

import numpy as np

from ..arrays.nip_pip import Network
from ..cards.deck import Deck
from ..isdp.stages import Search
from ..mod import design_at_least_gradient, search_network
from .networks import GRIDS, manvar_deck
from .printed import PRINTED
from .stand_ins import stand_in

POUNDS_A_SECOND: float = PRINTED["computing"]["pounds_a_second"]
"""What the ICL 1906S cost to use (§7.14.3)."""


def pipes_tried(deck: Deck) -> int:
    """How many pipes MOD tries for a deck. Raises `Infeasible` if it finds no design."""
    counts = []
    network = Network(deck)
    design_at_least_gradient(network)
    search_network(network, on_search=lambda search: counts.append(_pipes_tried_on_branch(search)))
    return sum(counts)


def _pipes_tried_on_branch(search: Search) -> int:
    """Count the pipes that start from a reachable state, do not shrink, and keep the limits on gradient.

    The Fortran also skips the rest of a manhole's levels once one breaks the greatest cover under a hump.
    Those are still counted here, so in a deep cutting the count is somewhat high.
    """
    grid, limits = search.grid, search.limits
    is_reachable = np.isfinite(search.cost)
    count = 0
    for down in range(1, len(grid.chainage)):
        ups = np.arange(grid.first[down], min(grid.last[down] + 1, down))

        # For each upstream manhole and level, count the downstream levels that give an allowed gradient.
        lengths = grid.chainage[down] - grid.chainage[ups]
        slopes = (grid.levels[ups, :, None] - grid.levels[down]) / lengths[:, None, None]
        downstream_levels = ((slopes >= limits.min_slope) & (slopes <= limits.max_slope)).sum(axis=2)

        # For each upstream manhole and size, count the downstream sizes that exist and are no smaller.
        sizes_down = grid.sizes[down]
        downstream_sizes = ((sizes_down >= 0) & (sizes_down >= grid.sizes[ups, :, None])).sum(axis=2)

        pipes_from_each_state = downstream_sizes[:, :, None] * downstream_levels[:, None, :]
        count += int(pipes_from_each_state[is_reachable[ups]].sum())
    return count


@cache
def seconds_a_pipe() -> float:
    """The ICL 1906S's time for each pipe tried, taken from the 840 m example.

    That is the one run for which the thesis gives the length, the whole grid and the time (§7.14.5).
    """
    deck = manvar_deck(stand_in("run840", 0), GRIDS["run840"])
    return float(PRINTED["example"]["seconds"] / pipes_tried(deck))


def price_in_1981(pipes: float) -> float:
    """What it would have cost, in pounds, to try so many pipes on the ICL 1906S."""
    return pipes * seconds_a_pipe() * POUNDS_A_SECOND


def how_work_is_priced() -> str:
    """The measure of work and its price, for a study's notes."""
    return (
        "Work is the number of pipes that MOD's search tries, which §7.6.5 calls elemental designs. "
        f"The 840 m example took about {PRINTED['example']['seconds']} s on the ICL 1906S, at "
        f"£{POUNDS_A_SECOND} a second. At that rate, a million pipes cost £{price_in_1981(1e6):.0f} to try."
    )
