"""Search, against optima that are known from a listing or by a greedy rule."""

from itertools import product

import numpy as np
import pytest

from surrogate import Objective, Space
from surrogate.objective import Limit
from surrogate.search.best_points import Search, best_observed, undominated
from surrogate.search.local_search import minimise
from surrogate.spaces.conditions import Scenarios
from surrogate.spaces.moves import Within, relocations
from tests.surrogate.known_function import KnownFunction


def sites(n):
    return [f"s{number}" for number in range(n)]


def uncovered(n, seed):
    """Expected uncovered demand on a random map: sites overlap, so the loss is not separable."""
    rng = np.random.default_rng(seed)
    covers, demand = rng.random((n, 40)) < 0.25, rng.dirichlet(np.ones(40))
    return lambda points: 0.3 ** (points[:, :n] @ covers) @ demand


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rules", [{"total": 8}, {"total": (8, 10), "open_sites": (0, 4)}])
def test_local_search_finds_the_optimum_with_few_points_all_feasible_and_new(seed, rules):
    space, loss = Space(sites=sites(12), capacity=4, **rules), uncovered(12, seed)
    scored = []

    def watched(points):
        scored.append(points)
        return loss(points)

    found = minimise(space, watched, 3, np.random.default_rng(seed), descents=12)
    scored = np.vstack(scored)
    assert loss(found)[0] == pytest.approx(loss(space.all_points()).min())
    assert space.contains(scored).all()
    assert len(np.unique(scored, axis=0)) == len(scored) < space.size / 4


def test_a_large_separable_problem_ends_where_greedy_allocation_does():
    weights = np.random.default_rng(0).uniform(1, 20, 60)
    gains = weights[:, None] / (np.arange(1, 5) * np.arange(2, 6))
    greedy = (gains >= np.sort(gains, axis=None)[-70]).sum(axis=1)
    space = Space(sites=sites(60), total=70, capacity=4)
    found = minimise(space, lambda x: (1 / (1 + x)) @ weights, 1, np.random.default_rng(0))
    assert found[0].tolist() == greedy.tolist()


def test_a_small_space_is_listed_so_a_needle_is_found():
    space = Space(sites=sites(7), total=14, capacity=3, minimum=1)
    needle = space.all_points()[123]
    rng = np.random.default_rng(0)

    def loss(points):
        return 1.0 - (points == needle).all(axis=1)

    assert (minimise(space, loss, 1, rng) == needle).all()
    assert loss(minimise(space, loss, 1000, rng, exclude=needle[None])).sum() == space.size - 1


def test_parameters_and_the_total_are_searched_together():
    space = Space(sites=sites(3), total=(0, 9), parameters={"x": (-5, 5), "y": (0, 1)})
    target = np.array([1, 0, 4, 1.234, 2.0])
    found = minimise(space, lambda x: ((x - target) ** 2).sum(1), 2, np.random.default_rng(0))
    assert found[0] == pytest.approx([1, 0, 4, 1.234, 1.0], abs=0.01)
    assert np.abs(found[1] - found[0]).max() > 0.02


@pytest.mark.parametrize("moves", [0, 1, 2, 3])
def test_search_within_some_moves_matches_the_listing(moves):
    space, loss = Space(sites=sites(12), total=8, capacity=3), uncovered(12, 5)
    today = np.array([1.0] * 8 + [0] * 4)
    every = space.all_points()
    found = minimise(space, loss, 5, np.random.default_rng(0), within=Within(today, moves))
    assert relocations(found, today).max() == moves
    assert loss(found)[0] == pytest.approx(loss(every[relocations(every, today) <= moves]).min())


def test_a_limit_gives_the_best_point_that_meets_it():
    def cost(points):
        return points @ np.sqrt(np.arange(1, 12))

    space, loss = Space(sites=sites(11), total=7), uncovered(11, 1)
    every = space.all_points()
    level = np.quantile(cost(every), 0.02)
    assert cost(every)[loss(every).argmin()] > level
    model = KnownFunction(space, score=lambda x: -loss(x), cost=cost)
    search = Search(model, Objective("score", maximise=True), space, [Limit("cost", level)])
    best = search.best(4, np.random.default_rng(0))
    assert loss(best)[0] == pytest.approx(loss(every[cost(every) <= level]).min())


def test_the_front_is_that_of_the_listing():
    space, first, second = Space(sites=sites(8), total=5), uncovered(8, 1), uncovered(8, 2)
    losses = np.column_stack([first(every := space.all_points()), second(every)])
    beaten = ((losses[:, None] >= losses).all(2) & (losses[:, None] > losses).any(2)).any(1)
    assert set(undominated(losses)) == set(np.flatnonzero(~beaten))
    search = Search(KnownFunction(space, a=first, b=second), Objective("a"), space)
    front = search.front(Objective("b"), (~beaten).sum(), np.random.default_rng(0))
    assert set(map(tuple, front)) == set(map(tuple, every[~beaten]))


def test_a_condition_is_averaged_over_or_taken_at_its_worst_but_a_decision_is_chosen():
    def loss(points):
        """The first site is best in calm, the second on average, the third in a storm."""
        wind = points[:, 3]
        return (points[:, :3] * np.column_stack([9 * wind**2, 1 + 3 * wind, 3 + wind / 2])).sum(1)

    def best(space, **options):
        search = Search(KnownFunction(space, y=loss), Objective("y"), space, **options)
        points = search.best(1, np.random.default_rng(0))
        return points[0].tolist(), pytest.approx(search.mean(points, "y")[0])

    decided = Space(sites=sites(3), total=1, parameters={"wind": (0, 1)})
    uncertain = decided.replace(conditions=["wind"])
    assert best(decided) == ([1, 0, 0, 0], 0)
    assert best(uncertain) == ([0, 1, 0, 0.5], 2.5)
    assert best(uncertain, worst_case=True) == ([0, 0, 1, 1], 3.5)
    model = KnownFunction(uncertain, y=loss)
    model.observe(np.array([[1, 0, 0, 0.0], [0, 1, 0, 0.9]]))
    assert best_observed(model, Objective("y"))[1] == pytest.approx(2.5)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("rough", [False, True])
def test_scenarios_average_polynomials_exactly(dimensions, rough):
    names = sites(dimensions)
    space = Space(parameters=dict.fromkeys(names, (0, 1)), conditions=names)
    values = Scenarios(space, rough=rough).values
    assert rough or (values**7).mean(axis=0) == pytest.approx(1 / 8)
    for powers in map(np.array, product(range(4), repeat=dimensions)):
        if powers.sum() <= 3:
            assert (values**powers).prod(axis=1).mean() == pytest.approx(1 / (powers + 1).prod())


@pytest.mark.parametrize("rules", [{"total": 150}, {"total": (140, 150), "open_sites": (0, 80)}])
def test_among_many_sites_the_optimum_takes_far_fewer_points_than_one_look_at_every_step(rules):
    space, rng = Space(sites=sites(80), capacity=6, **rules), np.random.default_rng(0)
    weights, scored = rng.lognormal(size=80), []

    def loss(points):
        scored.append(points)
        return 0.5**points @ weights

    # The loss is separable and convex, so the optimum takes the 150 largest gains.
    gains = np.sort(np.outer(weights, 0.5 ** np.arange(1, 7)).ravel())
    [found] = minimise(space, loss, 1, rng, descents=2, hasty=True)
    assert space.contains(np.vstack(scored)).all() and len(np.vstack(scored)) < 80 * 79 / 1.5
    assert loss(found) == pytest.approx(weights.sum() - gains[-150:].sum(), rel=0.002)
