"""The user's own decks and cards, and which studies can run on them."""

from collections.abc import Mapping, Sequence

from legacy_formats.errors import did_you_mean

from ..cards.deck import Deck
from ..cards.network import NetworkCards
from ..model.errors import InputError
from .catalogue import ALL, Entry
from .networks import TITLES, only_pipe_class
from .runner import OwnNetworks

GivenNetworks = Deck | NetworkCards | Mapping[str, Deck | NetworkCards] | None


def main_network(keys: Sequence[str]) -> str:
    """The network that a file replaces when the user does not name one."""
    names = list(dict.fromkeys(ALL[key].networks[0] for key in keys if ALL[key].networks))
    if len(names) == 1:
        return names[0]
    if keys and not names:
        raise InputError(f"study {keys[0]} cannot run on a network of your own")
    raise InputError(
        "say which of the thesis's networks your file stands for, as in network3=FILE; "
        f"the names are {', '.join(TITLES)}"
    )


def by_name(given: GivenNetworks, keys: Sequence[str]) -> OwnNetworks:
    """The user's networks, each under the name of the one that it replaces."""
    if given is None:
        return {}
    if isinstance(given, Deck | NetworkCards):
        return {main_network(keys): given}
    for name, network in given.items():
        if name not in TITLES:
            raise InputError(f"the thesis has no network {name!r}; {did_you_mean(name, TITLES)}")
        if not isinstance(network, Deck | NetworkCards):
            raise InputError(f"expected a deck or network cards for {name}; found {type(network).__name__}")
    return dict(given)


def used_by(entry: Entry, own: OwnNetworks) -> OwnNetworks:
    """Those of the user's networks that a study runs on."""
    return {name: network for name, network in own.items() if name in entry.networks}


def objection(entry: Entry, own: OwnNetworks) -> str | None:
    """Why a study cannot run on the user's networks, if it cannot."""
    for network in used_by(entry, own).values():
        if isinstance(network, Deck):
            if entry.needs_a_set:
                return f"it needs network cards with a cross-drain set, and {network.source} is a deck"
            if entry.needs_cards:
                return (
                    f"it needs network cards, and {network.source} is a deck, which `drainopt convert` can "
                    "turn into cards"
                )
            continue
        if entry.needs_a_set and not network.sets:
            return f"it needs cards with a cross-drain set, and {network.source} has none"
        carriers = [network.branches[members[0] - 1] for members in network.sets if members]
        if entry.needs_a_set and not all(carrier.direction for carrier in carriers):
            return (
                f"it needs drains that run along the road, and a set in {network.source} has a direction of 0"
            )
        if entry.makes_decks:
            try:
                only_pipe_class(network)
            except InputError as why:
                return str(why)
    return None
