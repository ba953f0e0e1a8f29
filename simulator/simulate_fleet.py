"""`simulate`: one fleet over many replications."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

from simulator import setup_warnings
from simulator.engine.launch import Trace
from simulator.limits import MOST_REPLICATIONS, MOST_THREADS, check_range
from simulator.measures.measuring import Measurement
from simulator.measures.metrics import percentile_name
from simulator.measures.pooled.survey import Sample, Survey, outline_for
from simulator.measures.results import Result
from simulator.regions.fleet import FleetLike
from simulator.regions.region import Region
from simulator.scenario import Scenario, set_up_scenario
from simulator.simulation import Replay, Simulation, trace_replication

Progress = Callable[[str, int, int], None]
Item = TypeVar("Item")

_DEFAULT_REPLICATIONS = 10
REPLICATIONS_PER_WORLD = 4  # enough to tell a world's own difference from chance


def simulate(
    region: Region,
    fleet: FleetLike | Scenario,
    *,
    days: float | None = None,
    replications: int | None = None,
    seed: int = 0,
    warmup_days: float = 1.0,
    replay: Replay = None,
    by: Sequence[str] = (),
    percentiles: Sequence[float] = (),
    what_if: Mapping[str, Any] | None = None,
    keep_calls: bool = False,
    keep_proposals: bool = False,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Simulate a fleet or a `Scenario`: by default 10 replications of 30 days, or one replay.

    A region with plausible worlds gets four replications in each, and intervals over the worlds.
    Metrics come overall, by type, and by the groupings in `by`, such as "zone" or "hour".
    `percentiles` of response come beside the 90th. `what_if` changes the region and the fleet.
    The result does not depend on `workers`, the number of threads.
    """
    scenario = fleet if isinstance(fleet, Scenario) else Scenario(fleet)
    simulation, fleet = set_up_scenario(
        replace(scenario, what_if={**scenario.what_if, **(what_if or {})}),
        region,
        days=days,
        warmup_days=warmup_days,
        replay=replay,
    )
    count = count_replications(simulation, replications)
    region = simulation.region
    outline = outline_for([region], by, [percentile_name(level) for level in percentiles])
    survey = Survey(region, fleet, outline)
    warned = setup_warnings.warn_before_running(simulation, fleet)
    logs = None
    if keep_calls or keep_proposals:
        from simulator.measures.logs import Logs  # It imports pandas.

        logs = Logs(region, keep_calls=keep_calls, keep_proposals=keep_proposals)

    def replicate(number: int) -> tuple[Sample, Trace | None]:
        trace = trace_replication(simulation, fleet, seed, number, log_proposals=keep_proposals)
        return survey.sample(Measurement(trace, region)), trace if logs else None

    for number, (sample, trace) in enumerate(in_order(replicate, count, workers, progress)):
        survey.add(sample)
        if logs and trace:
            logs.add(trace, number)

    metrics, tables = survey.levels()
    if not warned:
        setup_warnings.warn_if_saturated(region, survey.calls, metrics)
    return Result(
        calls=survey.calls,
        metrics=metrics,
        call_log=logs.calls() if logs else None,
        proposals=logs.proposals() if logs else None,
        _tables=tables,
        worlds=outline.worlds,
    )


def count_replications(simulation: Simulation, replications: int | None) -> int:
    if replications is None:
        in_worlds = REPLICATIONS_PER_WORLD * simulation.region.settings.worlds.in_use
        return 1 if simulation.days is None else in_worlds or _DEFAULT_REPLICATIONS
    check_range("replications", replications, 1, MOST_REPLICATIONS)
    return replications


def in_order(
    work: Callable[[int], Item], count: int, workers: int, progress: Progress | None
) -> Iterator[Item]:
    """`work(0)`, `work(1)`, ... on threads, with only a few results held at any time."""
    check_range("workers", workers, 1, MOST_THREADS)
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[Item]] = deque()
        for number in range(count):
            while workers > 1 and len(pending) < min(2 * workers, count - number):
                pending.append(pool.submit(work, number + len(pending)))
            yield pending.popleft().result() if pending else work(number)
            if progress:
                progress("Simulating", number + 1, count)
