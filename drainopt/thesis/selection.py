"""Which studies a command runs, and which it leaves out."""

from collections.abc import Sequence
from typing import NamedTuple

from ..model.errors import InputError
from . import own_networks
from .catalogue import ALL, FITS, STUDIES, studies_named
from .runner import OwnNetworks

MOST_STAND_INS = 1000
"""Each takes about a minute of one core, so this many are already most of a day's work."""


class Selection(NamedTuple):
    """What is to be run.

    That is the keys of the studies, the number of stand-ins to try, and the user's own networks. `skipped`
    gives the reason for each study that is left out.
    """

    keys: list[str]
    stand_ins: int
    own: OwnNetworks
    skipped: dict[str, str]


def select(references: Sequence[str], stand_ins: int, networks: own_networks.GivenNetworks) -> Selection:
    """The studies that `references` name, or else all that make sense. Raises `InputError` for bad input."""
    if not 1 <= stand_ins <= MOST_STAND_INS:
        raise InputError(f"expected 1 to {MOST_STAND_INS} stand-ins, found {stand_ins}")
    named = studies_named(references)
    own = own_networks.by_name(networks, named)

    if named:
        _refuse_unsuited_studies(named, own)
        keys, skipped = named, {}
    else:
        skipped = _unsuited_studies(own)
        keys = [key for key in STUDIES if key not in skipped]
    _refuse_unused_networks(keys, own)

    # Someone who asks for several stand-ins is ready to wait, so the slow fits of their tables are added.
    if stand_ins > 1 and not own:
        keys = keys + _fits_to_go_with(keys)
    if not named:
        for key in FITS:
            if key not in keys:
                skipped[key] = "each fits a stand-in, which is slow, and runs when you name it"
    return Selection(keys, stand_ins, own, skipped)


def _refuse_unsuited_studies(keys: Sequence[str], own: OwnNetworks) -> None:
    for key in keys:
        objection = own_networks.objection(ALL[key], own)
        if objection:
            raise InputError(f"study {key} cannot run on your network: {objection}")


def _unsuited_studies(own: OwnNetworks) -> dict[str, str]:
    """With networks of the user's own and no study named, only the studies that can use them are run."""
    if not own:
        return {}
    unsuited = {}
    for key, entry in STUDIES.items():
        objection = own_networks.objection(entry, own)
        if objection:
            unsuited[key] = objection
        elif not own_networks.used_by(entry, own):
            unsuited[key] = f"it does not run on {' or '.join(own)}"
    return unsuited


def _refuse_unused_networks(keys: Sequence[str], own: OwnNetworks) -> None:
    for name, network in own.items():
        if not any(name in ALL[key].networks for key in keys):
            users = [key for key, entry in STUDIES.items() if name in entry.networks]
            raise InputError(
                f"{network.source} would not be used, as none of the studies to be run is on {name}; "
                f"the studies that are on it are {', '.join(users)}"
            )


def _fits_to_go_with(keys: Sequence[str]) -> list[str]:
    """The fits to the printed costs of these studies, apart from any that are among them already."""
    fits = []
    for key, entry in FITS.items():
        if key not in keys and any(study in keys for study in entry.fitted_to):
            fits.append(key)
    return fits
