"""Planning stations and vehicles together, against one after the other (Amorim, chapter 6)."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import Field, PositiveFloat
from scipy import stats

from planning import InfeasibleError, Location, locate
from simulator import Estimate, Region, Scenario, Simulation
from studies.reproductions.kit import cities, plots, regions
from studies.reproductions.kit.columns import style
from studies.reproductions.kit.intervals import average, least, summarise
from studies.reproductions.kit.lab import Count, ExperimentSettings, Lab, Runs, Several
from studies.reproductions.kit.learning import (
    OUTPUTS,
    THESIS_MODEL,
    UNCERTAINTY,
    FleetOracle,
    fleets_near,
)
from studies.reproductions.kit.report import Report
from surrogate import Observations, Space, Surrogate, cross_validate, fit

LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0)
BUDGETS = ((0, 0), (-1, 0), (-1, 1), (1, 0), (1, -1))  # more stations, and more vehicles
INTEGRATED, TWO_STAGE, SEARCHED = "integrated", "two-stage", " with local search"
_BUSY_MINUTES = 120
_POINTS_A_TASK = 25
_MOST_SEARCHED = 100_000
_MOST_BUSY = 2.0
_FULLEST = 0.95  # With less slack the program is a packing puzzle that may not end in time.


class IntegratedSettings(ExperimentSettings):
    vehicles: int | None = Field(None, ge=4, le=5_000)
    stations: Several | None = None
    points: int = Field(1098, ge=20, le=10_000)
    days: PositiveFloat = 15
    replications: Count = 20
    fresh_replications: Several = 200
    peak_load: float = Field(_FULLEST, gt=0, le=_FULLEST)
    gap: float = Field(0.001, ge=0, lt=1)


QUICK = {"points": 80, "replications": 2, "fresh_replications": 6, "peak_load": 0.6, "gap": 0.02}


def run(settings: IntegratedSettings, lab: Lab, report: Report) -> None:
    region = lab.region(partial(cities.porto, every_zone_a_station=False))
    regions.need_survival(region)
    region, sites = regions.uncapped(region, report), len(regions.usable_stations(region, 3))
    vehicles = max(lab.fleet_size(region, settings.vehicles, 14), 4)
    stations = min(settings.stations or math.ceil(vehicles / 2), sites - 1, vehicles - 2)
    per_station = max(3, math.ceil((vehicles + 1) / (stations - 1)))
    replay = lab.replays(region, settings.days)
    report.assume(
        f"The plan has {stations} stations and {vehicles} vehicles, at most {per_station} to a "
        f"station. The peak factor makes the busiest period fill {settings.peak_load:.0%} of them."
    )

    space = fleets_near(region, vehicles, per_station, (stations, min(stations + 3, sites)))
    oracle = FleetOracle(Simulation(region, days=settings.days, replay=replay), space)
    model = _train(oracle, settings, lab, report)

    busiest = region.demand.sum(axis=(1, 2)).max() * _BUSY_MINUTES / 60
    options = {
        "max_per_station": per_station,
        "max_response": regions.reachable_limit(region, stations - 1, 12, report),
        "busy_minutes": _BUSY_MINUTES,
        "peak_factor": settings.peak_load * vehicles / busiest,
        "gap": settings.gap,
    }
    budgets = [(stations + more, vehicles + extra) for more, extra in BUDGETS]
    fleets = _plan(region, budgets, options, settings.peak_load * vehicles, lab, report)
    fleets |= {name + SEARCHED: _search(model, counts) for name, counts in fleets.items()}

    scenarios = {
        (name, level): Scenario(fleet, {f"uncertainty.{key}": level for key in UNCERTAINTY})
        for (name, fleet), level in product(fleets.items(), LEVELS)
    }
    fresh = range(settings.replications, settings.replications + settings.fresh_replications)
    runs = lab.measure(
        region, scenarios, OUTPUTS, days=settings.days, replications=fresh, replay=replay
    )
    table = summarise(runs, "plan", "uncertainty")
    points = np.array([_point(space, scenarios[key].fleet, key[1]) for key in runs])
    table["predicted_survival_percent"] = 100 * model.mean(points, "survival")
    report.table("performance", "Fresh simulation, beside the metamodel's prediction.", table)
    _compare_plans(region, fleets, runs, report)
    _compare_budgets([_name(each, budgets) + SEARCHED for each in budgets], runs, report)


def _train(
    oracle: FleetOracle, settings: IntegratedSettings, lab: Lab, report: Report
) -> Surrogate:
    seed, points = lab.seed, oracle.space.sample(settings.points, np.random.default_rng(lab.seed))
    oracle.simulation.precompile({oracle.space.sites[0]: 1})
    parts = lab.map(
        "Simulating random fleets",
        lambda at: oracle.observe(points[at : at + _POINTS_A_TASK], seed, settings.replications),
        range(0, len(points), _POINTS_A_TASK),
    )
    values = {name: np.vstack([part.values[name] for part in parts.values()]) for name in OUTPUTS}
    model = fit(oracle.space, Observations(points, values, [seed] * len(points)), THESIS_MODEL)

    checks = {output: cross_validate(model, output) for output in OUTPUTS}
    held_out = pd.concat(
        pd.DataFrame({"simulated": check.observed, "predicted": check.predicted.mean}).assign(
            output=output, title=style(output).label
        )
        for output, check in checks.items()
    )
    figure = plots.agreement(held_out, "simulated", "predicted", panels="title", measure="output")
    caption = f"The metamodel of {len(oracle.space.columns)} inputs, in tenfold cross-validation."
    report.figure("validation", caption, figure)
    rows = [{"output": output, **check.measures()} for output, check in checks.items()]
    report.table("validation", "Its errors.", pd.DataFrame(rows))
    for output, check in checks.items():
        low, high = stats.pearsonr(check.observed, check.predicted.mean).confidence_interval()
        report.judge(**{f"predicts_{output}": Estimate(check.correlation, float(low), float(high))})
    return model


def _name(budget: tuple[int, int], budgets: list[tuple[int, int]]) -> str:
    return INTEGRATED if budget == budgets[0] else f"{budget[0]} stations, {budget[1]} vehicles"


def _plan(
    region: Region,
    budgets: list[tuple[int, int]],
    options: dict[str, Any],
    peak: float,
    lab: Lab,
    report: Report,
) -> dict[str, dict[str, int]]:
    sizes = {_name(each, budgets): {"stations": each[0], "vehicles": each[1]} for each in budgets}
    first = locate(region, "survival", stations=budgets[0][0], max_response=options["max_response"])
    programs = {name: options | size for name, size in sizes.items()}
    programs[TWO_STAGE] = programs[INTEGRATED] | {"fixed": list(first.fleet.counts)}
    solved = lab.map("Planning", lambda name: _solve(region, programs[name], peak), programs)
    regions.warn_of_time_limits(solved)
    rows = [
        (name, regions.spelt_out(found.fleet.counts), found.settings.max_busy, found.objective)
        for name, found in solved.items()
    ]
    table = pd.DataFrame(rows, columns=["plan", "fleet", "busy_fraction_allowed", "survival"])
    report.table("programs", "The integer programs' fleets, and the survival they expect.", table)
    return {name: found.fleet.counts for name, found in solved.items()}


def _solve(region: Region, options: dict[str, Any], peak: float) -> Location:
    """Like the thesis, allow a busy fraction a tenth higher until the program has a solution."""
    least_needed = peak / (_FULLEST * options["vehicles"])
    max_busy = max(1.0, math.ceil(round(10 * least_needed, 6)) / 10)
    while True:
        try:
            return locate(region, "stim", max_busy=max_busy, **options)
        except InfeasibleError:
            if (max_busy := round(max_busy + 0.1, 1)) > _MOST_BUSY:
                raise


def _point(space: Space, fleet: Any, level: float) -> list[float]:
    return [fleet.get(site, 0) for site in space.sites] + [level] * len(UNCERTAINTY)


def _search(model: Surrogate, counts: Mapping[str, int]) -> dict[str, int]:
    """The best prediction among all ways to place the same vehicles on the open stations."""
    space, sites = model.space, model.space.sites
    ways = Space(
        sites=sites,
        total=sum(counts.values()),
        capacity=[space.capacity[0] if site in counts else 0 for site in sites],
        parameters=dict.fromkeys(UNCERTAINTY, (0.5, 0.5)),
    )
    if ways.size <= _MOST_SEARCHED:
        points = ways.all_points()
    else:
        sample = ways.sample(_MOST_SEARCHED, np.random.default_rng(0))
        points = np.vstack([_point(space, counts, 0.5), sample])
    best = points[model.mean(points, "survival").argmax()]
    return {site: int(count) for site, count in zip(sites, best, strict=False) if count}


def _overall(runs: Runs, plan: str) -> pd.DataFrame:
    """Each replication's mean over the levels of uncertainty."""
    return pd.concat([runs[plan, level] for level in LEVELS]).groupby(level=0).mean()


def _survival_gain(runs: Runs, plan: str, other: str) -> pd.Series:
    return 100 * (_overall(runs, plan) - _overall(runs, other))["survival"]


def _against_first(runs: Runs, plans: list[str]) -> Figure:
    both = {}
    for plan, level in product(plans, LEVELS):
        change = runs[plan, level] - runs[plans[0], level]
        both[plan, level] = runs[plan, level].assign(
            survival_gain_points=100 * change["survival"],
            response_added_minutes=change["mean_response"],
        )
    columns = both[plans[0], 0.0].columns
    return plots.curves(summarise(both, "plan", "uncertainty"), "uncertainty", *columns, by="plan")


def _compare_plans(
    region: Region, fleets: dict[str, dict[str, int]], runs: Runs, report: Report
) -> None:
    plans = [plan + search for plan in (TWO_STAGE, INTEGRATED) for search in ("", SEARCHED)]
    figure = plots.fleet_maps(region, {plan: fleets[plan] for plan in plans})
    report.figure("fleets", "The two plans, with and without local search.", figure)
    caption = "As traffic error and location change grow together; below, against two-stage."
    report.figure("plans", caption, _against_first(runs, plans))
    lost = {plan: 100 * (runs[plan, 0.0] - runs[plan, 1.0])["survival"] for plan in plans}
    slower = _overall(runs, INTEGRATED) - _overall(runs, TWO_STAGE)
    report.judge(
        integrated_wins=average(_survival_gain(runs, INTEGRATED, TWO_STAGE)),
        integrated_slower=average(slower["mean_response"]),
        search_integrated=average(_survival_gain(runs, INTEGRATED + SEARCHED, INTEGRATED)),
        search_two_stage=average(_survival_gain(runs, TWO_STAGE + SEARCHED, TWO_STAGE)),
        uncertainty_hurts=least(lost.values()),
        integrated_steadier=average(lost[TWO_STAGE] - lost[INTEGRATED]),
    )


def _compare_budgets(plans: list[str], runs: Runs, report: Report) -> None:
    caption = "The five budgets; below, against the integrated plan."
    report.figure("budgets", caption, _against_first(runs, plans))
    base, fewer, fewer_but_vehicle, more, _ = plans
    report.judge(
        beats_fewer_stations=average(_survival_gain(runs, base, fewer)),
        beats_extra_vehicle=average(_survival_gain(runs, base, fewer_but_vehicle)),
        beats_more_stations=average(_survival_gain(runs, base, more)),
    )
