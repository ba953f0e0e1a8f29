"""Counts under a budget, against trying every possibility."""

from itertools import product

import numpy as np
import pytest

from surrogate import Space, SurrogateError
from surrogate.search.local_search import minimise
from surrogate.spaces.moves import Within
from surrogate.spaces.quotas import Quota

QUOTAS = [
    Quota("the cost", (3, 2), high=13, opening=(0, 1, 2)),
    Quota("the large ones", (1, 0), low=1),
    Quota("the units at a", (1, 1), high=2, place=0),
]
SPACE = Space(
    sites=["a1", "a2", "b1", "b2", "c1", "c2"], kinds=2, total=(0, 6), capacity=3, quotas=QUOTAS
)


def is_allowed(a1, a2, b1, b2, c1, c2):
    large, small = a1 + b1 + c1, a2 + b2 + c2
    cost = 3 * large + 2 * small + (b1 + b2 > 0) + 2 * (c1 + c2 > 0)
    return cost <= 13 and large >= 1 and a1 + a2 <= 2


ALLOWED = {counts for counts in product(range(4), repeat=6) if is_allowed(*counts)}


def test_listing_testing_and_drawing_agree_with_brute_force():
    everything = np.array(list(product(range(4), repeat=6)))
    assert set(map(tuple, everything[SPACE.contains(everything)])) == ALLOWED
    assert set(map(tuple, SPACE.all_points())) == ALLOWED
    assert SPACE.size == len(ALLOWED)
    drawn = set(map(tuple, SPACE.sample(2000, np.random.default_rng(0))))
    assert drawn <= ALLOWED
    assert len(drawn) > 0.7 * len(ALLOWED)
    assert SPACE.why_outside([2, 1, 0, 0, 0, 0]) == "the units at a is 3, not at most 2"


def test_the_nearest_point_takes_the_fewest_changes():
    near = Within.around(SPACE, np.array([3.0, 3, 0, 0, 0, 1]), 9)
    least = near.distance(np.array(list(ALLOWED), float)).min()
    assert near.distance(near.nearest(SPACE)) == least


def test_a_clash_names_its_rules_and_no_others():
    with pytest.raises(SurrogateError) as refusal:
        SPACE.replace(quotas=[*QUOTAS, Quota("the small ones", (0, 1), low=5), Quota("x", (1, 1))])
    assert str(refusal.value).count("must be") == 3
    assert "the cost must be at most 13; the large ones must be at least 1; the small" in str(
        refusal.value
    )


def test_search_trades_two_large_units_for_three_small_ones():
    """From ten large ones no single step helps. Each site's gains fall off, so greed is exact."""
    sites = 24
    worth = np.tile([10.0, 8.0], sites // 2) * np.linspace(1, 1.1, sites)
    budget = Quota("the cost", (3, 2), high=30)
    space = Space(sites=list(map(str, range(sites))), kinds=2, total=(0, 15), quotas=[budget])

    def loss(points):
        return -((1 - 0.5**points) @ worth)

    def best_gains(kind, count):
        return np.sort(np.outer(worth[kind::2], 0.5 ** np.arange(1, 4)).ravel())[::-1][:count].sum()

    least = -max(best_gains(0, n) + best_gains(1, (30 - 3 * n) // 2) for n in range(11))
    start = np.zeros((1, sites))
    start[0, 4::2] = 1
    found = minimise(space, loss, 1, np.random.default_rng(0), starts=start, descents=1)
    assert loss(found)[0] == pytest.approx(least)
