"""How many stations, and where, in a city that changes by the hour (Amorim, chapter 4)."""

import math
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PositiveFloat
from scipy import stats

from planning import Location, locate
from simulator import Region, Scenario
from studies.reproductions.kit import cities, plots, regions
from studies.reproductions.kit.intervals import average, exact, least, summarise
from studies.reproductions.kit.lab import Count, ExperimentSettings, Lab, Runs, Several
from studies.reproductions.kit.report import Report

SOLUTIONS = {
    "robust survival": ("survival", True),  # the model, and whether it goes by period
    "robust": ("p-median", True),
    "static survival": ("survival", False),
    "static": ("p-median", False),
    "response coverage": ("p-median", False),
}
BEST, ROBUST, STATIC_SURVIVAL, STATIC, PLAINEST = SOLUTIONS
LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0)
METRICS = ("mean_response", "late_fraction", "queued_fraction", "survival")
_FEW = 7  # Up to here the thesis finds a power law.


class StationsSettings(ExperimentSettings):
    stations: Count | None = None
    vehicles: Count | None = None
    counts: tuple[Count, ...] = (*range(1, 13), 15, 20, 25, 30, 40, 50, 60, 75, 90)
    limit_step: PositiveFloat = 0.5
    weights: tuple[Count, ...] = (2, 4, 8, 16, 32, 64)
    every_zone_a_station: bool = True
    days: PositiveFloat = 30
    replications: Several = 120


QUICK = {
    "counts": (2, 4, 7, 9, 12, 15),
    "limit_step": 4,
    "weights": (64,),
    "every_zone_a_station": False,
    "days": 10,
    "replications": 6,
}


def run(settings: StationsSettings, lab: Lab, report: Report) -> None:
    stand_in = partial(cities.porto, every_zone_a_station=settings.every_zone_a_station)
    region = regions.uncapped(lab.region(stand_in), report)
    regions.need_survival(region)
    sites = len(regions.usable_stations(region, at_least=2))
    vehicles = lab.fleet_size(region, settings.vehicles, 14)
    stations = min(settings.stations or math.ceil(vehicles / 2), sites - 1)
    options = {
        "stations": stations,
        "max_response": regions.reachable_limit(region, stations, 15, report),
    }
    _count_against_time(region, sorted({min(n, sites) for n in settings.counts}), lab, report)
    _count_against_limit(region, sites, settings.limit_step, report)
    _weigh_call_types(region, options, settings, lab, report)

    chosen = _five_solutions(region, options, lab, report)
    scarce = math.ceil(vehicles / stations)
    report.assume(f"Scarce is {scarce} vehicles at each of {stations} stations; ample, {vehicles}.")
    conditions: dict[tuple[str, float], tuple[int, dict[str, float]]] = {
        ("ample", 0.0): (vehicles, {}),
        ("scarce", 0.0): (scarce, {}),
    }
    for name, level in product(("location_change", "travel_noise", "traffic_error"), LEVELS):
        conditions[name, level] = (scarce, {f"uncertainty.{name}": level})
    scenarios = {
        (solution, *condition): Scenario(dict.fromkeys(chosen[solution], count), changes)
        for condition, (count, changes) in conditions.items()
        for solution in SOLUTIONS
    }
    size: dict[str, Any] = settings.model_dump(include={"days", "replications"})
    runs = lab.measure(region, scenarios, METRICS, **size, replay=lab.replays(region, size["days"]))
    _show_solutions(runs, report)
    _judge_solutions(runs, report)


def _count_against_time(region: Region, counts: list[int], lab: Lab, report: Report) -> None:
    drives = lab.map(
        "Adding stations",
        lambda count: locate(region, "survival", stations=count, by_period=False).mean_travel,
        counts,
    )
    curve = pd.DataFrame(drives.items(), columns=["stations", "mean_drive_minutes"])
    report.figure("count", "More stations, shorter drives.", plots.curves(curve, *curve.columns))
    report.table("count", "The mean drive from the nearest station.", curve)

    # With a station in every zone the drive may be 0, which neither law can reach.
    curve = curve[curve["mean_drive_minutes"] > 0]
    few = curve["stations"] <= _FEW
    for claim, rows, sign in (("power_law", curve[few], 1), ("exponential_law", curve[~few], -1)):
        if len(rows) < 3:
            report.leave_untested(claim, because="A law needs three counts of stations.")
            continue
        count, log_drive = rows["stations"], np.log(rows["mean_drive_minutes"])
        power, exponential = (stats.linregress(x, log_drive).rvalue for x in (np.log(count), count))
        report.judge(**{claim: exact(sign * (power**2 - exponential**2))})


def _count_against_limit(region: Region, sites: int, step: float, report: Report) -> None:
    tightest = regions.reachable_limit(region, sites, 5, report)
    regions.show_stations_needed(region, tightest + np.arange(0, 8.01, step), report)
    first, middle, last = (regions.stations_needed(region, tightest + more) for more in (0, 3, 8))
    report.judge(limit_flattens=exact((first - middle) / 3 - (middle - last) / 5))


def _weigh_call_types(
    region: Region, options: dict[str, Any], settings: StationsSettings, lab: Lab, report: Report
) -> None:
    types = [kind.name for kind in region.call_types if kind.life_threatening][:2]
    if len(types) < 2:
        report.leave_untested("opposite_pulls", because="It takes two life-threatening call types.")
        return

    def centroid(case: tuple[str, int]) -> np.ndarray:
        opened = locate(region, "survival", weights=dict([case]), **options).fleet.counts
        zones = region.station_zone[np.isin(region.stations, list(opened))]
        return np.asarray(region.xy[zones].mean(axis=0) / 1000)

    weights = sorted({1, *settings.weights})
    centroids = lab.map("Weighing call types", centroid, product(types, weights))
    shifts = {case: xy - centroids[case[0], 1] for case, xy in centroids.items()}
    rows = [(*case, *shift) for case, shift in shifts.items()]
    table = pd.DataFrame(rows, columns=["type", "weight", "shift_east_km", "shift_north_km"])
    figure = plots.curves(table, "weight", *table.columns[2:], by="type", xscale="log")
    report.figure("weights", "How the stations' centroid moves as one type weighs more.", figure)
    report.table("weights", "The same shifts.", table)
    one, other = (shifts[name, weights[-1]] for name in types)
    report.judge(opposite_pulls=exact(one @ other))


def _five_solutions(
    region: Region, options: dict[str, Any], lab: Lab, report: Report
) -> dict[str, dict[str, int]]:
    every_zone_alike = replace(region, demand_table=np.ones_like(region.demand))

    def solve(name: str) -> Location:
        model, by_period = SOLUTIONS[name]
        seen = every_zone_alike if name == PLAINEST else region
        return locate(seen, model, by_period=by_period, **options)

    solved = lab.map("Locating", solve, SOLUTIONS)
    regions.warn_of_time_limits(solved)
    chosen = {name: found.fleet.counts for name, found in solved.items()}
    report.figure("solutions", "The five solutions.", plots.fleet_maps(region, chosen))
    rows = [(name, regions.spelt_out(counts)) for name, counts in chosen.items()]
    table = pd.DataFrame(rows, columns=["solution", "stations"])
    report.table("solutions", "Their stations. Some may coincide.", table)
    return chosen


def _lead(runs: Runs, one: str, other: str, condition: str, level: float = 0.0) -> pd.Series:
    """In points of survival."""
    return 100 * (runs[one, condition, level] - runs[other, condition, level])["survival"]


def _show_solutions(runs: Runs, report: Report) -> None:
    gains = {
        (name, *condition): frame.assign(
            survival_gain_points=_lead(runs, name, PLAINEST, *condition)
        )
        for (name, *condition), frame in runs.items()
    }
    table = summarise(gains, "solution", "condition", "level")
    is_plain = table["condition"].isin(["ample", "scarce"])
    plain, varied = table[is_plain].drop(columns="level"), table[~is_plain]
    report.table("performance", "Simulated, with the gain over response coverage.", plain)
    figure = plots.dots(plain, "solution", "survival_gain_points", "mean_response", by="condition")
    report.figure("performance", "With ample and with scarce vehicles.", figure)
    varied = varied.assign(condition=varied["condition"].str.replace("_", " "))
    figure = plots.curves(varied, "level", "survival", by="solution", panels="condition")
    report.figure("uncertainty", "Scarce vehicles, under moved demand and travel error.", figure)
    report.table("uncertainty", "The same runs.", varied)


def _judge_solutions(runs: Runs, report: Report) -> None:
    def slower(one: tuple[str, str], other: tuple[str, str]) -> pd.Series:
        return (runs[*one, 0.0] - runs[*other, 0.0])["mean_response"]

    by_period = ((BEST, STATIC_SURVIVAL), (ROBUST, STATIC))
    by_survival = ((BEST, ROBUST), (STATIC_SURVIVAL, STATIC))
    lost = {
        error: least(
            100 * (runs[x, "scarce", 0.0] - runs[x, error, 1.0])["survival"] for x in SOLUTIONS
        )
        for error in ("travel_noise", "traffic_error")
    }
    report.remarks.append(
        "If the error misleads the dispatcher and leaves the drives alone, an error of 1 costs "
        f"every solution at least {lost['traffic_error'].mean:.2f} points of survival."
    )
    report.judge(
        periods_faster=least(slower((b, "ample"), (a, "ample")) for a, b in by_period),
        robust_survival_best=least(_lead(runs, BEST, x, "ample") for x in SOLUTIONS if x != BEST),
        scarcity_slows=least(slower((name, "scarce"), (name, "ample")) for name in SOLUTIONS),
        survival_when_scarce=least(_lead(runs, a, b, "scarce") for a, b in by_survival),
        robust_when_moved=least(
            _lead(runs, a, b, "location_change", level)
            for (a, b), level in product(by_period, LEVELS[:-1])
        ),
        noise_keeps_lead=average(
            _lead(runs, BEST, PLAINEST, "travel_noise", 1.0) - _lead(runs, BEST, PLAINEST, "scarce")
        ),
        noise_hurts=lost["travel_noise"],
    )
