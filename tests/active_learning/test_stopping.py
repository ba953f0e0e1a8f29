import pytest

from active_learning import LearningSettings
from active_learning.stopping import Round, reason_to_stop
from surrogate import Objective

BEST = [10.0, 9.0, 8.0, 8.0, 7.999, 8.1, 7.0]
VARIANCE = [50.0, 30.0, 10.0, 6.0, 5.5, 5.0, 1.0]
HISTORY = [
    Round(30 + 5 * number, 45.0 * number, best, variance)
    for number, (best, variance) in enumerate(zip(BEST, VARIANCE, strict=True))
]


def first_stop(maximise=False, **settings):
    """The round after which learning ends, and why."""
    given, objective = LearningSettings(**settings), Objective("y", maximise)
    for number in range(len(HISTORY)):
        if reason := reason_to_stop(given, objective, HISTORY[: number + 1]):
            return number, reason
    return None, None


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"budget": 40}, 2),
        ({"budget": 41}, 3),
        ({"variance_ratio": 0.1}, 5),
        ({"max_minutes": 3}, 4),
        ({"patience": 2, "min_improvement": 0.001}, 4),
        ({"patience": 2, "min_improvement": 0}, None),
        ({"patience": 2, "min_improvement": 0, "maximise": True}, 2),
        ({"max_minutes": 3, "variance_ratio": 0.1}, 4),
        ({"stop_when": "both", "variance_ratio": 0.1}, 5),
        ({"stop_when": "both", "variance_ratio": 0.1, "patience": 2, "min_improvement": 0}, None),
    ],
)
def test_a_rule_stops_at_the_first_round_that_meets_it(settings, expected):
    assert first_stop(**settings)[0] == expected


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"budget": 45}, "budget of 45"),
        ({"variance_ratio": 0.1}, "fallen to 0.1"),
        ({"patience": 2}, "y has not improved since round 2"),
        ({"max_minutes": 1}, "time limit"),
    ],
)
def test_each_setting_stops_with_its_own_reason(settings, reason):
    assert reason in first_stop(**settings)[1]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 4),
        ({"stop_when": "both"}, 5),
        ({"stop_when": "both", "budget": 40}, 2),
        ({"stop_when": "both", "max_minutes": 2}, 3),
    ],
)
def test_convergence_may_need_both_signs_but_the_limits_always_hold(settings, expected):
    assert first_stop(variance_ratio=0.1, patience=2, **settings)[0] == expected
