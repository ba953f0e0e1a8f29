"""Demand models, and stations planned with and without road crashes (Amorim, chapter 3)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planning import DemandFit, Location, fit_demand, locate
from simulator import Estimate, InputError, Region
from studies.reproductions.kit import cities, plots, regions
from studies.reproductions.kit.intervals import UNKNOWN, exact, outright
from studies.reproductions.kit.lab import ExperimentSettings, Lab
from studies.reproductions.kit.report import Report

_HOURS_A_YEAR = 365 * 24
ABOUT_DEMAND = ("clustered", "population", "elderly", "roads", "hotspots")


class RoadSafetySettings(ExperimentSettings):
    """Two call types, which by default go by their names, and three covariates."""

    cardiac: str | None = None
    crash: str | None = None
    population: str = "residents_1000"
    elderly: str = "elderly_share"
    roads: str = "main_road_km"
    every_zone_a_station: bool = True


QUICK = {"every_zone_a_station": False}


def run(settings: RoadSafetySettings, lab: Lab, report: Report) -> None:
    region = lab.region(lambda: cities.porto(every_zone_a_station=settings.every_zone_a_station))
    cardiac = _call_type(region, "cardiac", settings.cardiac)
    crash = _call_type(region, "crash", settings.crash)
    if crash is None or crash == cardiac:
        raise InputError(
            f"{region.source}: this experiment plans for road crashes, but none of the call types "
            f"({', '.join(region.type_names)}) is theirs alone. Name it with --set crash=TYPE."
        )
    if cardiac is None:
        report.assume("No call type is cardiac arrest. Name one with --set cardiac=TYPE.")
    if region.history is not None and region.covariates:
        fit = fit_demand(region)
        _show_demand(fit, report)
        _judge_demand(fit, cardiac, crash, settings, report)
        region = fit.as_region()
    else:
        report.assume(
            "No demand model is fitted, as that takes a history and covariates of the zones. The "
            "scenarios use the region's own demand."
        )
        report.leave_untested(*ABOUT_DEMAND, because="There is no demand model.")
    if not lab.has_own_region:
        reason = "The stand-in's calls are drawn from the thesis's models, so this checks the fit."
        report.leave_untested(*ABOUT_DEMAND, because=reason)
    region = _with_peak_traffic(region, report)
    sites = len(regions.usable_stations(region, at_least=2))
    tightest = regions.reachable_limit(region, sites, 5, report)
    regions.show_stations_needed(region, tightest + np.arange(13), report)
    limit = regions.reachable_limit(region, sites - 1, 12, report)
    _scenarios(region, limit, [cardiac] if cardiac else [], crash, report)


def _with_peak_traffic(region: Region, report: Report) -> Region:
    """The thesis plans on the drives of the morning peak alone (3.5)."""
    peak = int(region.demand.sum(axis=(1, 2)).argmax())
    if len(region.matrices) > 1:
        report.assume(f"Drives are those of the busiest period, {region.periods[peak]}.")
    matrix = region.matrix_of_period[peak]
    return replace(region, matrix_of_period=np.full_like(region.matrix_of_period, matrix))


def _call_type(region: Region, word: str, given: str | None) -> str | None:
    if given is not None and given not in region.type_names:
        known = ", ".join(region.type_names)
        raise InputError(f"{word} = {given!r} is no call type of {region.source}. Use {known}.")
    return given or next((name for name in region.type_names if word in name.casefold()), None)


def _show_demand(fit: DemandFit, report: Report) -> None:
    models = {f"calls: {name}": model.coefficients for name, model in fit.models.items()}
    if fit.hotspots:
        models["hotspots"] = fit.hotspots.coefficients
    table = pd.concat(models, names=["model", None]).reset_index(level="model")
    table = table.rename(columns={"low": "estimate_low", "high": "estimate_high"})
    caption = "Negative binomial models of calls a year, and the logistic model of hotspots."
    report.table("demand", caption, table)
    zones = fit.by_zone.assign(measure="calls_a_year")
    figure = plots.agreement(zones, "observed", "fitted", panels="type", measure="measure")
    report.figure("demand", "Each zone's calls, fitted against observed.", figure)


def _judge_demand(
    fit: DemandFit, cardiac: str | None, crash: str, settings: RoadSafetySettings, report: Report
) -> None:
    def coefficient(claim: str, model: Any, setting: str) -> Estimate:
        term = getattr(settings, setting)
        if model is None or term not in model.coefficients["term"].to_numpy():
            report.leave_untested(
                claim,
                because=f"Its model or the covariate {term!r} is missing. Name the covariate with "
                f"--set {setting}=COLUMN.",
            )
            return UNKNOWN
        row = model.coefficients.set_index("term").loc[term]
        return Estimate(*row[["estimate", "low", "high"]].tolist())

    arrests = fit.models.get(cardiac or "")
    report.judge(
        clustered=outright(min(model.poisson_statistic for model in fit.models.values())),
        population=coefficient("population", arrests, "population"),
        elderly=coefficient("elderly", arrests, "elderly"),
        roads=coefficient("roads", fit.models.get(crash), "roads"),
        hotspots=coefficient("hotspots", fit.hotspots, "elderly"),
    )


def _scenarios(
    region: Region, limit: float, cardiac: list[str], crash: str, report: Report
) -> None:
    def solve(stations: int, fixed: Sequence[str] = (), **changes: Any) -> Location:
        groups = {"cardiac_types": cardiac, "crash_types": [crash], **changes}
        return locate(region, "dsdcm", stations=stations, fixed=fixed, max_response=limit, **groups)

    fewest = int(regions.stations_needed(region, limit))
    only_crashes = {name: float(name == crash) for name in region.type_names}
    starts = {"1": solve(fewest, crash_types=[], weights={crash: 1}), "2": solve(fewest)}
    fleets = {}
    for strategy, start in starts.items():
        fleets[f"{strategy}.0"] = counts = start.fleet.counts
        fleets[f"{strategy}.1"] = solve(fewest + 1, list(counts), weights=only_crashes).fleet.counts
        fleets[f"{strategy}.2"] = solve(fewest + 1, list(counts)).fleet.counts
    regions.warn_of_time_limits(starts)
    titled = {f"Scenario {name}": counts for name, counts in fleets.items()}
    report.figure("scenarios", "The six scenarios' stations.", plots.fleet_maps(region, titled))

    calls = _calls_a_year(region, cardiac, crash)
    served = pd.DataFrame(
        {name: dict(solve(len(sites), list(sites)).details) for name, sites in fleets.items()}
    )
    served = served.reindex(calls.index).fillna(0).mul(calls, axis=0).T
    served["total"] = served.sum(axis=1)
    table = served.rename_axis("scenario").reset_index()
    table.insert(1, "stations", [regions.spelt_out(counts) for counts in fleets.values()])
    caption = "Calls a year that meet their standard: 8 minutes, twice within 12, and 10 minutes."
    report.table("scenarios", caption, table)

    def change(part: str, before: str, after: str) -> Estimate:
        """In percent of all calls of that part."""
        whole = calls.sum() if part == "total" else calls[part]
        percent = 100 * (served[part][after] - served[part][before]) / whole if whole else np.nan
        all_covered = np.allclose(served[part][[before, after]], whole)
        return (exact if fleets[before] == fleets[after] or all_covered else outright)(percent)

    report.judge(
        crashes_gain=change("crash", "1.0", "2.0"),
        cardiac_pays=change("cardiac", "1.0", "2.0"),
        upgrade_helps_all=min(change("cardiac", f"{n}.0", f"{n}.1") for n in starts),
        small_difference=change("total", "1.0", "2.0"),
        start_is_no_limit=change("total", "1.2", "2.2"),
    )
    if fleets["1.0"] == fleets["2.0"]:
        report.leave_untested("start_is_no_limit", because="The two first plans are the same.")
    if not calls["cardiac"]:
        report.leave_untested("cardiac_pays", "upgrade_helps_all", because="There are no arrests.")


def _calls_a_year(region: Region, cardiac: list[str], crash: str) -> pd.Series:
    rates = _HOURS_A_YEAR * region.period_share @ region.demand.sum(axis=2)
    calls = pd.Series(0.0, ["cardiac", "crash", "priority"])
    for kind, rate in zip(region.call_types, rates, strict=True):
        if kind.name in cardiac or kind.name == crash:
            calls["crash" if kind.name == crash else "cardiac"] += rate
        elif kind.life_threatening:
            calls["priority"] += rate
    return calls
