"""Observed against simulated: response times, and the number of busy vehicles."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats, Ints, known
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.regions.time_covered import Coverage, minute_of_week, under_way
from simulator.week import HOUR, WEEK
from studies.importing.fitting.calibration import simulate_calls
from studies.importing.fitting.call_types import ENOUGH_CALLS
from studies.importing.reading.log import Jobs

TOLERANCE = 0.10
_ENOUGH_OF_A_TYPE = 300  # with fewer calls, chance alone would often exceed the tolerance
_LABELS = {
    "mean_response": "mean response",
    "p90_response": "90th-percentile response",
    "busy_vehicles": "mean number of busy vehicles",
}


@dataclass(frozen=True)
class Check:
    """One figure, for all calls or for one type."""

    metric: str
    call_type: str | None
    observed: float
    simulated: float

    @property
    def name(self) -> str:
        return self.metric if self.call_type is None else f"{self.metric}.{self.call_type}"

    @property
    def label(self) -> str:
        return _LABELS[self.metric] + (f", type {self.call_type}" if self.call_type else "")

    @property
    def difference(self) -> float:
        return self.simulated / self.observed - 1

    @property
    def agrees(self) -> bool:
        return abs(self.difference) <= TOLERANCE


@dataclass(frozen=True)
class Service:
    """What a service did, in the log or in the simulator."""

    response: Floats  # NaN where unknown
    kind: Ints
    busy_by_hour: Floats | None  # (168,), NaN for hours that are not covered
    busy: float | None


@dataclass(frozen=True)
class Comparison:
    observed: Service
    simulated: Service
    checks: list[Check]


def observe(response: Floats, kind: Ints, time: Floats, jobs: Jobs | None) -> Service:
    if jobs is None or not len(jobs.start):
        return Service(response, kind, None, None)
    instants = Coverage.of(time).instants()
    busy = under_way(jobs.start, jobs.end, instants)
    hour, hours = minute_of_week(instants) // HOUR, WEEK // HOUR
    counted = np.bincount(hour, minlength=hours)
    by_hour = np.bincount(hour, busy, hours) / np.where(counted, counted, np.nan)
    return Service(response, kind, by_hour, float(busy.mean()))


def compare(region: Region, fleet: Fleet, observed: Service) -> Comparison:
    """The simulation draws its own calls, on other random numbers than the calibration did."""
    calls = simulate_calls(region, fleet, seed=2)
    time, response, start, end = (
        calls[name].to_numpy() for name in ("time", "response", "dispatched", "finished")
    )
    simulated = observe(response, calls["kind"].to_numpy(), time, Jobs(start, end, None, None))
    checks = _response_checks(None, observed.response, simulated.response)
    if observed.busy and simulated.busy:
        checks.append(Check("busy_vehicles", None, observed.busy, simulated.busy))
    if len(region.call_types) > 1:
        for index, name in enumerate(region.type_names):
            own = (side.response[side.kind == index] for side in (observed, simulated))
            checks += _response_checks(name, *own)
    return Comparison(observed, simulated, checks)


def _response_checks(call_type: str | None, observed: Floats, simulated: Floats) -> list[Check]:
    sides = known(observed), known(simulated)
    if min(map(len, sides)) < (_ENOUGH_OF_A_TYPE if call_type else ENOUGH_CALLS) or not np.quantile(
        sides[0], 0.9
    ):
        return []
    return [
        Check("mean_response", call_type, *(float(side.mean()) for side in sides)),
        Check("p90_response", call_type, *(float(np.quantile(side, 0.9)) for side in sides)),
    ]
