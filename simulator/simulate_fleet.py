"""`simulate`: one fleet over many replications."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from simulator import setup_warnings
from simulator.arrays import Floats
from simulator.engine.launch import Trace
from simulator.errors import InputError, did_you_mean
from simulator.measures.intervals import RunningMeans
from simulator.measures.measuring import COLUMNS, Measurement
from simulator.measures.metrics import CREW_METRICS, GROUPINGS, OVERALL, members
from simulator.measures.results import Result, summarise
from simulator.regions.fleet import FleetLike, as_fleet
from simulator.regions.line_up import line_up
from simulator.regions.region import Region
from simulator.simulation import Replay, Simulation, trace_replication

Progress = Callable[[str, int, int], None]
Item = TypeVar("Item")

_DEFAULT_REPLICATIONS = 10
REPLICATIONS_PER_WORLD = 4  # enough to tell a world's own difference from chance


class _Replication(NamedTuple):
    tables: dict[str, Floats]
    crews: Floats
    trace: Trace | None  # Only if a log is asked for.


def simulate(
    region: Region,
    fleet: FleetLike,
    *,
    days: float | None = None,
    replications: int | None = None,
    seed: int = 0,
    warmup_days: float = 1.0,
    replay: Replay = None,
    by: Sequence[str] = (),
    keep_calls: bool = False,
    keep_proposals: bool = False,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Simulate one fleet: by default 10 replications of 30 days, or one replay of a history.

    A region with plausible worlds gets four replications in each, and intervals over the worlds.
    Metrics come overall and by type, and by any of "period", "zone" and "station" in `by`.
    The result does not depend on `workers`, the number of threads.
    """
    simulation = Simulation(region, days=days, warmup_days=warmup_days, replay=replay)
    count = count_replications(simulation, replications)
    fleet = as_fleet(fleet)
    line_up(fleet, region)
    groupings = _groupings(by)
    warned = setup_warnings.warn_before_running(simulation, fleet)
    logs = None
    if keep_calls or keep_proposals:
        from simulator.measures.logs import Logs  # It imports pandas.

        logs = Logs(region, keep_calls=keep_calls, keep_proposals=keep_proposals)

    def replicate(number: int) -> _Replication:
        trace = trace_replication(simulation, fleet, seed, number, log_proposals=keep_proposals)
        measurement = Measurement(trace, region)
        return _Replication(
            {grouping: measurement.table(grouping) for grouping in groupings},
            measurement.crew_metrics(),
            trace if logs else None,
        )

    worlds = region.settings.worlds.in_use
    means = {
        name: RunningMeans((len(members(region, name)), len(COLUMNS)), worlds) for name in groupings
    }
    crews = RunningMeans((len(CREW_METRICS),), worlds)
    for number, replication in enumerate(in_order(replicate, count, workers, progress)):
        for grouping, table in replication.tables.items():
            means[grouping].add(table)
        crews.add(replication.crews)
        if logs and replication.trace:
            logs.add(replication.trace, number)

    intervals = {grouping: running.intervals() for grouping, running in means.items()}
    metrics, tables = summarise(region, intervals, crews.intervals(), count)
    total = int(tables.pop(OVERALL)["calls"][0])
    if not warned:
        setup_warnings.warn_if_saturated(
            region, total, {name: e.mean for name, e in metrics.items()}
        )
    return Result(
        calls=total,
        metrics=metrics,
        call_log=logs.calls() if logs else None,
        proposals=logs.proposals() if logs else None,
        _tables=tables,
    )


def count_replications(simulation: Simulation, replications: int | None) -> int:
    if replications is None:
        in_worlds = REPLICATIONS_PER_WORLD * simulation.region.settings.worlds.in_use
        return 1 if simulation.days is None else in_worlds or _DEFAULT_REPLICATIONS
    if replications < 1:
        raise InputError(f"replications = {replications} is not allowed. Give 1 or more.")
    return replications


def _groupings(by: Sequence[str]) -> list[str]:
    asked = [by] if isinstance(by, str) else by
    for name in asked:
        if name not in GROUPINGS:
            raise InputError(f"There is no breakdown by {name!r}. {did_you_mean(name, GROUPINGS)}")
    return list(dict.fromkeys([OVERALL, "type", *asked]))


def in_order(
    work: Callable[[int], Item], count: int, workers: int, progress: Progress | None
) -> Iterator[Item]:
    """`work(0)`, `work(1)`, ... on threads, with only a few results held at any time."""
    if workers < 1:
        raise InputError(f"workers = {workers} is not allowed. Give 1 or more.")
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[Item]] = deque()
        for number in range(count):
            while workers > 1 and len(pending) < min(2 * workers, count - number):
                pending.append(pool.submit(work, number + len(pending)))
            yield pending.popleft().result() if pending else work(number)
            if progress:
                progress("Simulating", number + 1, count)
