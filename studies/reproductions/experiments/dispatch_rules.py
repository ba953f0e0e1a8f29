"""Four rules for which vehicle to send, under light and heavy load (Amorim, chapter 7)."""

import warnings
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from simulator import InputWarning, Region, Scenario, simulate
from studies.reproductions.kit import cities, plots, regions
from studies.reproductions.kit.call_logs import LIMIT, by_replication, call_log
from studies.reproductions.kit.intervals import average, greatest, largest_change, least, summarise
from studies.reproductions.kit.lab import Count, ExperimentSettings, Lab, Runs, Several
from studies.reproductions.kit.report import Report

STATIC, CLOSEST, RANDOM, SURVIVAL = RULES = ("closest-static", "closest", "random", "survival")
FLEETS = ("vehicles_a_station", "rule")
RESPONSE = "at_risk_response_minutes"
_HOURS, _SURGE_HOURS, _HOURS_A_STEP = 96, range(36, 48), 6  # from Monday; Tuesday noon to midnight
_SHARE_DELAYED = 0.01  # from which a month counts as having delays


class DispatchRulesSettings(ExperimentSettings):
    per_station: Count = 1
    days: PositiveFloat = 29
    replications: Several = 12
    surge: float = Field(3.0, gt=1)
    surges: Several = 20
    loads: tuple[PositiveFloat, ...] = (0.75, 1.25, 1.5, 1.75)


QUICK = {"days": 1, "replications": 3, "surges": 2, "loads": (1.75,)}

Scenarios = Mapping[tuple[int, str], Scenario]


def run(settings: DispatchRulesSettings, lab: Lab, report: Report) -> None:
    region = regions.uncapped(lab.region(cities.san_francisco), report)
    regions.need_both_kinds(region)
    scarce, ample = sizes = (settings.per_station, 2 * settings.per_station)
    scenarios = {
        (size, rule): Scenario(
            dict.fromkeys(regions.usable_stations(region), size),
            {"operations.dispatch": rule}
            | ({"operations.max_response": LIMIT} if rule in (RANDOM, SURVIVAL) else {}),
        )
        for size, rule in product(sizes, RULES)
    }
    seed, size = lab.seed, settings.model_dump(include={"days", "replications"})

    def month(key: Any) -> pd.DataFrame:
        load, scenario = key[0], scenarios[key[1:]]
        log_of = _overloaded_log if load > 1 else call_log
        return by_replication(log_of(_scaled(region, load), scenario, seed=seed, **size))

    loads = sorted({1.0, *settings.loads})
    months = lab.map("Simulating months", month, product(loads, sizes, RULES))
    usual = {key: months[1.0, *key] for key in scenarios}
    _report_usual(usual, scarce, ample, report)
    _report_months(months, loads, ample, report)
    delayed = (
        x for x in loads if _has_delays(_scaled(region, x), scenarios[scarce, CLOSEST], seed, size)
    )
    _judge_delays(months, next(delayed, None), scarce, report)
    if region.history is not None and region.settings.uncertainty.demand_scale == 1:
        replays = lab.map(
            "Replaying the log",
            lambda key: by_replication(
                call_log(region, scenarios[key], seed=seed, replay=True, **size)
            ),
            scenarios,
        )
        caption = "The log's own calls, replayed. The intervals hold for these calls only."
        report.table("log", caption, summarise(replays, *FLEETS))
        report.table("log-gains", "The same against closest-static.", _gains(replays))

    seeds = np.random.SeedSequence(seed).generate_state(settings.surges).tolist()
    surges = lab.map("Simulating surges", lambda n: _surge(region, scenarios, settings, n), seeds)
    _report_surges(pd.concat(surges.values(), axis=1), scarce, ample, report)


def _scaled(region: Region, load: float) -> Region:
    scale = load * region.settings.uncertainty.demand_scale
    return region.with_settings({"uncertainty.demand_scale": scale})


def _overloaded_log(region: Region, scenario: Scenario, **size: Any) -> pd.DataFrame:
    """For a run that overloads the fleet by design, where advice to add vehicles is noise."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return call_log(region, scenario, **size)


def _has_delays(region: Region, scenario: Scenario, seed: int, size: dict[str, Any]) -> bool:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        result = simulate(region, Scenario(scenario.fleet), seed=seed, replay=False, **size)
    return result.metrics["queued_fraction"].mean >= _SHARE_DELAYED


def _lead(runs: Runs, size: int, rule: str, others: Any, metric: str) -> list[pd.Series]:
    scale = 100 if metric == "survival" else 1
    return [scale * (runs[size, rule] - runs[size, x])[metric] for x in others if x != rule]


def _gains(runs: Runs) -> pd.DataFrame:
    gains = {
        (size, rule): pd.DataFrame(
            {
                "survival_gain_points": 100 * (change := frame - runs[size, STATIC])["survival"],
                "mean_response_added_minutes": change["mean_response"],
            }
        )
        for (size, rule), frame in runs.items()
        if rule != STATIC
    }
    return summarise(gains, *FLEETS)


def _report_usual(runs: Runs, scarce: int, ample: int, report: Report) -> None:
    report.table("rules", "One month at the usual load.", summarise(runs, *FLEETS))
    gains, columns = _gains(runs), ("survival_gain_points", "mean_response_added_minutes")
    figure = plots.dots(gains, "rule", *columns, by=FLEETS[0])
    report.figure("gains", "Each rule against closest-static, on the same calls.", figure)
    report.table("gains", "The same gains.", gains)
    # Where traffic changes no choice, closest-static is closest under another name.
    rivals = RULES if "uneven traffic" in report.traits else (RANDOM, SURVIVAL)

    def in_both(rule: str, others: Any, metric: str) -> list[pd.Series]:
        return [x for size in (scarce, ample) for x in _lead(runs, size, rule, others, metric)]

    report.judge(
        traffic_information=least(in_both(CLOSEST, [STATIC], "survival")),
        doubling=least(100 * (runs[ample, x] - runs[scarce, x])["survival"] for x in RULES),
        closest_fastest=greatest(in_both(CLOSEST, rivals, "mean_response")),
        random_beats_closest=least(in_both(RANDOM, [CLOSEST], "survival")),
        random_best_when_scarce=least(_lead(runs, scarce, RANDOM, RULES, "survival")),
        most_in_time=least(_lead(runs, ample, SURVIVAL, RULES, "at_risk_in_8_min_percent")),
    )


def _report_months(runs: Runs, loads: list[float], ample: int, report: Report) -> None:
    saved = {
        key: frame.assign(at_risk_time_saved_minutes=(runs[*key[:2], STATIC] - frame)[RESPONSE])
        for key, frame in runs.items()
    }
    table = summarise(saved, "demand_factor", *FLEETS)
    columns = ("at_risk_time_saved_minutes", "survival")
    figure = plots.curves(table, "demand_factor", *columns, by="rule", panels=FLEETS[0])
    report.figure(
        "months", "Months of differing load. Time saved is against closest-static.", figure
    )
    report.table("months", "The same months.", table)
    report.judge(
        survival_rule_when_ample=greatest(
            (runs[load, ample, SURVIVAL] - runs[load, ample, rule])[RESPONSE]
            for load, rule in product(loads, (STATIC, CLOSEST, RANDOM))
        ),
    )


def _judge_delays(runs: Runs, load: float | None, scarce: int, report: Report) -> None:
    if load is None:
        reason = f"In every month, under {_SHARE_DELAYED:.0%} of the calls wait for a vehicle."
        report.leave_untested("survival_rule_when_loaded", because=reason)
        return
    report.assume(f"The lightest month with delays has {load:g} times the usual calls.")
    change = runs[load, scarce, SURVIVAL] - runs[load, scarce, CLOSEST]
    report.judge(survival_rule_when_loaded=average(change[RESPONSE]))


def _surge(
    region: Region, scenarios: Scenarios, settings: DispatchRulesSettings, seed: int
) -> pd.Series:
    """The response to life-threatening calls in each step of four days with one surge."""
    # Only the calls of this run are used.
    plenty = Scenario(dict.fromkeys(regions.usable_stations(region)[:1], 1000))
    busy = _scaled(region, settings.surge)
    calls = _overloaded_log(busy, plenty, days=_HOURS / 24, replications=1, seed=seed)
    is_usual = np.random.default_rng(seed).random(len(calls)) < 1 / settings.surge
    calls = calls[is_usual | (calls["time"] // 60).isin(_SURGE_HOURS)]
    responses = {}
    with TemporaryDirectory() as folder:
        path = Path(folder, "calls.csv")
        calls[["time", "zone", "type"]].to_csv(path, index=False)
        unscaled = region.with_settings({"uncertainty.demand_scale": 1.0})
        for key, scenario in scenarios.items():
            log = _overloaded_log(unscaled, scenario, replications=1, seed=seed, replay=path)
            hour = log["time"] // (60 * _HOURS_A_STEP) * _HOURS_A_STEP
            by_step = log["response"].where(log["at_risk"]).groupby(hour).mean()
            responses[key] = by_step.reindex(range(0, _HOURS, _HOURS_A_STEP))
    joined: pd.Series[float] = pd.concat(responses)
    return joined


def _report_surges(responses: pd.DataFrame, scarce: int, ample: int, report: Report) -> None:
    steps = {key: row.to_frame(RESPONSE) for key, row in responses.iterrows()}
    table = summarise(steps, *FLEETS, "hours_from_start")
    figure = plots.curves(table, "hours_from_start", RESPONSE, by="rule", panels=FLEETS[0])
    caption = "A surge from hour 36 to 48. Each point is the mean of the next six hours."
    report.figure("surge", caption, figure)
    report.table("surge", "The response around the surge.", table)

    def against_monday(size: int, rule: str, day: int) -> pd.Series:
        """The hours of the surge, on a later day."""
        monday = np.array(_SURGE_HOURS[::_HOURS_A_STEP]) - 24
        before, then = (responses.loc[[(size, rule, h + 24 * n) for h in monday]] for n in (0, day))
        added: pd.Series = then.mean() - before.mean()
        return added

    report.judge(
        surge_degrades=least(against_monday(scarce, rule, 1) for rule in RULES),
        recovery=largest_change(against_monday(ample, rule, 2) for rule in RULES),
    )
