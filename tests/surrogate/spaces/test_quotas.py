"""Counts under a budget, against trying every possibility."""

from itertools import product

import numpy as np
import pytest

from surrogate import Objective, Space, SurrogateError
from surrogate.search.best_points import Search
from surrogate.search.local_search import minimise
from surrogate.spaces.moves import Within
from surrogate.spaces.quotas import Quota
from tests.surrogate.known_function import KnownFunction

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


def thirty_places(most):
    budget = Quota("the hours", (1, 1), high=most)
    return Space(sites=list(map(str, range(60))), kinds=2, total=(0, 40), quotas=[budget])


@pytest.mark.parametrize("head_start", [False, True])
def test_a_smaller_budget_is_searched_from_what_is_known(head_start):
    """The model is flat far from what it has seen, so a random start learns nothing."""
    known = np.resize([1.0, 0.0], (1, 60))
    best = known * (np.arange(60) >= 4)
    model = KnownFunction(thirty_places(30), y=lambda p: np.abs(p - best).sum(axis=1).clip(max=9))
    if not head_start:
        model.observe(known)
    search = Search(
        model, Objective("y"), thirty_places(28), head_start=known if head_start else None
    )
    assert (search.best(1, np.random.default_rng(0)) == best).all()


def test_the_best_single_change_among_many_sites_may_alter_place_and_kind():
    today, rng = np.resize([1.0, 0.0], 60), np.random.default_rng(0)
    costs = -rng.random(60)
    costs[[10, 41]] = -0.001, -2
    space = thirty_places(30)
    found = minimise(space, lambda p: p @ costs, 1, rng, within=Within.around(space, today, 1))
    assert np.flatnonzero(found[0] - today).tolist() == [10, 41]
