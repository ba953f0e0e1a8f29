import math
import re

import numpy as np
import pytest
from scipy import stats

from scripts.verdict_table import holds_in
from simulator import Estimate
from studies.reproductions.catalogue import NAMES, Claim, read_paper
from studies.reproductions.kit.intervals import (
    average,
    exact,
    greatest,
    largest_change,
    least,
    outright,
    ratio,
)
from studies.reproductions.kit.report import NOT_MEASURED, Report
from studies.reproductions.kit.verdicts import describe_test, verdict


@pytest.mark.parametrize(
    ("bounds", "low", "high", "expected"),
    [
        ({"above": 0}, 0.1, 0.3, "holds"),
        ({"above": 0}, -0.1, 0.3, "cannot tell"),
        ({"above": 0}, -0.3, -0.1, "does not hold"),
        ({"above": 1}, 1, 1, "does not hold"),
        ({"at_least": 1}, 1, 1, "holds"),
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
    assert verdict(claim, Estimate((low + high) / 2, low, high)) == (expected, "")


def word(found, **bounds):
    return verdict(Claim(section="1", statement="It is so.", measure="x", **bounds), found)[0]


SAME, BETTER, WORSE, UNCLEAR = [0.0] * 3, [1.0, 1.1, 0.9], [-1.0, -1.1, -0.9], [-1.0, 0.1, 1.0]


@pytest.mark.parametrize("name", NAMES)
def test_no_claim_is_decided_by_comparing_a_plan_with_itself(name):
    paper = read_paper(name)
    ties = [exact(0), average(SAME), ratio(SAME, BETTER), least([SAME]), largest_change([SAME])]
    for tie in ties:
        report = Report(paper)
        report.traits |= {trait for claim in paper.claims.values() for trait in claim.needs}
        report.judge(**dict.fromkeys(paper.claims, tie))
        for claim in report.judged_claims():
            assert claim["verdict"] == "not tested here" and "the same" in claim["reason"]


def test_where_some_plans_are_the_same_only_the_others_can_refute():
    assert word(least([SAME, WORSE]), above=0) == "does not hold"
    assert word(greatest([SAME, BETTER]), at_most=0) == "does not hold"
    for other in (BETTER, UNCLEAR):
        assert word(least([SAME, other]), above=0) == "not tested here"
        assert word(greatest([SAME, np.negative(other)]), at_most=0) == "not tested here"


def test_a_count_of_nothing_is_a_finding():
    assert word(outright(0), at_most=0) == "holds"
    assert word(outright(0), above=0) == "does not hold"


def test_a_claim_is_not_tested_without_its_trait_or_its_estimate():
    report = Report(read_paper("irtada"))
    report.judge(traffic_information=average(BETTER))
    first, second, *_ = report.judged_claims()
    assert (first["verdict"], first["mean"]) == ("not tested here", pytest.approx(1))
    assert (second["verdict"], second["reason"]) == ("not tested here", NOT_MEASURED)
    report.traits.add("uneven traffic")
    assert report.judged_claims()[0]["verdict"] == "holds"


@pytest.mark.parametrize("name", NAMES)
def test_a_claim_of_little_difference_fails_far_off_on_either_side(name):
    little = re.compile(r"hardly|about|almost|little|as it is|not limit|recovers")
    for claim in read_paper(name).claims.values():
        if little.search(claim.statement):
            for far in (100 * np.array(BETTER), 100 * np.array(WORSE)):
                found = largest_change([far]) if "Largest" in claim.measure else average(far)
                assert verdict(claim, found)[0] == "does not hold", claim.statement


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [
        (["holds", "not tested here"], "all"),
        (["holds", "cannot tell"], "some"),
        (["does not hold", "cannot tell"], "none"),
        (["cannot tell", "not tested here"], "open"),
        (["not tested here"], "untested"),
    ],
)
def test_only_regions_that_test_a_claim_count(verdicts, expected):
    assert holds_in(verdicts) == expected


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
