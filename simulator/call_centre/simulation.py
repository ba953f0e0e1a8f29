"""Running a call centre and measuring it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from simulator.arrays import Floats
from simulator.call_centre.calls import DrawnCalls, draw_calls
from simulator.call_centre.kernel import CALL_TAKING, DISPATCHING, GENERALISTS, CentreLog, serve
from simulator.call_centre.load import Load, offered_load, overload
from simulator.call_centre.settings import LEVELS, CallCentre, Staff, Targets
from simulator.errors import InputError
from simulator.measures.intervals import Estimate, estimate
from simulator.regions.settings.durations import Duration

_DELAY_SLICES = 200
_CALLS_TO_SEE_A_TREND = 10_000


@dataclass(frozen=True, kw_only=True)
class CentreResult:
    """An unstable centre has no metrics or delays, and `instability` says why."""

    staff: Staff
    cost: float
    load: Load
    targets: Targets = field(repr=False)
    instability: str | None = None
    metrics: Mapping[str, Estimate] = field(default_factory=dict)
    delays: Mapping[str, Duration] = field(default_factory=dict, repr=False)  # by urgency

    @property
    def stable(self) -> bool:
        return self.instability is None

    @property
    def meets_targets(self) -> bool:
        """Judged on the means. `close_calls` lists the verdicts that chance could overturn."""
        return self.stable and not self.misses

    @property
    def misses(self) -> list[str]:
        """The metrics that are on the wrong side of their target."""
        return [
            name
            for name, found, target in self._targeted()
            if (found.mean < target if name.startswith("pick_up") else found.mean > target)
        ]

    @property
    def close_calls(self) -> list[str]:
        """The metrics whose target lies inside their interval."""
        return [name for name, found, target in self._targeted() if found.low < target < found.high]

    def _targeted(self) -> list[tuple[str, Estimate, float]]:
        wanted = self.targets.by_metric()
        return [
            (name, found, wanted[name]) for name, found in self.metrics.items() if name in wanted
        ]


def simulate_call_centre(centre: CallCentre) -> CentreResult:
    """Simulate the centre with its own `staff`. Equal settings and seed give equal results."""
    if not any(centre.staff.counts()):
        raise InputError(
            "The call centre has no staff. Set staff.call_takers and staff.dispatchers, or "
            "staff.generalists, or search for the cheapest staffing."
        )
    replications = range(centre.simulation.replications)
    return run_staffing(centre, centre.staff, (draw_calls(centre, each) for each in replications))


def run_staffing(centre: CallCentre, staff: Staff, draws: Iterable[DrawnCalls]) -> CentreResult:
    load = offered_load(centre)
    outline = CentreResult(
        staff=staff, cost=centre.costs.of(staff), load=load, targets=centre.targets
    )
    if reason := overload(load, staff):
        return replace(outline, instability=reason)
    values: dict[str, list[float]] = {}
    slices: dict[str, list[Floats]] = {}
    for drawn in draws:
        window = drawn.calls.arrival[[-centre.simulation.calls, -1]]
        log = serve(drawn.calls, staff.counts(), window, centre.simulation.max_waiting)
        if log is None:
            reason = f"over {centre.simulation.max_waiting:,} tasks were waiting at once"
            return replace(outline, instability=reason)
        if _never_catches_up(centre, staff, log):
            return replace(outline, instability="a queue never cleared in the second half of a run")
        delays = centre_times(centre, drawn, log.dispatched - drawn.calls.arrival)
        for name, value in _measure(centre, staff, drawn, log, delays).items():
            values.setdefault(name, []).append(value)
        for urgency, minutes in delays.items():
            slices.setdefault(urgency, []).append(_slice_means(minutes))
    return replace(
        outline,
        metrics={name: _bounded(name, estimate(series)) for name, series in values.items()},
        delays={urgency: _empirical(np.mean(means, axis=0)) for urgency, means in slices.items()},
    )


def centre_times(centre: CallCentre, drawn: DrawnCalls, minutes: Floats) -> dict[str, Floats]:
    """The `minutes` of the measured calls that get an ambulance, by urgency."""
    measured = slice(-centre.simulation.calls, None)
    urgency = np.where(drawn.gets_ambulance, drawn.urgency, -1)[measured]
    groups = {level: minutes[measured][urgency == code] for code, level in enumerate(LEVELS)}
    return {level: group for level, group in groups.items() if group.size}


def _never_catches_up(centre: CallCentre, staff: Staff, log: CentreLog) -> bool:
    """Mixed staff can fall slowly behind although the load fits. For others the load decides."""
    is_mixed = 0 < staff.generalists < sum(staff.counts())
    long_enough = centre.simulation.calls >= _CALLS_TO_SEE_A_TREND
    return is_mixed and long_enough and bool(log.last_clear.min() < log.window.mean())


def _measure(
    centre: CallCentre, staff: Staff, drawn: DrawnCalls, log: CentreLog, delays: dict[str, Floats]
) -> dict[str, float]:
    measured = slice(-centre.simulation.calls, None)
    waited, line = (log.picked_up - drawn.calls.arrival)[measured], drawn.line[measured]
    waits = {level: waited[line == code] for code, level in enumerate(LEVELS)}
    waits = {level: minutes for level, minutes in waits.items() if minutes.size}
    within = centre.targets.pick_up_within
    values = {f"pick_up.{level}": np.mean(wait <= within) for level, wait in waits.items()}
    values |= {f"wait.{level}": wait.mean() for level, wait in waits.items()}
    values |= {f"centre_time.{level}": minutes.mean() for level, minutes in delays.items()}
    span = log.window[1] - log.window[0]
    for (pool, agents), minutes in zip(staff, log.busy, strict=True):
        if agents:
            values[f"busy.{pool}"] = minutes.sum() / (agents * span)
    if (total := log.busy[GENERALISTS].sum()) > 0:
        values["generalists.call_taking"] = log.busy[GENERALISTS, CALL_TAKING] / total
        values["generalists.dispatching"] = log.busy[GENERALISTS, DISPATCHING] / total
    return {name: float(value) for name, value in values.items()}


def _bounded(name: str, found: Estimate) -> Estimate:
    most = np.inf if name.startswith(("wait", "centre_time")) else 1.0
    return Estimate(*np.clip(found, 0, most).tolist())


def _empirical(minutes: Floats) -> Duration:
    return Duration.model_validate({"distribution": "empirical", "values": minutes.tolist()})


def _slice_means(minutes: Floats) -> Floats:
    """The means of equal slices of the sorted values. Unlike quantiles, they keep the mean."""
    running = np.concatenate(([0.0], np.cumsum(np.sort(minutes))))
    edges = np.linspace(0, len(minutes), _DELAY_SLICES + 1)
    means: Floats = np.diff(np.interp(edges, np.arange(len(running)), running)) / edges[1]
    return means
