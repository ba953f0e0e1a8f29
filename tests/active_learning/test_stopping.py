import pytest

from active_learning.stopping import (
    EvaluationBudget,
    NoImprovement,
    Round,
    StoppingSettings,
    VarianceRatio,
    WallTime,
    stopping_rule,
)
from surrogate import Objective

BEST = [10.0, 9.0, 8.0, 8.0, 7.999, 8.1, 7.0]
VARIANCE = [50.0, 30.0, 10.0, 6.0, 5.5, 5.0, 1.0]
HISTORY = [
    Round(30 + 5 * number, 45.0 * number, best, variance)
    for number, (best, variance) in enumerate(zip(BEST, VARIANCE, strict=True))
]


def last_round(rule):
    return next((end - 1 for end in range(len(HISTORY) + 1) if rule(HISTORY[:end])), None)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (EvaluationBudget(40), 2),
        (EvaluationBudget(41), 3),
        (VarianceRatio(0.1), 5),
        (WallTime(3), 4),
        (NoImprovement(Objective("y"), 2, 0.001), 4),
        (NoImprovement(Objective("y"), 2), None),
        (NoImprovement(Objective("y", maximise=True), 2), 2),
        (EvaluationBudget(100) | WallTime(3) | VarianceRatio(0.1), 4),
        (EvaluationBudget(40) & VarianceRatio(0.1), 5),
        (EvaluationBudget(100) & WallTime(3), None),
    ],
)
def test_a_rule_stops_at_the_first_round_that_meets_it(rule, expected):
    assert last_round(rule) == expected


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
    rule = stopping_rule(StoppingSettings(**settings), Objective("y"))
    assert reason in rule(HISTORY[: last_round(rule) + 1])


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
    given = StoppingSettings(variance_ratio=0.1, patience=2, **settings)
    assert last_round(stopping_rule(given, Objective("y"))) == expected
