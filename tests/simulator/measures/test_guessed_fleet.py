"""A change from a fleet that was guessed is less sure than one from a fleet that is known."""

import numpy as np
import pytest
from scipy import stats

from simulator import InputError, compare, load_region, save_region
from tests.simulator.small_regions import URGENT, road

GUESS, MOVED, MORE = {"S0": 3, "S1": 1}, {"S0": 2, "S1": 2}, {"S0": 3, "S1": 2}


def region(misplaced):
    worlds = {"count": 8, "travel_error": 0.05, "misplaced_crews": misplaced}
    worlds["guessed_fleet"] = ["S0", "S1", "S0", "S0"]
    return road([10, 30], worlds=worlds, call_types=[URGENT], demand={"calls_per_hour": 2})


def added_error(before, after, misplaced, metric="late_fraction"):
    """The sd that the guess adds to the change; that change, and the level before it."""
    known, guessed = (
        compare(region(crews), {"before": before, "after": after}, worth=False)
        for crews in (0, misplaced)
    )
    plain, wide, level = (
        next(table.query("metric == @metric", local_dict={"metric": metric}).itertuples())
        for table in (known.differences, guessed.differences, known.metrics)
    )
    assert wide.mean == plain.mean
    assert guessed.metrics.equals(known.metrics)
    added = np.sqrt((wide.high - wide.mean) ** 2 - (plain.high - plain.mean) ** 2)
    return added / stats.t.ppf(0.975, 4), plain.mean, level.mean


def test_moves_are_as_doubtful_as_the_manual_says():
    error, change, late = added_error(GUESS, MOVED, 2)
    assert error == pytest.approx(np.hypot(change, 0.2 * np.sqrt(2 * late * (1 - late))))
    error, change, minutes = added_error(GUESS, MOVED, 0.25, "mean_response")
    assert error == pytest.approx(np.hypot(change / 2, 0.05 * minutes))


def test_the_doubt_holds_in_either_order():
    forth, back = added_error(GUESS, MOVED, 1)[0], added_error(MOVED, GUESS, 1)[0]
    assert back == pytest.approx(forth, rel=0.2)


def test_one_more_crew_surely_helps_whatever_the_real_fleet():
    error, change, _ = added_error(GUESS, MORE, 1)
    assert error == pytest.approx(abs(change) / 4)


def test_a_corrected_fleet_carries_no_doubt():
    assert added_error(MOVED, MORE, 2)[0] == 0


def test_the_guess_is_saved_with_the_region_and_must_hold_its_misplaced_crews(tmp_path):
    save_region(region(1.5), tmp_path)
    assert load_region(tmp_path).settings.worlds == region(1.5).settings.worlds
    with pytest.raises(InputError, match="more than the 4 crews of guessed_fleet"):
        load_region(tmp_path, {"worlds.misplaced_crews": 5})
