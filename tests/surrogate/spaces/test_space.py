"""Spaces and designs, against a plain listing of every combination of counts."""

from dataclasses import asdict
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from surrogate import Space, SurrogateError
from surrogate.objective import Limit
from surrogate.spaces.designs import initial_design, random_design
from surrogate.spaces.moves import Moves, Within, relocations


@st.composite
def specifications(draw):
    sites = draw(st.integers(1, 5))

    def per_site(values):
        return draw(st.lists(values, min_size=sites, max_size=sites))

    def ends(most):
        return sorted(draw(st.tuples(st.integers(0, most), st.integers(0, most))))

    return {
        "sites": list("abcde"[:sites]),
        "total": ends(8),
        "capacity": per_site(st.integers(0, 4)),
        "minimum": per_site(st.sampled_from([0, 0, 0, 0, 1, 2])),
        "open_sites": ends(sites + 1),
    }


def listing(sites, total, capacity, minimum, open_sites):
    choices = (range(low, high + 1) for low, high in zip(minimum, capacity, strict=True))
    return {
        counts
        for counts in product(*choices)
        if total[0] <= sum(counts) <= total[1]
        and open_sites[0] <= np.count_nonzero(counts) <= open_sites[1]
    }


def as_set(points):
    return set(map(tuple, points))


@settings(max_examples=100)
@given(specifications())
def test_a_space_holds_exactly_the_listed_points(specification):
    if not (expected := listing(**specification)):
        with pytest.raises(SurrogateError, match="no feasible point"):
            Space(**specification)
        return
    space, rng = Space(**specification), np.random.default_rng(0)
    assert space.size == len(space.all_points()) == len(expected)
    assert as_set(space.all_points()) == expected
    assert as_set(space.sample(30, rng)) <= expected
    grid = np.array(list(product(range(5), repeat=len(space.sites))))
    assert as_set(grid[space.contains(grid)]) == expected
    design = initial_design(space, 6, rng)
    assert len(as_set(design) & expected) == len(design) == min(6, len(expected))


@settings(max_examples=50)
@given(specifications(), st.lists(st.integers(0, 3), min_size=5, max_size=5))
def test_steps_are_the_feasible_neighbours_and_the_fewest_moves_are_found(specification, counts):
    if not (feasible := listing(**specification)):
        return
    space = Space(**specification)
    point = space.sample(1, np.random.default_rng(0))[0]

    def is_step(other):
        change = other - point
        if sorted(change[change != 0]) in ([1], [-1], [-1, 1]):
            return True
        return (
            np.count_nonzero(change) == 2
            and sorted(other) == sorted(point)
            and (0 in point[change != 0])
        )

    moves = Moves(space)
    assert as_set(moves.apply(point, moves.possible(point))) == set(filter(is_step, feasible))

    origin = np.array(counts[: len(point)], float)
    fewest = int(relocations(np.array(list(feasible)), origin).min())
    assert as_set(Within(origin, fewest).nearest(space)) <= feasible
    with pytest.raises(SurrogateError, match=f"at least {fewest} moves"):
        Within(origin, fewest - 1).nearest(space)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"total": 7}, "total of 7 does not fit, as 3 open sites hold at most 6"),
        ({"total": 5, "open_sites": (0, 2)}, "2 open sites hold at most 4"),
        ({"minimum": [3, 0, 0]}, "a must have at least 3 but has room for 2"),
        ({"minimum": 2}, "need a total of 6, but it is at most 3"),
        ({"minimum": 1, "open_sites": 2}, "3 sites must be in use, but at most 2"),
        ({"open_sites": 4}, "only 3 have any room"),
        ({"total": (4, 2)}, "lower first"),
        ({"capacity": [1, 2]}, "each of the 3"),
        ({"capacity": 1.5}, "whole number"),
        ({"parameters": {"a": (0, 1)}}, "'a' twice"),
        ({"parameters": {"x": (1, 0)}}, "range of x"),
        ({"conditions": ["x"]}, "'x' is not a parameter"),
        ({"sites": [], "total": 0}, "empty"),
    ],
)
def test_a_bad_space_is_refused_with_its_cause(changes, message):
    with pytest.raises(SurrogateError, match=message):
        Space(**({"sites": list("abc"), "total": 3, "capacity": 2} | changes))


def test_a_space_survives_being_written_out():
    space = Space(sites=["a", "b"], total=(1, 2), parameters={"x": (0, 1)}, conditions=["x"])
    assert {Space(**asdict(space))} == {space}


def test_a_vast_space_is_counted_only_so_far():
    assert Space(sites=[f"s{number}" for number in range(300)], total=300).size == 1e15


def test_tight_capacities_on_few_open_sites_can_be_sampled():
    sites = [f"s{number}" for number in range(60)]
    space = Space(sites=sites, total=27, capacity=[9] * 3 + [8] * 57, open_sites=(0, 3))
    assert as_set(space.sample(20, np.random.default_rng(0))) == {(9,) * 3 + (0,) * 57}


def test_a_design_shares_out_totals_and_parameter_ranges():
    space = Space(sites=list("abcdefghij"), total=(8, 13), capacity=3, parameters={"x": (2, 5)})
    design = initial_design(space, 30, np.random.default_rng(1))
    assert space.contains(design).all()
    assert np.unique(design[:, :-1].sum(axis=1), return_counts=True)[1].tolist() == [5] * 6
    assert sorted((design[:, -1] - 2) // 0.1) == list(range(30))


def test_a_design_is_more_even_than_random_points():
    space, rng = Space(sites=list("abcdefgh"), total=8, capacity=4), np.random.default_rng(2)

    def evenness(make):
        designs = [make(space, 20, rng) for _ in range(15)]
        imbalance = np.mean([np.abs(design.mean(axis=0) - 1).mean() for design in designs])
        return imbalance, np.mean([pdist(design).min() for design in designs])

    (imbalance, closest), (by_chance, closest_by_chance) = map(
        evenness, (initial_design, random_design)
    )
    assert imbalance < by_chance / 2
    assert closest > closest_by_chance


def test_a_design_reaches_lopsided_shares_of_a_large_total():
    design = initial_design(Space(sites=["a", "b"], total=1000), 20, np.random.default_rng(0))
    assert np.diff(np.sort(np.r_[0, design[:, 0], 1000])).max() < 150


def test_given_points_come_first_and_must_be_feasible():
    space, rng = Space(sites=list("abcd"), total=4), np.random.default_rng(0)
    design = initial_design(space, 10, rng, include=[[4, 0, 0, 0], [4, 0, 0, 0], [1, 1, 1, 1]])
    assert design[:2].tolist() == [[4, 0, 0, 0], [1, 1, 1, 1]]
    assert len(as_set(design)) == 10
    assert len(initial_design(space, 1, rng, include=design[:3])) == 3
    with pytest.raises(SurrogateError, match=r"point 2 .* the total is 5, not 4"):
        initial_design(space, 10, rng, include=[[1, 1, 1, 1], [2, 1, 1, 1]])


def test_a_space_of_parameters_alone_has_designs():
    space = Space(parameters={"x": (0, 1), "y": (3, 3)})
    design = initial_design(space, 8, np.random.default_rng(0))
    assert sorted(design[:, 0] * 8 // 1) == list(range(8))
    assert (design[:, 1] == 3).all()


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("late_fraction<=0.05", Limit("late_fraction", 0.05)),
        (" late_fraction.A 1 < 5 % ", Limit("late_fraction.A 1", 0.05)),
        ("survival ≥ 2e-1", Limit("survival", 0.2, at_least=True)),
    ],
)
def test_limits_are_read(text, limit):
    assert Limit.parse(text) == limit


@pytest.mark.parametrize("text", ["late", "late=0.05", "late<=0,05", "late<=nan", "<=3", "a<="])
def test_a_bad_limit_is_refused(text):
    with pytest.raises(SurrogateError, match="is not a limit"):
        Limit.parse(text)
