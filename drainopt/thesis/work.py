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

        # Count the downstream levels that give an allowed gradient from each upstream manhole and level.
        # `slopes` runs by upstream manhole, upstream level and downstream level.
        lengths = grid.chainage[down] - grid.chainage[ups]
        falls = grid.levels[ups, :, None] - grid.levels[down]
        slopes = falls / lengths[:, None, None]
        is_allowed = (slopes >= limits.min_slope) & (slopes <= limits.max_slope)
        downstream_levels = is_allowed.sum(axis=2)

        # Count the downstream sizes that are no smaller than each upstream manhole's and pipe zone's size.
        # A zone that would lie below the smallest size in the list holds a negative number, and no pipe.
        sizes_down = grid.sizes[down]
        real_sizes_down = sizes_down[sizes_down >= 0]
        is_no_smaller = real_sizes_down >= grid.sizes[ups, :, None]
        downstream_sizes = is_no_smaller.sum(axis=2)

        # Each such size is tried at each such level. This runs by upstream manhole, pipe zone and level.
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
