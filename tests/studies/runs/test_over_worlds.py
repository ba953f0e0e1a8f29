"""A study on a region whose travel times are in doubt."""

import numpy as np
import pytest

from simulator import compare, read_fleet
from studies import open_run, suggest, write_report
from studies.advice.moves_worth_making import without_risky_moves
from surrogate.search.best_points import Search
from tests.town import BASELINE, MARKUP, run_town


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    worlds = {"travel_error": 0.15, "count": 16}
    return run_town(tmp_path_factory.mktemp("doubt"), worlds=worlds, simulation={"days": 56})


def test_the_gain_has_the_interval_that_compare_gives_over_other_worlds(run):
    results = run.results
    assert (results["worlds"], run.study.simulation.replications) == (16, 16)
    fleets = {"today": BASELINE, "advised": read_fleet(run.folder / "best-fleet.csv", run.region)}

    def gain(worlds):
        region = run.region.with_settings({"worlds.count": worlds})
        table = compare(region, fleets, days=56, replications=192, worth=False).differences
        [row] = table.query("metric == 'late_fraction'").itertuples()
        return -row.mean, row.high - row.low

    (mean, width), (_, of_chance_alone) = gain(48), gain(0)
    assert results["gain"]["mean"] == pytest.approx(mean, abs=width / 4)
    assert width / 2 < results["gain"]["high"] - results["gain"]["low"] < 2 * width
    assert width > 5 * of_chance_alone
    assert results["chance"] > 0.9
    assert results["by_moves"][0]["moves"] == 1
    assert results["candidates"][0]["fleet"] in [step["fleet"] for step in results["by_moves"]]


def test_it_is_stored_and_opens_the_report_and_the_terminal(run, ambulab, tmp_path):
    assert open_run(run.folder).results == run.results
    page = write_report(run, tmp_path).read_text(encoding="utf-8")
    assert "the chance that it helps is" in page and "The gain by number of moves" in page
    assert "the chance that it helps is" in ambulab("suggest", run.folder, "--top", "1").out


def test_no_move_is_advised_that_does_not_clearly_help(run):
    advised = run.results["candidates"][0]["fleet"]
    [best] = suggest(run, baseline=advised, top=1).itertuples()
    assert (best.fleet, best.gain) == (advised, 0)


def test_a_move_whose_risk_outweighs_its_gain_is_taken_back(run):
    today, best = np.array([3.0, 1, 0, 0, 0]), np.array([1.0, 1, 0, 1, 1])

    def worth(points):
        return 2 * points[:, 3] - points[:, 4]

    search = Search(run.surrogate, run.objective, run.space)
    assert without_risky_moves(search, today, best, worth).tolist() == [2, 1, 0, 1, 0]


def test_a_gain_that_may_be_the_error_of_a_guessed_fleet_is_not_advised(tmp_path):
    guess = [station for station, count in BASELINE.items() for _ in range(count)]
    worlds = {"travel_error": 0.15, "count": 8, "guessed_fleet": guess, "misplaced_crews": 4}
    guessed = run_town(tmp_path, worlds=worlds)
    results = guessed.results
    assert (results["candidates"][0]["fleet"], results["gain"]["mean"]) == (BASELINE, 0)
    fullest = results["by_moves"][-1]
    assert fullest["gain"]["low"] < 0 < fullest["gain"]["mean"] and fullest["chance"] < 0.9
    assert "may stand elsewhere" in write_report(guessed, tmp_path).read_text(encoding="utf-8")
    [best] = suggest(guessed, top=1).itertuples()
    assert best.gain == 0
    [best] = suggest(guessed, baseline={MARKUP: 3, "Next door": 1}, top=1).itertuples()
    assert best.gain > 0
