"""A design does not depend on the cores, on what is searched beside it, or on what was searched before."""

from dataclasses import replace

import pytest

from drainopt import Branch, Ground, Scheme
from drainopt.search import memory, steps
from drainopt.search.optimise import cheapest


def tree(count):
    def ground(n):
        level = [20.0]
        for place in bin(n)[2:]:
            level.append(level[-1] + 0.3 + 0.9 * int(place))
        return Ground([0, 40, 130], [level[-1], level[-1] - 0.4, level[-2]])

    return Scheme([Branch(str(n), ground(n), str(n // 2) if n > 1 else None, 6) for n in range(1, count + 1)])


def afresh(scheme):
    memory.forget()
    return cheapest(scheme)


def test_the_parts_and_the_cores_do_not_matter(monkeypatch):
    whole = afresh(scheme := tree(31))
    monkeypatch.setattr(steps, "_PAIRS_AT_ONCE", 300)
    for cores in (1, 4):
        monkeypatch.setattr(steps.os, "cpu_count", lambda cores=cores: cores)
        assert afresh(scheme).pipes == whole.pipes


@pytest.mark.parametrize("change", [{"width": 30.0}, {"drains_to": "3"}, {"required_manholes": [77]}])
def test_only_what_changed_is_searched_again(monkeypatch, change):
    scheme, laid = replace(tree(31), ground_tolerance=9), []
    changed = replace(
        scheme, branches=[replace(b, **change) if b.name == "20" else b for b in scheme.branches]
    )
    expected, lay = afresh(changed), steps.Search.sweep
    afresh(scheme)
    monkeypatch.setattr(
        steps.Search, "sweep", lambda self, heads, *rest: laid.append(1) or lay(self, heads, *rest)
    )
    assert cheapest(changed).pipes == expected.pipes
    assert 0 < len(laid) <= 5
    laid.clear()
    assert cheapest(changed).pipes == expected.pipes and not laid


def test_a_ground_that_is_edited_in_place_is_noticed():
    before = afresh(scheme := tree(7))
    scheme.branches[0].ground.level[1] -= 0.5
    assert cheapest(scheme).cost == afresh(scheme).cost != before.cost
