"""Rows that lack times, against the same synthetic log with all of them."""

import numpy as np
import pandas as pd
import pytest

from studies.importing.reading.columns import STAGES

OF_THE_JOB = ["unit", "station", "hospital", *STAGES]


@pytest.fixture
def found(read, service):
    def found(calls, settings=None):
        result = read(calls, settings, **service.sites)
        rows = np.concatenate([result.log.rows, *result.record.dropped.values()])
        assert sorted(rows) == list(range(2, len(calls) + 2))  # each row has one fate
        return result

    return found


def emptied(calls, rows, columns):
    return calls.assign(**{column: calls[column].mask(rows) for column in columns})


def busy_minutes(log):
    return (log.jobs.end - log.jobs.start).sum()


@pytest.mark.parametrize("without", [[], ["unit"], ["unit", "station"], ["dispatched", "en_route"]])
def test_calls_that_got_nobody_are_dropped(found, service, without):
    unsent = service.calls.index % 5 == 0
    result = found(emptied(service.calls, unsent, OF_THE_JOB).drop(columns=without))
    others = found(service.calls[~unsent].drop(columns=without)).log
    assert "dropped 300 of 1,500 calls to which no unit was sent" in result.record.warnings[0]
    np.testing.assert_equal(vars(result.log.jobs), vars(others.jobs))
    np.testing.assert_equal(result.log.transported, others.transported)


def test_a_call_that_got_nobody_may_be_closed_and_have_several_rows(found, service):
    unsent = service.calls.index % 5 == 0
    calls = emptied(service.calls, unsent, set(OF_THE_JOB) - {"available"})
    assert len(found(pd.concat([calls, calls[unsent]])).record.dropped["no unit was sent"]) == 600


def test_an_empty_row_of_a_call_that_got_a_unit_is_no_job(found, service):
    result = found(
        pd.concat([emptied(service.calls, np.ones(1500, bool), OF_THE_JOB), service.calls])
    )
    assert list(result.record.dropped) == ["further row of the same call"]
    assert len(result.log.jobs.start) == 1500


@pytest.mark.parametrize(
    ("rows", "settings"),
    [("id % 5 == 0", {"keep_unsent": True}), ("id % 5 > 1", {}), ("time < '2031-03-05'", {})],
)
def test_calls_without_a_unit_stay_if_asked_or_if_the_export_has_a_gap(
    found, service, rows, settings
):
    log = found(emptied(service.calls, service.calls.eval(rows), OF_THE_JOB), settings).log
    assert len(log.time) == 1500
    assert busy_minutes(log) == pytest.approx(busy_minutes(found(service.calls).log), rel=0.03)


@pytest.mark.parametrize("without", [[], ["hospital"], ["hospital", "unit"]])
def test_units_without_times_are_as_busy_and_transport_as_often(found, service, without):
    mute = service.calls.station.isin(["S0", "S2", "S6", "S8"])
    result = found(emptied(service.calls, mute, STAGES).drop(columns=without))
    whole = found(service.calls).log
    assert f"{mute.sum()} of 1,500 rows" in result.record.warnings[0]
    assert np.nanmean(result.log.transported) == pytest.approx(whole.transported.mean(), abs=0.02)
    assert busy_minutes(result.log) == pytest.approx(busy_minutes(whole), rel=0.03)
    if "unit" not in without:
        jobs = pd.DataFrame({x: getattr(result.log.jobs, x) for x in ("start", "end", "unit")})
        assert not (jobs.start < jobs.groupby("unit").end.shift() - 1)[mute].any()


def test_units_without_times_stay_in_the_fleet(build, service):
    mute = service.calls.station.isin(["S0", "S2", "S6", "S8"])
    calls = emptied(service.calls, mute, STAGES).drop(columns="hospital")
    calls["unit_type"] = np.where(mute, "Contractor", "Own")
    counts = build(calls, {"learn_travel": False}, **service.sites).fleet.counts
    assert counts == dict.fromkeys(service.sites["stations"].name, 2)


def test_jobs_without_an_end_still_keep_their_unit_busy(found, service):
    result = found(emptied(service.calls, service.calls.index % 3 == 0, ["available"]))
    assert len(result.record.unused["no usable end of the job"]) == 500
    assert busy_minutes(result.log) == pytest.approx(
        busy_minutes(found(service.calls).log), rel=0.05
    )


def test_a_second_unit_without_times_was_called_off(found, service):
    second = emptied(service.calls, np.ones(1500, bool), ["hospital", *STAGES]).assign(unit="U0")
    log, whole = found(pd.concat([service.calls, second[::9]])).log, found(service.calls).log
    assert busy_minutes(log) == busy_minutes(whole)
    np.testing.assert_equal(log.transported, whole.transported)


def test_a_log_that_times_only_transports_has_no_untimed_rows(found, service):
    calls = service.calls[["id", "time", "x", "y", "unit", "at_hospital"]]
    assert found(calls).log.transported.mean() == calls.at_hospital.notna().mean()


def test_rarely_used_units_are_named(found, service):
    calls = service.calls.assign(unit=service.calls.unit.mask(service.calls.index % 500 == 0, "R1"))
    assert (
        "units are rarely used, with 3 of the 1,500 rows between them: 'R1'" in found(calls).remarks
    )
