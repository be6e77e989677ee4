"""The prices that `check` works out, against hand sums."""

from dataclasses import replace

import pytest
from pytest import approx

from drainopt import FARRAR, WILSON, Costs, FlowLimit, InputError, Rain, Storage, Storm, banded_rates

from .designs import branch, checked, one_pipe, pipe, two_pipes

SIMPLE = Costs(
    pipe=lambda diameter, length, mean_cover: length * (40 * diameter + 10 * mean_cover),
    manhole=lambda diameter, cover: 200 * diameter + 50 * cover,
)
WITH_OUTFALLS = replace(SIMPLE, outfall=lambda diameter, cover: 1000 * diameter + 70 * cover)
USUAL = 100 * (20 + 10 * 2.8) + 100 + 50 * 2.3
"""The usual pipe, under 2.3 m of cover at its head and 3.3 m at its foot."""

EXISTING = {"existing_mm": 500, "existing_invert": (1.2, 0.2)}


def test_the_thesis_prices_a_pipe_with_its_upstream_manhole():
    """§4.3 at 450 mm: (15.9 + 4.7 Y) a metre, and 30 + 85 Y for the manhole."""
    assert one_pipe(mm=450).leaving["a0"].cost == approx(100 * (15.9 + 4.7 * 2.8) + 30 + 85 * 2.3)


def test_farrar_prices_each_operation_of_appendix_b():
    """450 mm. An hour of excavator is £3.50 and of labour £1.60, so digging is £0.5475 for a cubic metre."""
    # The trench is 0.9 m by 3.35 m. The pipe takes 0.1590 m³ of it, and the bedding 0.2130 m³.
    digging = 0.5475 * (3.015 + 5.03)
    supply_and_laying = 40 * (0.025 + 0.45**2) + 0.217 * 3.5 + 0.389 * 1.6
    bedding = 0.05 * 3.5 + 0.321 * 1.6 + 3 * 0.2130
    backfill = (0.135 * 3.5 + 0.326 * 1.6) * (3.015 - 0.3720) + 0.912 * 0.3720
    # The pit is 1.8 m square and 2.9 m deep. The rings are of 1.2 m, with a floor of 1.1310 m².
    pit = 0.5475 * (9.396 + 1.8 * 1.79) + 0.9941 * (9.396 - 3.2798) + 0.912 * 3.2798
    rings = 2.9 * (0.643 * 3.5 + 1.6 + 0.391 * 40 * 1.44)
    placing = (0.105 + 0.105 + 0.157 + 0.105) * 3.5 + (2.22 + 6.67 + 0.667 + 5.33) * 1.6
    supplies = 3.67 * 3 * (0.486 + 1.1310 * 0.225) + 40 * (1.04 * 1.2 - 0.68) + 40
    expected = 100 * (digging + supply_and_laying + bedding + backfill) + pit + rings + placing + supplies
    assert one_pipe(mm=450, scheme={"costs": FARRAR}).leaving["a0"].cost == approx(expected, abs=0.02)


def test_wilson_prices_by_the_foot_with_an_assumed_manhole():
    rate = 0.73 * 0.45 / 0.3048 + 0.243 * 2.8 / 0.3048 - 0.088
    expected = rate * 100 / 0.3048 + 0.4 * (30 + 85 * 2.3)
    assert one_pipe(mm=450, scheme={"costs": WILSON}).leaving["a0"].cost == approx(expected)


def test_mean_cover_follows_every_point_of_the_ground():
    """Covers are 2.3, 4.5 and 3.3 at 0, 20 and 100 m; then 3.6, 2.25 and 3.9 at 100, 130 and 160 m."""
    ground = {0: 4, 20: 6, 100: 4, 130: 2, 160: 3}
    design = two_pipes(0.4, on={"ground": ground}, scheme={"costs": SIMPLE})
    first, second = (20 * 3.4 + 80 * 3.9) / 100, (2.925 + 3.075) / 2
    assert design.leaving["a0"].cost == approx(100 * (20 + 10 * first) + 100 + 50 * 2.3)
    assert design.leaving["a100"].cost == approx(60 * (20 + 10 * second) + 100 + 50 * 3.6)


def test_an_existing_pipe_is_free_and_marked():
    design = one_pipe(on=EXISTING, scheme={"costs": WITH_OUTFALLS})
    assert (design.leaving["a0"].cost, design.leaving["a0"].existing) == (0, True)
    assert not design.leaving["spare0"].existing


def extra(costs, design):
    """What each pipe costs over its price by `SIMPLE`, where that is anything."""
    pairs = zip(design(costs).pipes, design(SIMPLE).pipes, strict=True)
    return {new.up: approx(new.cost - old.cost) for new, old in pairs if new.cost != old.cost}


@pytest.mark.parametrize(
    ("soffit", "align", "charged"),
    [(0.1, "soffit", False), (0.0999, "soffit", True), (0.344, "invert", False), (0.3439, "invert", True)],
)
def test_a_drop_of_over_600_mm_is_charged_to_the_pipe_that_leaves(soffit, align, charged):
    found = extra(
        replace(SIMPLE, drop_price=750),
        lambda costs: two_pipes(soffit, 256, 500, align=align, scheme={"costs": costs}),
    )
    assert found == ({"a100": 750} if charged else {})


def test_a_manhole_with_two_drops_is_charged_once_and_a_control_never():
    def design(costs, **scheme):
        branches = [branch("a", drains_to="c"), branch("b", drains_to="c"), branch("c")]
        pipes = [pipe("a", to="c0"), pipe("b", to="c0"), pipe("c", up=0.4, down=-0.6)]
        return checked(branches, pipes, costs=costs, **scheme)

    costs, limit = replace(SIMPLE, drop_price=750, drop_above=0.25), FlowLimit("c", 20, "pipes")
    assert extra(costs, design) == {"c0": 750}
    assert extra(replace(costs, drop_above=0.35), design) == {}
    assert extra(costs, lambda costs: design(costs, flow_limits=[limit])) == {}


def test_an_outfall_is_charged_to_the_last_pipe():
    found = extra(WITH_OUTFALLS, lambda costs: two_pipes(scheme={"costs": costs}))
    assert found == {"spare0": 500 + 70 * 1.4, "a100": 500 + 70 * 4.9}


def test_a_shared_outfall_is_charged_once_for_its_largest_and_its_deepest_pipe():
    def design(costs):
        pipes = [pipe("a", to="sea"), pipe("b", mm=864, to="sea"), pipe("c", down=-0.2, mm=256, to="sea")]
        return checked([branch(name) for name in "abc"], pipes, costs=costs, exact=False)

    assert extra(WITH_OUTFALLS, design) == {"a0": 864 + 70 * 4.2}


def test_a_pipe_off_the_table_of_rates_is_bad_input():
    """Its mean depth to invert is 2.8 + 0.5 m."""

    def priced(deepest):
        rates = banded_rates([500], [2.9, deepest], [60, 80], [900, 1400])
        return one_pipe(scheme={"costs": rates}).leaving["a0"].cost

    assert priced(3.3) == approx(100 * 80 + 900)
    with pytest.raises(InputError, match="pipe a0 to a100: .* no price for 500 mm at 3.30 m deep"):
        priced(3.299)


def with_tank(stores, freeboard=0.3, **limit):
    """The floor is at 1.2, and the ground at 4."""
    scheme = {
        "costs": SIMPLE,
        "exact": False,
        "storm": Storm(Rain(return_years=30), freeboard=freeboard),
        "flow_limits": [FlowLimit("a", 20, **{"tank_rate": 150} | limit)],
        "storage": stores,
    }
    return one_pipe(scheme=scheme)


def test_a_tank_is_priced_afresh_by_its_volume():
    design = with_tank([Storage("a0", 40, cost=1, depth_m=1.6, orifice_mm=90, peak_outflow_m3s=9)])
    assert list(design.storage) == [Storage("a0", 40, 6000, 1.6, 90)]
    assert design.cost == approx(USUAL + 6000)


@pytest.mark.parametrize(
    ("keys", "depth"), [({}, 4 - 0.5 - 1.2), ({"max_depth": 1.5}, 1.5), ({"min_cover": 3}, 0.01)]
)
def test_a_tank_of_no_stated_depth_takes_the_room_that_there_is(keys, depth):
    assert with_tank([Storage("a0", 40)], **keys).storage[0].depth_m == approx(depth)


def test_a_control_with_no_tank_is_free():
    assert list(with_tank([]).storage) == [Storage("a0", 0)]
    assert list(with_tank([Storage("a0", 0, depth_m=2)]).storage) == [Storage("a0", 0)]
    assert with_tank([Storage("a0", 40)], storage="pipes", tank_rate=None).cost == approx(USUAL)
