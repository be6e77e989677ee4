"""A scheme as a deck, and back.

A deck holds a grid for the search, which a scheme does not need. That goes in `&deck`. Wherever a deck
departs from what ASSEMB would punch, as by rounding or by hand, `&deck_branch` holds the difference. So a
deck comes back as it was, and an edit to the scheme still takes effect.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from legacy_formats.namelist import parse_namelist

from ..arrays.deck_records import DeckBranch
from ..assemb.answers import Answers, BranchAnswers
from ..assemb.build import build_deck
from ..cards.deck import Deck, parse_deck
from ..inputs.declarations import defaults
from ..inputs.keys import Groups, Settings
from ..model.errors import InputError
from ..model.scheme import Scheme
from ..output.namelist import group_text
from .losses import numbered

_SHIFTS = {
    "area_shift": "area",
    "top_shift": "top_of_zone",
    "bottom_shift": "bottom_of_zone",
    "first_shift": "first_upstream",
    "last_shift": "last_upstream",
}


def deck_for(scheme: Scheme, groups: Groups) -> tuple[Deck, list[str]]:
    """The deck as MOD will read it, and the settings that it could not use."""
    if scheme.cross_drains:
        raise InputError("a deck holds no cross-drain sets; convert it to .cards, for `drainopt crossvar`")
    own = {settings.get("name"): settings for settings, _ in groups.each("deck_branch")}
    grid = (
        defaults("deck") | {"step": scheme.manholes.multiple or scheme.manholes.step} | groups.one("deck")[0]
    )
    deck, unused, branches = _assembled(scheme, grid, own), [], []
    for branch, cards in zip(numbered(scheme), deck.branches, strict=True):
        for key, shift in ((k, v) for k, v in own.get(branch.name, {}).items() if k in _SHIFTS):
            if len(shift) == len(cards.chainage):
                values = getattr(cards, _SHIFTS[key])
                cards = replace(cards, **{_SHIFTS[key]: values + np.array(shift, values.dtype)})
            else:
                unused.append(f"{key} of branch {branch.name}, which no longer fits its possible manholes")
        branches.append(cards)
    least = scheme.branches[0].pipes.min_slope
    unused += [f"min_slope beyond three decimals; it becomes {deck.slope[0]:g}"] * (deck.slope[0] != least)
    return parse_deck(replace(deck, branches=branches).cards(), "the new deck"), unused


def _assembled(scheme: Scheme, grid: Settings, own: dict[str | None, Settings]) -> Deck:
    order, pipes, rules = numbered(scheme), scheme.branches[0].pipes, scheme.manholes
    number = {branch.name: n for n, branch in enumerate(order, 1)}
    branches = []
    for b in order:
        below = [
            (max(t.stop - 0.02, 0.01), t.bottom - t.clearance) for t in b.obstructions if t.bottom is not None
        ]
        positions = own.get(b.name, {}).get("positions")
        fits = positions is not None and positions[0] == 0 and abs(positions[-1] - b.length) < 0.05
        upstream = [number[feeder.name] for feeder in scheme.feeders[b.name]]
        answers = BranchAnswers(
            b.one_pipe, b.length, b.drained_width, b.ground, sorted(below), upstream, b.drained_area
        )
        branches.append(replace(answers, positions=np.array(positions) if fits else None))
    settings = Answers(
        *(
            max(np.ceil(round(pipes.min_slope * 1000, 6)), 1) / 1000,
            pipes.min_cover,
            min(pipes.max_cover, 9999),
        ),
        *(
            scheme.rain.entry_min,
            float(np.max(pipes.roughness_mm)),
            rules.min_spacing,
            min(rules.max_spacing, 9999),
        ),
        pipes.diameters.tolist(),
        branches=branches,
        **grid,
    )
    deck = build_deck(settings)
    deck = replace(deck, slope=(deck.slope[0], min(pipes.max_slope, 10)))
    return parse_deck(deck.cards(), "the new deck")


def deck_as_scheme(scheme: Scheme, deck: Deck, edited: bool) -> tuple[Scheme, Groups, list[str]]:
    """A deck's scheme in its plainest form, and the groups that will give the deck back, also as text.

    If the scheme's rules have been `edited`, only the grid is kept.
    """
    steps = Counter(np.concatenate([np.diff(b.chainage)[1:-1] for b in deck.branches]).round(1).tolist())
    grid: Settings = {
        "step": next((step for step, _ in steps.most_common(1)), min(deck.spacing[1], 9999)),
        "zone_depth": round(float(deck.branches[0].top_of_zone[0] - deck.branches[0].bottom_of_zone[0]), 3),
        "levels": deck.levels,
        "zones": deck.zones,
        "diagnostics": deck.diagnostics,
    }
    own: dict[str | None, Settings] = {}
    if not edited:
        for branch, ours, theirs in zip(
            scheme.branches, _assembled(scheme, grid, own).branches, deck.branches, strict=True
        ):
            own[branch.name] = (
                {} if np.array_equal(ours.chainage, theirs.chainage) else {"positions": theirs.chainage}
            )
        scheme = _plainest(scheme, grid, own, deck)
        for branch, ours, theirs in zip(
            scheme.branches, _assembled(scheme, grid, own).branches, deck.branches, strict=True
        ):
            shifts = {
                key: (getattr(theirs, name) - getattr(ours, name)).round(6) for key, name in _SHIFTS.items()
            }
            own[branch.name] |= {key: shift for key, shift in shifts.items() if shift.any()}
    text = [
        "",
        "! The rest is only for making a deck again; `design` does not use it.",
        group_text("deck", grid),
    ]
    text += [
        group_text("deck_branch", {"name": name} | settings) for name, settings in own.items() if settings
    ]
    return scheme, Groups(parse_namelist("\n".join(text))), text


def _plainest(scheme: Scheme, grid: Settings, own: dict[str | None, Settings], deck: Deck) -> Scheme:
    """Each ground with as few points as still punch the same cards."""

    def same(ours: DeckBranch, theirs: DeckBranch) -> bool:
        return ours.ground == theirs.ground

    branches = []
    for branch, cards in zip(scheme.branches, deck.branches, strict=True):
        alone = replace(
            branch,
            drains_to=None,
            area=round(branch.area) * (branch.area > 1.5),
            width=round(branch.width, 4),
        )
        for depth in (0.0012, 0.0006, 0.0003):
            plain = replace(alone, ground=branch.ground.simplified(depth))
            if same(_assembled(replace(scheme, branches=[plain]), grid, own).branches[0], cards):
                alone = plain
                break
        branches.append(replace(alone, drains_to=branch.drains_to))
    return replace(scheme, branches=branches)
