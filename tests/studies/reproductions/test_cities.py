"""The stand-ins have the magnitudes that they cite."""

from dataclasses import replace

import numpy as np
import pytest

from planning import locate
from simulator import simulate
from studies.reproductions.kit import cities
from studies.reproductions.kit.traits import traits_of

MORNING, AFTERNOON, NIGHT = range(3)


def test_porto_has_the_calls_and_drives_of_the_thesis():
    porto = cities.porto()
    calls = 365 * 24 * porto.period_share @ porto.demand.sum(axis=2)
    assert [*calls[:3], calls.sum()] == pytest.approx([263, 948, 6419, 33_736])
    assert locate(porto, "p-median", stations=7).mean_travel == pytest.approx(4.24, abs=0.05)
    # Section 3.5, which the speed was not set from: one station takes over 16 minutes.
    assert 16 < porto.travel(MORNING).max(axis=1).min() < 18


def test_in_porto_jams_and_calls_move_and_crashes_lie_apart_from_arrests():
    porto = cities.porto()
    shares = porto.demand / porto.demand.sum(axis=2, keepdims=True)
    assert np.minimum(shares[MORNING, 3], shares[NIGHT, 3]).sum() < 0.8
    assert np.minimum(shares[MORNING, 0], shares[MORNING, 1]).sum() < 0.5
    centre = shares[MORNING, 3].argmax()
    morning, afternoon, night = (porto.travel(period) for period in (MORNING, AFTERNOON, NIGHT))
    assert morning[:, centre].sum() > morning[centre].sum()
    assert afternoon[:, centre].sum() < afternoon[centre].sum()
    assert np.allclose(night, night.T) and (night <= morning).all()


def test_san_francisco_has_the_level_of_table_12():
    city = cities.san_francisco()
    found = simulate(city, dict.fromkeys(city.stations, 1), days=29, replications=4)
    assert 60 * found.metrics["mean_response"].mean == pytest.approx(520, rel=0.1)


def test_traits_are_those_of_the_tables():
    porto = cities.porto()
    assert traits_of(porto) == {"uneven traffic", "a changing map"}
    evenly = replace(porto, matrices=porto.matrices[:1] * np.arange(1, 6)[:, None, None])
    assert traits_of(evenly) == {"a changing map"}
    steady = porto.demand[:1] * np.arange(5)[:, None, None]
    assert traits_of(replace(evenly, demand_table=steady)) == set()
