"""Sending a vehicle that comes free to where it covers most (Jagtenberg, chapter 4)."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from simulator import Fleet, Region, Scenario, compare
from studies.reproductions.kit import plots, regions, stand_ins
from studies.reproductions.kit.intervals import (
    average,
    largest_change,
    least,
    ratio,
    summarise,
    with_interval,
)
from studies.reproductions.kit.lab import Count, ExperimentSettings, Lab, Runs, Several
from studies.reproductions.kit.report import Report
from surrogate import Space

POLICIES = {"static": "home", "myopic": "mclp", "DMEXCLP": "dmexclp"}
STATIC, MYOPIC, DYNAMIC = POLICIES
LATE = "late_fraction"
QUIET, BUSY, EXTREME = 45.0, 13.0, 9.0  # minutes between calls in the small region
BUSY_FRACTIONS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
ABOUT_SMALL_REGION = (
    "few_good_fleets",
    "best_fleet_changes",
    "beats_best_static",
    "equal_when_overloaded",
)
_USUAL_Q = 0.3
_SMALL_FLEET, _SCREENINGS, _FINALISTS = 5, 3, 20
_GOOD = 0.1  # of the way from the best fleet to the worst


class DmexclpSettings(ExperimentSettings):
    every_nth_fleet: Count = 1
    other_intervals: tuple[PositiveFloat, ...] = (11, 17, 25, 35)
    calls: int = Field(1000, ge=100, le=1_000_000)
    vehicles: Count | None = None
    loads: tuple[PositiveFloat, ...] = (0.5, 0.75, 1.25, 1.5)
    hours: PositiveFloat = 500
    replications: Several = 100


QUICK = {
    "every_nth_fleet": 13,
    "other_intervals": (),
    "calls": 200,
    "loads": (0.5,),
    "replications": 5,
}


def run(settings: DmexclpSettings, lab: Lab, report: Report) -> None:
    region = lab.region(stand_ins.utrecht)
    fleet = lab.fleet(region, settings.vehicles, 19)
    if lab.has_own_region:
        reason = "It is about the small region, which is run only when no region is given."
        report.leave_untested(*ABOUT_SMALL_REGION, because=reason)
    else:
        _small_region(settings, lab, report)
    _large_region(region, fleet, settings, lab, report)


def _policy(name: str, **changes: Any) -> dict[str, Any]:
    return {"operations.redeployment": POLICIES[name], **changes}


def _small_region(settings: DmexclpSettings, lab: Lab, report: Report) -> None:
    """At each call rate: screen every static fleet, race the best, and measure the winner anew."""
    region = stand_ins.small_region()
    points = Space(sites=region.stations, total=_SMALL_FLEET).all_points().astype(int)
    points = points[:: settings.every_nth_fleet]
    fleets = [Fleet(dict(zip(region.stations, row, strict=True))) for row in points.tolist()]
    racing = range(_SCREENINGS, _SCREENINGS + settings.replications)
    fresh = range(racing.stop, racing.stop + 4 * settings.replications)

    def late(interval: float, scenarios: dict[Any, Scenario], replications: range) -> pd.DataFrame:
        busier = region.with_settings({"demand.calls_per_hour": 60 / interval})
        days = settings.calls * interval / (24 * 60)
        runs = lab.measure(busier, scenarios, [LATE], days=days, replications=replications)
        return pd.DataFrame({key: frame[LATE] for key, frame in runs.items()})

    screened, best, final = {}, {}, {}
    for interval in sorted({QUIET, BUSY, EXTREME, *settings.other_intervals}, reverse=True):
        everyone = {number: Scenario(fleet) for number, fleet in enumerate(fleets)}
        screened[interval] = late(interval, everyone, range(_SCREENINGS))
        finalists = {n: everyone[n] for n in screened[interval].mean().nsmallest(_FINALISTS).index}
        best[interval] = fleets[list(finalists)[late(interval, finalists, racing).mean().argmin()]]
        scenarios = {name: Scenario(best[interval], _policy(name)) for name in POLICIES}
        if interval == BUSY:
            scenarios["quiet"] = Scenario(best[QUIET], _policy(STATIC))
        final[interval] = late(interval, scenarios, fresh)
    _report_ranking({interval: screened[interval] for interval in (QUIET, BUSY)}, report)
    rows = [(regions.spelt_out(fleet.counts), interval) for interval, fleet in best.items()]
    table = pd.DataFrame(rows, columns=["fleet", "time_between_calls_minutes"])
    report.table("best-static", "The best static fleet in the small region.", table)

    runs = {(name, key): final[key][name].to_frame(LATE) for key in final for name in POLICIES}
    _show_policies(runs, "time_between_calls_minutes", "small", report)
    gains = {key: frame[STATIC] - frame[DYNAMIC] for key, frame in final.items()}
    report.judge(
        best_fleet_changes=average(100 * (final[BUSY]["quiet"] - final[BUSY][STATIC])),
        beats_best_static=least(100 * gain for key, gain in gains.items() if key > EXTREME),
        equal_when_overloaded=ratio(100 * gains[EXTREME], final[EXTREME][STATIC]),
    )


def _report_ranking(screened: dict[float, pd.DataFrame], report: Report) -> None:
    curves, good = [], {}
    for interval, late in screened.items():
        ranked = {"rank": np.arange(late.shape[1]) + 1, LATE: np.sort(late.mean())}
        curves.append(pd.DataFrame(ranked).assign(time_between_calls_minutes=int(interval)))
        bar = (1 - _GOOD) * late.min(axis=1) + _GOOD * late.max(axis=1)
        good[interval] = 100 * late.le(bar, axis=0).mean(axis=1)
    table = pd.concat(curves)
    figure = plots.curves(table, "rank", LATE, panels="time_between_calls_minutes")
    report.figure("ranking", "The static fleets of the small region, best first.", figure)
    report.table("ranking", "The ranked fleets.", table)
    report.judge(few_good_fleets=average(good[QUIET] - good[BUSY]))


def _show_policies(runs: Runs, rate: str, size: str, report: Report) -> None:
    table = summarise(runs, "policy", rate)
    gains = [
        ratio(100 * (runs[STATIC, key] - frame)[LATE], runs[STATIC, key][LATE])
        for (_, key), frame in runs.items()
    ]
    gain_columns = with_interval("fewer_late_percent")
    table[gain_columns] = gains
    # The myopic policy can lose so much that DMEXCLP's gain would not be seen beside it.
    shown = table.copy()
    shown.loc[shown["policy"] == MYOPIC, gain_columns] = np.nan
    figure = plots.curves(shown, rate, LATE, "fewer_late_percent", by="policy")
    report.figure(f"{size}-region", f"The {size} region; on the right, DMEXCLP's gain.", figure)
    report.table(f"{size}-region", "The same runs.", table)


def _large_region(
    region: Region, fleet: Fleet, settings: DmexclpSettings, lab: Lab, report: Report
) -> None:
    size: dict[str, Any] = {"days": settings.hours / 24, "replications": settings.replications}
    usual = region.settings.uncertainty.demand_scale
    scenarios = {
        (name, load): Scenario(fleet, _policy(name) | {"uncertainty.demand_scale": usual * load})
        for name, load in product(POLICIES, sorted({1.0, *settings.loads}))
    }
    runs = lab.measure(region, scenarios, [LATE, "mean_response"], **size)
    _show_policies(runs, "demand_factor", "large", report)

    as_usual = {name: scenarios[name, 1.0] for name in POLICIES}
    reached = compare(region, as_usual, worth=False, seed=lab.seed, replay=False, **size).responses
    reached = reached.set_axis(["policy", "type", "response_minutes", "reached_percent"], axis=1)
    reached["reached_percent"] *= 100
    figure = plots.curves(reached, *reached.columns[2:], by="policy", panels="type")
    report.figure("responses", "The share of calls reached by each time.", figure)

    scenarios_by_q = {
        q: Scenario(fleet, _policy(DYNAMIC) | {"operations.busy_fraction": q})
        for q in BUSY_FRACTIONS
    }
    by_q = lab.measure(region, scenarios_by_q, [LATE], **size)
    table = summarise(by_q, "busy_fraction_q")
    figure = plots.curves(table, "busy_fraction_q", LATE, ylim=(0, 130 * table[LATE].max() or 1))
    report.figure("busy-fraction", "DMEXCLP with other values of q.", figure)
    report.table("busy-fraction", "The same runs.", table)

    static, myopic, dynamic = (runs[name, 1.0] for name in POLICIES)
    report.judge(
        fewer_late=ratio(100 * (static - dynamic)[LATE], static[LATE]),
        faster=average((static - dynamic)["mean_response"]),
        myopic_gains_little=ratio(100 * (static - myopic)[LATE], static[LATE]),
        insensitive_to_q=largest_change(
            100 * (frame - by_q[_USUAL_Q])[LATE] for q, frame in by_q.items() if q != _USUAL_Q
        ),
    )
