"""The one table of metrics. A new metric is a row of it, and all else follows from that row."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from simulator.engine.core.state import REDISPATCH, REEVALUATION
from simulator.errors import InputError, did_you_mean
from simulator.measures import call_sums as sums
from simulator.measures.breakdown import Breakdown, Ratio
from simulator.measures.groupings import GROUPINGS, OF_VEHICLES, OVERALL
from simulator.regions.fleet import Fleet
from simulator.regions.operating.pricing import crew_cost, has_prices, opening_cost
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import CallType
from simulator.week import DAYS_A_YEAR, HOUR

WORST_DISTRICT = "worst_district_late_fraction"
HOSPITAL_METRICS = ("mean_drive_to_hospital", "mean_time_at_hospital", "hospital_hours_per_week")
PERCENTILE = re.compile(r"p(\d+(?:\.\d+)?)_response")

_BASE = re.compile(rf"{PERCENTILE.pattern}(?=\.|$)|[^.]*")
_OF_PATIENTS = ("type", "period", "hour", "district", "hospital")


@dataclass(frozen=True)
class MetricDefinition:
    """A metric's `name`, its `label` and `unit` for people, and its `meaning` in the manual.

    A unit of "%" is a fraction that is shown as a percentage. More is better if it is `maximised`.
    """

    name: str
    label: str
    unit: str
    meaning: str
    compute: Callable[[Breakdown], Ratio]
    maximised: bool = False
    highest: float = math.inf  # It is 1 for a share.
    digits: str = ".2f"
    groupings: tuple[str, ...] = GROUPINGS
    is_share: bool = False  # of things that are counted, so that its interval is binomial
    is_exact: bool = False  # known without simulating
    percentile: float | None = None  # of response, as a share
    event: float = 1.0  # about what one event adds to the total: it sets an interval's least width
    needs: Callable[[Region], bool] = lambda region: True  # a rule, without which it is 0
    is_usual: Callable[[Region], bool] = lambda region: True  # measured without being asked for
    is_random: Callable[[Region, Fleet], bool] = lambda region, fleet: True
    life_threatening_only: bool = False
    served_only: bool = False  # Lost calls are left out.

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value that it can take."""
        return 0.0, 1.0 if self.is_share else self.highest

    def counts_any_of(self, call_types: Iterable[CallType]) -> bool:
        return not self.life_threatening_only or any(kind.life_threatening for kind in call_types)


def _of_sums(above: int, below: int) -> Callable[[Breakdown], Ratio]:
    return lambda by: (by.sums[above], by.sums[below])


def _cancelled(by: Breakdown) -> Ratio:
    return by.sums[sums.CANCELLED], by.sums[sums.CALLS] + by.sums[sums.CANCELLED]


def _worst_district(by: Breakdown) -> Ratio:
    late, calls = Breakdown(by.trace, by.region, "district").sums[[sums.LATE, sums.CALLS]]
    return (late / np.maximum(calls, 1)).max(initial=0), float(calls.any())


def _drive_to_hospital(by: Breakdown) -> Ratio:
    leaves = by.trace.ambulance_arrived + by.trace.stream.calls["on_scene"]
    return by.over_calls(by.trace.at_hospital - leaves)


def _time_at_hospital(by: Breakdown) -> Ratio:
    return by.over_calls(by.trace.outcomes["finished"] - by.trace.at_hospital)


def _missed_breaks(by: Breakdown) -> Ratio:
    missed = by.over_vehicles(by.trace.vehicles["breaks_missed"])
    return missed, missed + by.over_vehicles(by.trace.vehicles["breaks_taken"])


def _cost(by: Breakdown) -> Ratio:
    """A station's opening cost belongs to no class."""
    crews = by.trace.line_up
    costs = by.over_vehicles(np.array([crew_cost(crew, by.region) for crew in crews]))
    if by.grouping == OVERALL:
        costs += opening_cost(Fleet(crews), by.region)
    return costs, 1.0


def _redispatches(region: Region, fleet: Fleet) -> bool:
    operations = region.settings.operations
    allowed = operations.redispatch or operations.dispatch == "penalty"
    return allowed and len(region.settings.priorities) > 1


def _relocates(region: Region, fleet: Fleet) -> bool:
    return region.settings.operations.redeployment != "home"


def has_hospital_rules(region: Region) -> bool:
    return bool(region.settings.hospitals) or region.shares_in_use is not None


def has_cancellations(region: Region) -> bool:
    return any(kind.cancel_probability for kind in region.call_types)


def _has_breaks(region: Region) -> bool:
    return region.settings.breaks.length > 0


@cache
def _percentile(number: str) -> MetricDefinition:
    endings = {} if number[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}
    level = float(number) / 100
    return MetricDefinition(
        f"p{number}_response",
        f"{number}{endings.get(number[-1], 'th')}-percentile response",
        "min",
        f"The response time within which {number}% of the served calls are reached.",
        lambda by: by.percentiles(level),
        percentile=level,
        event=5,
        served_only=True,
    )


_Row = MetricDefinition
# fmt: off
_ROWS = (
    _Row("mean_response", "Mean response", "min",
         "The time from a call until the first vehicle arrives, over the calls that were served.",
         _of_sums(sums.RESPONSE, sums.SERVED), event=5, served_only=True),
    _percentile("90"),
    _Row("late_fraction", "Late calls", "%",
         "Calls whose response exceeds their type's target. A lost call is late.",
         _of_sums(sums.LATE, sums.CALLS), is_share=True),
    _Row("survival", "Survival", "%",
         "The mean of the survival curve over life-threatening calls. A lost call counts as 0.",
         _of_sums(sums.SURVIVAL, sums.AT_RISK), maximised=True, highest=1.0, event=0.1,
         life_threatening_only=True),
    _Row("utilisation", "Utilisation", "%",
         "The time from dispatch to finish, as a share of the time on duty.",
         Breakdown.utilisation, digits=".1f", event=60),
    _Row("queued_fraction", "Calls that wait", "%",
         "Calls that had to wait for an ambulance to come free.",
         _of_sums(sums.QUEUED, sums.CALLS), is_share=True,
         is_random=lambda region, fleet: region.settings.operations.when_busy != "lose"),
    _Row("lost_fraction", "Lost calls", "%",
         "Calls that found no ambulance free and were given up.",
         lambda by: (by.sums[sums.CALLS] - by.sums[sums.SERVED], by.sums[sums.CALLS]),
         is_share=True,
         is_random=lambda region, fleet: region.settings.operations.when_busy == "lose"),
    _Row("redispatches_per_day", "Redispatches a day", "",
         "Crews that were sent on to a more urgent call while driving to another.",
         lambda by: (by.recalls(REDISPATCH), by.days), groupings=(), is_random=_redispatches),
    _Row("reevaluations_per_day", "Reevaluations a day", "",
         "Crews that were stood down because a nearer one came free.",
         lambda by: (by.recalls(REEVALUATION), by.days), groupings=(),
         is_random=lambda region, fleet: region.settings.operations.reevaluation),
    _Row("relocations_per_day", "Relocations a day", "",
         "Drives to another station than the vehicle's last.",
         lambda by: (float(by.trace.tally["relocations"]), by.days), digits=".1f", groupings=(),
         is_random=_relocates),
    _Row("relocation_minutes_per_day", "Relocation driving a day", "min",
         "The time that is driven on relocations.",
         lambda by: (float(by.trace.tally["relocation_minutes"]), by.days), digits=".0f",
         groupings=(), event=10, is_random=_relocates),
    _Row("overtime_minutes_per_day", "Overtime a day", "min",
         "The time on calls after the end of a shift.",
         lambda by: (float(by.trace.tally["overtime_minutes"]), by.days), digits=".1f",
         groupings=(), event=30,
         is_random=lambda region, fleet: any(crew.has_roster for crew in fleet.crews)),
    _Row(WORST_DISTRICT, "Late calls in the worst district", "%",
         "The highest share of late calls in any district.",
         _worst_district, is_share=True, groupings=(),
         is_usual=lambda region: bool(region.districts)),
    _Row("mean_ambulance_response", "Mean ambulance response", "min",
         "The time until the vehicle arrives that finishes the call, where a call may get several.",
         lambda by: by.over_calls(by.trace.ambulance_arrived - by.trace.stream.calls["time"]),
         event=5, is_usual=lambda region: region.sends_several, served_only=True),
    _Row("dispatches_per_day", "Dispatches a day", "",
         "Vehicles that were sent, where a call may get several.",
         lambda by: (by.dispatches(), by.days), digits=".1f", groupings=OF_VEHICLES,
         is_usual=lambda region: region.sends_several),
    _Row("cancelled_fraction", "Cancelled calls", "%",
         "Calls that were cancelled. They keep vehicles busy, but count in no other metric.",
         _cancelled, is_share=True, groupings=("type",), needs=has_cancellations),
    _Row("mean_drive_to_hospital", "Mean drive to hospital", "min",
         "The drive from the scene to hospital, for each patient.",
         _drive_to_hospital, groupings=_OF_PATIENTS, event=5, is_usual=has_hospital_rules),
    _Row("mean_time_at_hospital", "Mean time at hospital", "min",
         "The wait for a bay and the handover, for each patient.",
         _time_at_hospital, digits=".1f", groupings=_OF_PATIENTS, event=10,
         is_usual=has_hospital_rules),
    _Row("hospital_hours_per_week", "Hours at hospitals a week", "",
         "The hours that crews spend at hospitals.",
         lambda by: (_time_at_hospital(by)[0] / HOUR, by.weeks), digits=".1f",
         groupings=_OF_PATIENTS, event=0.5, is_usual=has_hospital_rules),
    _Row("bay_wait_hours_per_week", "Hours queueing for a bay a week", "",
         "The hours that crews queue outside hospitals.",
         lambda by: (by.over_calls(by.trace.bay_wait)[0] / HOUR, by.weeks), digits=".1f",
         groupings=_OF_PATIENTS, event=0.2,
         needs=lambda region: any(rules.bays for rules in region.hospital_rules)),
    _Row("diverted_fraction", "Patients diverted", "%",
         "Patients whom a hospital sent on to another. They count at the one that sent them.",
         Breakdown.diverted, is_share=True, groupings=_OF_PATIENTS,
         needs=lambda region: region.has_diversion),
    _Row("missed_break_fraction", "Breaks missed", "%",
         "Breaks that were not taken in full.",
         _missed_breaks, is_share=True, groupings=OF_VEHICLES, needs=_has_breaks),
    _Row("missed_breaks_per_week", "Breaks missed a week", "",
         "The number of breaks that were not taken in full.",
         lambda by: (_missed_breaks(by)[0], by.weeks), digits=".1f", groupings=OF_VEHICLES,
         needs=_has_breaks),
    _Row("interrupted_breaks_per_week", "Breaks interrupted a week", "",
         "The times that a crew was sent to a call from its break.",
         lambda by: (by.over_vehicles(by.trace.vehicles["breaks_interrupted"]), by.weeks),
         digits=".1f", groupings=OF_VEHICLES, needs=_has_breaks),
    _Row("vehicle_hours_per_week", "Vehicle-hours a week", "",
         "The hours in the roster of the service's own crews, without overtime.",
         lambda by: (by.over_vehicles(by.hours_a_week), 1.0), digits=",.0f", groupings=("class",),
         is_exact=True),
    _Row("cost_per_week", "Cost a week", "",
         "The price of those hours, and of the stations in use.",
         _cost, digits=",.0f", groupings=("class",), is_exact=True,
         is_usual=has_prices),
    _Row("calls_per_year", "Calls a year", "",
         "The number of calls. It is measured only when it is asked for.",
         lambda by: (by.sums[sums.CALLS], by.days / DAYS_A_YEAR), digits=",.0f",
         is_usual=lambda region: False),
    _Row("late_calls_per_year", "Late calls a year", "",
         "The number of late calls. It is measured only when it is asked for.",
         lambda by: (by.sums[sums.LATE], by.days / DAYS_A_YEAR), digits=",.0f",
         is_usual=lambda region: False),
)
# fmt: on
METRICS = {row.name: row for row in _ROWS}


def base_of(name: str) -> str:
    """A name without its group. That of a percentile may hold a point: `p99.9_response`."""
    found = _BASE.match(name)
    return found[0] if found else name


def metric_definition(name: str) -> MetricDefinition:
    """A metric's label, unit, direction, bounds and meaning. An unknown one is an `InputError`.

    `name` may have a group, as in `late_fraction.district.North`.
    """
    base = base_of(name)
    if found := PERCENTILE.fullmatch(base):
        return _percentile(found[1])
    if base not in METRICS:
        raise InputError(f"There is no metric {name!r}. {did_you_mean(base, METRICS)}")
    return METRICS[base]


def is_metric(name: str) -> bool:
    """Another oracle's outputs may have any name."""
    return base_of(name) in METRICS or bool(PERCENTILE.fullmatch(base_of(name)))


def is_maximised(name: str) -> bool:
    return is_metric(name) and metric_definition(name).maximised
