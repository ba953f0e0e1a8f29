"""Keeping the best-placed vehicles for those whose life is at risk (Amorim, chapter 8)."""

import math
from functools import partial
from itertools import product
from typing import Any

import pandas as pd
from pydantic import PositiveFloat

from planning import locate
from simulator import Region, Scenario
from studies.reproductions.kit import cities, plots, regions
from studies.reproductions.kit.call_logs import LIMIT, by_replication, call_log
from studies.reproductions.kit.intervals import average, greatest, least, summarise
from studies.reproductions.kit.lab import Count, ExperimentSettings, Lab, Runs, Several
from studies.reproductions.kit.report import Report

STRATEGIES: dict[str, dict[str, Any]] = {
    "1 closest, no traffic": {"operations.dispatch": "closest-static"},
    "2 closest": {"operations.dispatch": "closest"},
    "3 IRTADA": {"operations.dispatch": "survival"},
    "4 IRTADA15": {"operations.dispatch": "survival", "operations.max_response": LIMIT},
}
BLIND, CLOSEST, IRTADA, IRTADA15 = STRATEGIES
EVEN, CONCENTRATED = FLEETS = ("even", "concentrated")
ERRORS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
SAVED, GAINED, LOST = CHANGES = (
    "added_survivors_a_year",
    "calls_gained_a_year",
    "calls_lost_a_year",
)
_SHARE_MOVED = 0.3  # Three of the thesis's ten stations give a vehicle to three others.


class IrtadaSettings(ExperimentSettings):
    vehicles: Count | None = None
    every_zone_a_station: bool = True
    days: PositiveFloat = 30
    replications: Several = 60


QUICK = {"every_zone_a_station": False, "days": 10, "replications": 5}


def run(settings: IrtadaSettings, lab: Lab, report: Report) -> None:
    stand_in = partial(cities.porto, every_zone_a_station=settings.every_zone_a_station)
    region = regions.uncapped(lab.region(stand_in), report)
    regions.need_both_kinds(region)
    fleets = _two_fleets(region, lab.fleet_size(region, settings.vehicles, 20), report)
    report.figure("fleets", "The two fleets.", plots.fleet_maps(region, fleets))
    size: dict[str, Any] = settings.model_dump(include={"days", "replications"})
    size["replay"], seed = lab.replays(region, settings.days), lab.seed

    by_fleet = lab.map(
        "Simulating", lambda name: _strategies(region, fleets[name], seed=seed, **size), FLEETS
    )
    runs = {(name, key): frame for name in FLEETS for key, frame in by_fleet[name].items()}
    _report_strategies(runs, report)

    varied = {"traffic": ("traffic_error", CLOSEST), "demand": ("location_change", IRTADA)}
    scenarios = {
        (name, level): Scenario(fleets[EVEN], STRATEGIES[strategy] | {f"uncertainty.{key}": level})
        for (name, (key, strategy)), level in product(varied.items(), ERRORS)
    }
    errors = lab.measure(region, scenarios, ("mean_response", "survival"), **size)
    _report_errors(errors, runs[EVEN, BLIND], report)


def _two_fleets(region: Region, vehicles: int, report: Report) -> dict[str, dict[str, int]]:
    stations = min(math.ceil(vehicles / 2), len(regions.usable_stations(region)))
    limit = regions.reachable_limit(region, stations, 8, report)
    found = locate(region, "survival", stations=stations, max_response=limit)
    even = dict.fromkeys(found.fleet.counts, max(2, round(vehicles / stations)))
    calls = found.served_by.groupby("station")["calls_per_hour"].sum()
    ranked = calls.reindex(list(even), fill_value=0).sort_values(kind="stable").index
    concentrated = dict(even)
    for place in range(round(_SHARE_MOVED * len(even))):
        concentrated[ranked[place]] -= 1
        concentrated[ranked[-1 - place]] += 1
    return {EVEN: even, CONCENTRATED: concentrated}


def _strategies(region: Region, fleet: dict[str, int], **size: Any) -> Runs:
    """Each strategy's measures, and what it changes for the very same calls against the first."""
    logs = {
        name: call_log(region, Scenario(fleet, how), **size) for name, how in STRATEGIES.items()
    }
    base, runs = logs[BLIND], {}
    for name, log in logs.items():
        changes = {
            SAVED: log["survival"] - base["survival"],
            GAINED: log["at_risk"] & log["in_time"] & ~base["in_time"],
            LOST: log["at_risk"] & base["in_time"] & ~log["in_time"],
        }
        yearly = pd.DataFrame(changes).groupby(log["replication"]).sum() * 365 / size["days"]
        runs[name] = by_replication(log).join(yearly)
    return runs


def _report_strategies(runs: Runs, report: Report) -> None:
    levels = {key: frame.drop(columns=list(CHANGES)) for key, frame in runs.items()}
    report.table("strategies", "The four strategies.", summarise(levels, "fleet", "strategy"))
    changes = {key: frame[list(CHANGES)] for key, frame in runs.items() if key[1] != BLIND}
    table = summarise(changes, "fleet", "strategy")
    caption = (
        "Against strategy 1: added survivors, and life-threatening calls gained and lost at the "
        "8-minute threshold."
    )
    report.figure("gains", caption, plots.dots(table, "strategy", *CHANGES, by="fleet"))
    report.table("gains", "The same gains and losses.", table)

    def more(fleet: str, strategy: str, than: str, metric: str) -> pd.Series:
        return (runs[fleet, strategy] - runs[fleet, than])[metric]

    intelligent = list(product(FLEETS, (IRTADA, IRTADA15)))
    moved = {name: runs[CONCENTRATED, name] - runs[EVEN, name] for name in STRATEGIES}
    report.judge(
        traffic_information=least(more(x, BLIND, CLOSEST, "mean_response") for x in FLEETS),
        saves_lives=least(runs[key][SAVED] for key in intelligent),
        slower_overall=least(more(*key, CLOSEST, "mean_response") for key in intelligent),
        gains_exceed_losses=least(runs[key][GAINED] - runs[key][LOST] for key in intelligent),
        fewest_over_15=greatest(
            more(fleet, IRTADA15, other, "over_15_min_percent")
            for fleet, other in product(FLEETS, (BLIND, CLOSEST, IRTADA))
        ),
        concentrating_is_faster=greatest(frame["mean_response"] for frame in moved.values()),
        concentrating_narrows_gain=greatest(moved[name][SAVED] for name in (IRTADA, IRTADA15)),
    )


def _report_errors(runs: Runs, blind: pd.DataFrame, report: Report) -> None:
    changes = {}
    for (name, level), frame in runs.items():
        change = frame - runs[name, 0.0]
        changes[f"{name} predictor", level] = frame.assign(
            response_added_minutes=change["mean_response"],
            survival_added_points=100 * change["survival"],
        )
    table = summarise(changes, "predictor", "size_of_error")
    columns = ("response_added_minutes", "survival_added_points")
    figure = plots.curves(table, "size_of_error", *columns, by="predictor")
    caption = "What errors cost: in traffic under strategy 2, and in demand under strategy 3."
    report.figure("errors", caption, figure)
    report.table("errors", "The same runs, with the even fleet.", table)
    report.judge(
        small_error_is_free=average(changes["traffic predictor", 0.2][columns[0]]),
        error_beats_nothing=average((runs["traffic", 0.3] - blind)["mean_response"]),
        demand_error_hurts=average(changes["demand predictor", 0.5][columns[1]]),
    )
    report.leave_untested(
        "demand_error_hurts",
        because="The thesis's rule has a forecast of the next hours' calls. Ours knows only each "
        "period's mean, which moving calls leaves as it was.",
    )
