"""Observed against simulated, figure by figure, each beside what chance alone would give."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from simulator.arrays import Floats
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.regions.time_covered import Coverage
from studies.importing.checking.service import Figure, Service, Topic, figures, service
from studies.importing.fitting.call_types import ENOUGH_CALLS
from studies.importing.fitting.simulated import Simulated, simulate_calls, weeks_for

_WORLDS, _REPEATS = 8, 4
_CALLS_A_REPLICATION = 1_000, 10_000
_LARGE_WEEK = 25_000  # calls; such a region gets fewer replications
# A figure is off if chance does not explain its difference, and that is large enough to matter.
_SDS, _OF_A_SHARE, _OF_A_MEAN = 3.0, 0.02, 0.05
_UNLIKELY = 0.005


@dataclass(frozen=True)
class Check:
    figure: Figure
    calls: int  # of the log, that it rests on
    observed: float
    simulated: float
    error: float  # the sd of `observed`, were the model right
    doubt: float  # that of the difference, as the fit rests on a sample too

    @property
    def difference(self) -> float:
        return self.simulated / self.observed - 1 if self.observed else np.nan

    @property
    def score(self) -> float:
        return (self.simulated - self.observed) / self.doubt

    @property
    def matters(self) -> bool:
        least = _OF_A_SHARE if self.figure.is_share else _OF_A_MEAN * self.observed
        return abs(self.simulated - self.observed) > least


@dataclass(frozen=True)
class LogComparison:
    observed: Service
    simulated: Service
    checks: list[Check]
    without_arrival: int  # calls, which no response counts
    is_held_out: bool

    def on(self, topic: Topic) -> list[Check]:
        return [check for check in self.checks if check.figure.topic == topic]

    def chi_square(self, topic: Topic) -> tuple[float, int]:
        """Against the log's sampling error, with its degrees of freedom."""
        checks = self.on(topic)
        return sum(((c.simulated - c.observed) / c.error) ** 2 for c in checks), len(checks)

    @property
    def off(self) -> list[Check]:
        """The figures that the model gets wrong: alone, or as the worst of a poor set."""
        found = [c for c in self.checks if c.matters and abs(c.score) > _SDS]
        for checks in filter(None, (self.on("district"), self.on("hour"))):
            if chdtrc(len(checks), sum(c.score**2 for c in checks)) < _UNLIKELY:
                found += [c for c in checks if c.matters and 2 < abs(c.score) <= _SDS]
        return found


def compare(
    region: Region, fleet: Fleet, observed: Service, time: Floats, fitted: int | None
) -> LogComparison:
    """`time` has every checked call. `fitted` counts the others, if these were held out.

    The simulation draws its own calls, on other random numbers than the fit did.
    """
    weeks = weeks_for(region, np.clip(len(time), *_CALLS_A_REPLICATION))
    is_large = region.calls_per_hour * 168 > _LARGE_WEEK
    worlds, repeats = (_WORLDS // 2, _REPEATS // 2) if is_large else (_WORLDS, _REPEATS)
    replications = simulate_calls(
        region, fleet, weeks, seed=2, replications=worlds * repeats, worlds=worlds
    )
    services = [_as_logged(replication, observed) for replication in replications]
    table = np.array([[value for _, value in figures(done, region)] for done in services])
    values = np.ma.masked_invalid(table[:, :, 0])
    means = np.ma.filled(np.ma.average(values, axis=0, weights=table[:, :, 1] + 1e-9), np.nan)
    # Within a world, replications differ by chance alone.
    variances = values.reshape(repeats, worlds, -1).var(axis=0, ddof=1).mean(axis=0).filled(np.nan)
    variances *= 7 * weeks / Coverage.of(time).days
    widening = np.sqrt(1 + len(time) / fitted) if fitted else 1.0
    checks = []
    for (figure, seen), mean, variance in zip(
        figures(observed, region), means, variances, strict=True
    ):
        is_of_calls = not figure.name.startswith("busy")
        if np.isnan(seen.value + mean + variance) or (is_of_calls and seen.calls < ENOUGH_CALLS):
            continue
        if figure.is_share:
            variance = max(variance, max(mean * (1 - mean), 1 / seen.calls) / seen.calls)
        error = float(np.sqrt(variance)) + 1e-9
        checks.append(Check(figure, seen.calls, seen.value, float(mean), error, error * widening))
    return LogComparison(
        observed, _together(services), checks, len(time) - len(observed.time), bool(fitted)
    )


def _as_logged(calls: Simulated, observed: Service) -> Service:
    """Without the types that the log times none of, and in whole minutes if it has only those."""
    response = np.where(np.isin(calls.kind, observed.kind), calls.response, np.nan)
    if np.allclose(observed.response, observed.response.round()):
        response = np.floor(calls.time + response) - np.floor(calls.time)
    jobs = calls.busy_from, calls.busy_until
    return service(calls.time, calls.zone, calls.kind, response, calls.to_hospital, jobs)


def _together(services: list[Service]) -> Service:
    columns = (
        np.concatenate([getattr(done, name) for done in services])
        for name in ("time", "zone", "kind", "response", "to_hospital")
    )
    busy = np.ma.masked_invalid([d.busy_by_hour for d in services if d.busy_by_hour is not None])
    return Service(*columns, busy.mean(axis=0).filled(np.nan))  # type: ignore[call-arg]
