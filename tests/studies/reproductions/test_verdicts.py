import math

import numpy as np
import pytest
from scipy import stats

from simulator import Estimate
from studies.reproductions.catalogue import NAMES, Claim, read_paper
from studies.reproductions.kit.intervals import average, greatest, least, ratio
from studies.reproductions.kit.verdicts import describe_test, verdict


@pytest.mark.parametrize(
    ("bounds", "low", "high", "expected"),
    [
        ({"above": 0}, 0.1, 0.3, "holds"),
        ({"above": 0}, -0.1, 0.3, "cannot tell"),
        ({"above": 0}, -0.3, -0.1, "does not hold"),
        ({"above": 0}, 0, 0, "does not hold"),
        ({"at_least": 0}, 0, 0, "holds"),
        ({"below": 5}, 1, 4, "holds"),
        ({"below": 5}, 5, 6, "does not hold"),
        ({"at_most": 5}, 5, 6, "cannot tell"),
        ({"at_least": -1, "at_most": 1}, -0.5, 0.5, "holds"),
        ({"at_least": -1, "at_most": 1}, -2, 2, "cannot tell"),
        ({"at_least": -1, "at_most": 1}, 1.5, 2, "does not hold"),
        ({"at_least": -1, "at_most": 1}, -3, -2, "does not hold"),
        ({"above": 0}, math.nan, math.nan, "cannot tell"),
    ],
)
def test_the_whole_interval_decides(bounds, low, high, expected):
    claim = Claim(section="1", statement="It is so.", measure="x", **bounds)
    assert verdict(claim, Estimate((low + high) / 2, low, high)) == expected


@pytest.mark.parametrize("name", NAMES)
def test_every_claim_has_a_test_that_can_fail(name):
    assert all(describe_test(claim) for claim in read_paper(name).claims.values())


def test_an_average_has_the_t_interval_and_skips_missing_values():
    values = [1.0, 4.0, 2.5, 7.0]
    wanted = stats.ttest_1samp(values, 0).confidence_interval()
    assert average([*values, math.nan]) == pytest.approx((3.625, *wanted))
    assert math.isnan(average([1.0]).low)


def test_many_equal_cases_are_rarely_found_wanting():
    rng = np.random.default_rng(0)
    found = [least(rng.normal(size=(12, 8))) for _ in range(150)]
    # Without the correction, a quarter of these would lie wholly below the true 0.
    assert np.mean([each.high < 0 for each in found]) < 0.07


def test_the_extreme_case_is_the_one_reported():
    cases = [[1.0, 1.2, 0.8], [5.0, 5.1, 4.9]]
    assert (least(cases).mean, greatest(cases).mean) == pytest.approx((1, 5))
    assert greatest(cases).low < 5 < greatest(cases).high


def test_a_ratio_covers_the_truth_and_has_no_interval_over_a_doubtful_divisor():
    rng = np.random.default_rng(1)
    bottoms = rng.normal(10, 2, (400, 20))
    found = [ratio(row / 2 + rng.normal(size=20), row) for row in bottoms]
    assert 0.92 < np.mean([each.low < 0.5 < each.high for each in found]) < 0.98
    assert math.isnan(ratio([1, 2, 3], [-1, 0.5, 1]).low)
