"""Learning how dispatchers choose, and two ways to improve on it (Theeuwes et al.)."""

import warnings
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from planning import DispatchFit, fit_dispatch
from simulator import Crew, Estimate, Fleet, InputError, InputWarning, Region, Scenario, simulate
from studies.presentation.dispatch_tree import draw_tree
from studies.reproductions.kit import plots, regions, stand_ins
from studies.reproductions.kit.intervals import average, is_tie, ratio, summarise, with_interval
from studies.reproductions.kit.lab import Count, ExperimentSettings, Lab, Runs, Several
from studies.reproductions.kit.report import Report

POLICIES = {
    "base": {},
    "redispatch": {"operations.redispatch": True},
    "reevaluation": {"operations.reevaluation": True},
    "both": {"operations.redispatch": True, "operations.reevaluation": True},
}
EXTRA = "base, 7 more shifts a week"
DIVERSIONS = ("redispatches_per_day", "reevaluations_per_day")
_SHIFT_HOURS = 8


class RedispatchSettings(ExperimentSettings):
    vehicles: Count | None = None
    decisions: int = Field(4506, ge=100, le=1_000_000)
    logs: Several = 8
    judgement_minutes: NonNegativeFloat = 1.5
    days: PositiveFloat = 365
    replications: Several = 60
    placing_replications: Count = 8


QUICK = {"decisions": 600, "logs": 2, "days": 60, "replications": 8, "placing_replications": 1}


def run(settings: RedispatchSettings, lab: Lab, report: Report) -> None:
    region = lab.region(stand_ins.brabant)
    top, second = _two_urgencies(region)
    fleet = lab.fleet(region, settings.vehicles, 12)
    if not region.settings.operations.dispatch_en_route:
        report.assume("Vehicles on the road take calls, as the paper's policies need that.")
    region = regions.uncapped(region, report).with_settings(
        {"operations.dispatch_en_route": True, "operations.dispatch": "penalty"}
    )
    if fleet.is_plain:
        report.assume("Each vehicle works three 8-hour shifts, which change at staggered hours.")
        homes = [station for station, count in fleet.counts.items() for _ in range(count)]
        starts = product(enumerate(homes), range(0, 24, _SHIFT_HOURS))
        fleet = Fleet(_shift(home, hour + n % _SHIFT_HOURS) for (n, home), hour in starts)

    seeds = np.random.SeedSequence(lab.seed).generate_state(settings.logs).tolist()
    fits = list(lab.map("Fitting", partial(_learn, region, fleet, settings), seeds).values())
    _report_fits(fits, report)

    region = region.with_settings(fits[0].overrides)
    late = [f"late_fraction.{name}" for name in (top, second)]
    scenarios = {name: Scenario(fleet, changes) for name, changes in POLICIES.items()}
    scenarios[EXTRA] = _best_extra_shift(region, fleet, late[0], settings, lab)
    metrics = [*late, f"mean_response.{top}", f"mean_response.{second}", *DIVERSIONS]
    runs = lab.measure(
        region, scenarios, metrics, days=settings.days, replications=settings.replications
    )
    report.assume(f"The paper's A1 is the call type {top} here, and its A2 is {second}.")
    _report_policies(runs, late, report)


def _two_urgencies(region: Region) -> list[str]:
    """The commonest call type of each of the two highest priorities."""
    rates = region.demand.sum(axis=(0, 2))
    rarest_first = [region.call_types[index] for index in np.argsort(rates) if rates[index] > 0]
    commonest = {kind.priority: kind.name for kind in rarest_first}
    if len(commonest) < 2:
        raise InputError(
            f"{region.source}: redispatch takes a vehicle from a less urgent call, but all calls "
            "have one priority. Add a call type with priority = 2."
        )
    return [commonest[priority] for priority in sorted(commonest)[:2]]


def _shift(station: str, hour: int) -> Crew:
    return Crew(station, start=f"{hour:02}:00", end=f"{(hour + _SHIFT_HOURS) % 24:02}:00")


def _learn(region: Region, fleet: Fleet, settings: RedispatchSettings, seed: int) -> DispatchFit:
    """Fit a synthetic dispatcher, who has the paper's penalties but misjudges drives."""
    stations = regions.usable_stations(region)
    visitors = [
        replace(_shift(station, hour), service=service)
        for station, service in ((stations[0], "neighbour"), (stations[-1], "other"))
        for hour in range(0, 24, _SHIFT_HOURS)
    ]
    log = simulate(
        region,
        Fleet([*fleet.crews, *visitors]),
        days=settings.decisions / (24 * region.calls_per_hour),
        replications=1,
        seed=seed,
        replay=False,
        keep_proposals=True,
    ).proposals
    assert log is not None
    # Vehicles at one place are misjudged alike.
    place = log.groupby(["proposal", "minutes"]).ngroup()
    misjudged = np.random.default_rng(seed).normal(0, settings.judgement_minutes, len(log))[place]
    felt = log["minutes"] + misjudged + _penalties(log, region)
    shown = log.assign(chosen=log.index.isin(felt.groupby(log["proposal"]).idxmin()).astype(int))
    with warnings.catch_warnings():
        # Its advice on weak evidence is about one log. Here the interval over logs shows that.
        warnings.simplefilter("ignore", InputWarning)
        return fit_dispatch(shown, seed=seed)


def _penalties(log: pd.DataFrame, region: Region) -> pd.Series:
    minutes = region.settings.operations.penalties
    applies = {
        "handing_over": log["status"] == "handing_over",
        "less_urgent_call": log["status"] == "less_urgent_call",
        "neighbouring_service": log["service"] == "neighbour",
        "other_service": log["service"] == "other",
        "shift_ending": log["shift_left"] <= minutes.shift_ending_within,
    }
    added = {name: getattr(minutes, name) * flag for name, flag in applies.items()}
    return pd.DataFrame(added).sum(axis=1)


def _report_fits(fits: list[DispatchFit], report: Report) -> None:
    def by_row(frames: list[pd.DataFrame]) -> Runs:
        joined = pd.concat(frames)
        return {name: joined.loc[[name]].reset_index(drop=True) for name in frames[0].index}

    scores = by_row([fit.scores for fit in fits])
    table = summarise(scores, "policy")
    figure = plots.dots(table, "policy", "weighted_f1", "mean_rank_distance")
    report.figure("scores", "How well each policy predicts held-out decisions.", figure)
    report.table("scores", "The same scores, over the logs.", table)
    penalties = by_row([fit.penalties[["minutes"]] for fit in fits])
    report.table("penalties", "The fitted penalties.", summarise(penalties, "penalty"))
    report.figure("tree", "The top of the first log's tree.", draw_tree(fits[0].tree, levels=3))

    def better(one: str, other: str) -> Estimate:
        return average((scores[one] - scores[other])["weighted_f1"])

    report.judge(
        tree_beats_closest_idle=better("tree", "closest-idle-own"),
        tree_beats_first_option=better("tree", "first-option"),
        penalties_beat_tree=better("penalties", "tree"),
    )
    report.leave_untested(
        "tree_beats_closest_idle",
        "tree_beats_first_option",
        "penalties_beat_tree",
        because="The dispatcher is synthetic and follows the penalties, so this checks the fit.",
    )


def _best_extra_shift(
    region: Region, fleet: Fleet, metric: str, settings: RedispatchSettings, lab: Lab
) -> Scenario:
    """One more shift each day, placed on replications that do not measure it."""
    scenarios = {
        (station, hour): Scenario(Fleet([*fleet.crews, _shift(station, hour)]))
        for station, hour in product(regions.usable_stations(region), (0, 8, 16))
    }
    placing = range(settings.replications, settings.replications + settings.placing_replications)
    runs = lab.measure(region, scenarios, [metric], days=settings.days, replications=placing)
    return scenarios[min(runs, key=lambda key: runs[key][metric].mean())]


def _report_policies(runs: Runs, late: list[str], report: Report) -> None:
    report.table("policies", "The learned policy and its enhancements.", summarise(runs, "policy"))
    top, second = columns = ("a1_on_time_gain_points", "a2_on_time_gain_points")
    gains = {
        name: 100 * (runs["base"] - frame)[late].set_axis(columns, axis=1)
        for name, frame in runs.items()
        if name != "base"
    }
    table = summarise(gains, "policy")
    shifts = {name: ratio(7 * frame[top], gains[EXTRA][top]) for name, frame in gains.items()}
    table[with_interval("worth_in_weekly_shifts")] = list(shifts.values())
    figure = plots.dots(table, "policy", top, second)
    report.figure("gains", "Calls on time, against the base on the same calls.", figure)
    report.table("gains", "The same gains, and the shifts that would give as much for A1.", table)
    report.judge(
        redispatch_helps_top=average(gains["redispatch"][top]),
        redispatch_hurts_second=average(gains["redispatch"][second]),
        reevaluation_helps_top=average(gains["reevaluation"][top]),
        reevaluation_helps_second=average(gains["reevaluation"][second]),
        gains_add_up=ratio(gains["both"][top], (gains["redispatch"] + gains["reevaluation"])[top]),
        worth_shifts=shifts["both"],
    )
    if is_tie(gains["redispatch"][top]) or is_tie(gains["reevaluation"][top]):
        report.leave_untested("gains_add_up", because="One of the two changes nothing here.")
