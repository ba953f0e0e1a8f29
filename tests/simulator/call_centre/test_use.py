"""The staffing search, the files and the command."""

from itertools import product

import pytest

from simulator import InputError, load_region
from simulator.call_centre import cheapest_staffing, load_call_centre, simulate_call_centre
from simulator.call_centre.settings import Staff

SHORT = {"simulation.calls": 2_000, "simulation.replications": 2}
SHORT_FLAGS = ("--set", "simulation.calls=2000", "--replications", 2)


def test_the_search_finds_the_cheapest_of_all_staffings():
    changes = {"calls_per_day": 700, "costs.generalists": 75_000}
    centre = load_call_centre("reconciled", changes | SHORT)
    enough = {}
    for counts in list(product(range(4), range(3), range(5)))[1:]:
        staff = Staff(**dict(zip(Staff.model_fields, counts, strict=True)))
        result = simulate_call_centre(centre.model_copy(update={"staff": staff}))
        if result.meets_targets:
            enough[counts] = result.cost
    allowed = {
        "mixed": enough,
        "generalists": {counts: cost for counts, cost in enough.items() if not any(counts[:2])},
        "differentiated": {counts: cost for counts, cost in enough.items() if not counts[2]},
    }
    for model, options in allowed.items():
        best = cheapest_staffing(centre, model).best
        assert best.cost == options[best.staff.counts()] == min(options.values())


def test_a_target_that_the_work_itself_exceeds_is_refused():
    centre = load_call_centre("reconciled", {"targets.centre_time.high": 2, **SHORT})
    with pytest.raises(InputError, match=r"centre_time.high = 2 cannot .* take (2.9|3.0)"):
        cheapest_staffing(centre)


def test_a_file_holds_only_what_differs_from_a_built_in_set(tmp_path):
    path = tmp_path / "centre.toml"
    path.write_text(
        'parameters = "printed"\ncalls_per_day = 300\n[staff]\ngeneralists = 3\n'
        '[dispatch]\nlow = { distribution = "exponential", mean = 2 }\n'
        "[targets]\npick_up.medium = 0.9\n"
    )
    centre = load_call_centre(path, {"streams.Civilian.share": 50})
    assert centre.dispatch.low.expected() == pytest.approx(2)
    assert centre.dispatch.high == load_call_centre("printed").dispatch.high
    assert centre.targets.pick_up == {"high": 0.95, "medium": 0.9}
    assert centre.streams[0].share == 50


def test_written_settings_read_back_unchanged(ambulab, tmp_path):
    path = tmp_path / "centre.toml"
    assert ambulab("call-centre", "--generalists", 4, "--settings-out", path).code == 0
    assert load_call_centre(path) == load_call_centre("reconciled", {"staff.generalists": 4})


def test_delays_become_a_regions_handling(ambulab, tmp_path):
    saving = ("--region", "demo-city", "--urgency", "other=low", "--out", tmp_path)
    found = ambulab("call-centre", "--generalists", 4, *SHORT_FLAGS, *saving, "--json").json
    handling = {kind.name: kind.handling.expected() for kind in load_region(tmp_path).call_types}
    assert handling["cardiac"] == pytest.approx(found["metrics"]["centre_time.high"]["mean"])
    assert handling["other"] == pytest.approx(found["metrics"]["centre_time.low"]["mean"])


def test_without_staff_the_command_searches_and_says_why_others_fail(ambulab):
    shown = ambulab("call-centre", "--calls-per-day", 400, *SHORT_FLAGS).out
    assert "misses" in shown
    assert "This staffing meets the targets." in shown


def test_the_published_rows_that_miss_are_listed(ambulab):
    brief = ("--set", "simulation.calls=100", "--set", "simulation.warmup_days=0")
    shown = ambulab("call-centre", "printed", "--published", *brief, "--replications", 1).out
    assert "(0, 2, 4)" in shown
    assert "Busy fraction of dispatchers" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reconcile"], "Did you mean 'reconciled'?"),
        (["--set", "staff.generalist=2"], "Did you mean 'generalists'?"),
        (["--calls-per-day", "0"], "calls_per_day = 0.0 is not allowed"),
        (["--set", "targets.pick_up.high=95"], "targets.pick_up.high = 95 is not allowed"),
        (["--published", "--cheapest", "mixed"], "a job of their own"),
        (["--cheapest", "generalist"], "Did you mean 'generalists'?"),
        (["--generalists", 1, "--region", "demo-city", "--out", "unused"], "no delays to save"),
    ],
)
def test_bad_input_names_its_cause(ambulab, arguments, message):
    outcome = ambulab("call-centre", *arguments)
    assert outcome.code == 2
    assert message in outcome.err
