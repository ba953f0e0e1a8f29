"""The one experiment: some fleets on the same calls, with intervals for levels and changes.

Whatever shows a simulated figure gets it from here. Only an experiment applies plausible worlds,
model error, a metric's bounds and the widening for rare events.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from types import MappingProxyType
from typing import NamedTuple, TypeVar

from simulator.engine.launch import Trace
from simulator.limits import MOST_REPLICATIONS, MOST_THREADS, check_range
from simulator.measures.curves import Curves, curves_of, minutes_by_type
from simulator.measures.intervals import (
    UNMEASURED,
    Estimate,
    Verdict,
    as_gain,
    chance_above_zero,
    verdict_on,
)
from simulator.measures.measuring import Measurement
from simulator.measures.metric_table import is_maximised
from simulator.measures.pooled.survey import Measures, Sample, Survey, ZoneGroups, outline_for
from simulator.regions.fleet import Fleet
from simulator.regions.line_up import line_up
from simulator.simulation import Simulation, trace_replication

Progress = Callable[[str, int, int], None]
Conditions = Mapping[str, float]
Item = TypeVar("Item")

FEWEST_CALLS = 30  # A place with fewer would stand out by chance, so it gets no verdict.
_DEFAULT_REPLICATIONS = 10
_REPLICATIONS_PER_WORLD = 4  # enough to tell a world's own difference from chance


class Arm(NamedTuple):
    """`conditions` are as `uncertainty` in `Simulation.replicate`."""

    simulation: Simulation
    fleet: Fleet
    conditions: Conditions = MappingProxyType({})


class Experiment:
    """Arms go by their positions. A change is against the first, unless `against` is given."""

    def __init__(
        self, surveys: Sequence[Survey], curves: Sequence[Curves], worlds: int, new_calls: float
    ) -> None:
        self.calls, self.curves, self.worlds = surveys[0].calls, curves, worlds
        self._new_calls = new_calls  # the share that were not replayed already
        self.levels = cache(lambda arm: surveys[arm].levels())
        self.changes = cache(lambda arm, against=0: surveys[arm].minus(surveys[against]))

    def level(self, arm: int, metric: str) -> Estimate:
        return self.levels(arm).metrics.get(metric, UNMEASURED)

    def change(self, arm: int, metric: str, against: int = 0) -> Estimate:
        return self.changes(arm, against).metrics.get(metric, UNMEASURED)

    def gain(self, arm: int, metric: str, against: int = 0) -> Estimate:
        return as_gain(self.change(arm, metric, against), is_maximised(metric))

    def chance(self, arm: int, metric: str) -> float:
        """That the change helps in the true world. It needs plausible worlds."""
        return chance_above_zero(self.gain(arm, metric), self.worlds)

    def table(self, arm: int, grouping: str) -> dict[str, Sequence[object]]:
        """Columns: the members, their calls, each metric, and after the first arm its `_change`."""
        columns = dict(self.levels(arm).tables[grouping])
        changes = self.changes(arm, 0).tables[grouping] if arm else {}
        for base in [name for name in changes if f"{name}_low" in changes]:
            columns |= {f"{base}_change{end}": changes[base + end] for end in ("", "_low", "_high")}
        return columns

    def verdicts(self, arm: int, grouping: str, base: str) -> list[Verdict | None]:
        """For each member: whether the change clearly helps or harms it, if it has the calls."""
        changes = self.changes(arm, 0).tables[grouping]
        ends = zip(*(changes[base + end] for end in ("", "_low", "_high")), strict=True)
        return [
            verdict_on(Estimate(*change), is_maximised(base))
            if calls * self._new_calls >= FEWEST_CALLS
            else None
            for change, calls in zip(ends, changes["calls"], strict=True)
        ]


def run_experiment(
    arms: Sequence[Arm],
    measures: Measures,
    *,
    seed: int,
    replications: int,
    zone_groups: Mapping[str, ZoneGroups] | None = None,
    varied: Callable[[int], Sequence[Conditions]] = lambda replication: [{}],
    curves: bool = False,
    watch: Callable[[int, int, Trace], None] | None = None,
    log_proposals: bool = False,
    workers: int = 1,
    progress: Progress | None = None,
) -> Experiment:
    """Simulate every arm on common random numbers. The result does not depend on `workers`.

    `measures` may go by the `zone_groups` too. Each replication is averaged over the conditions
    that `varied` gives for it. `watch(arm, replication, trace)` sees every trace, in order.
    """
    regions = [arm.simulation.region for arm in arms]
    outline, minutes = outline_for(regions, measures, zone_groups or {}), minutes_by_type(regions)
    keys = [_likeness(arm) for arm in arms]
    first_alike = [keys.index(key) for key in keys]
    surveys = {
        index: Survey(regions[index], arms[index].fleet, outline, len(varied(0)))
        for index in sorted(set(first_alike))
    }
    share_calls = len({id(arms[index].simulation) for index in surveys}) < len(surveys)

    def run(index: int, number: int, drawn: Conditions) -> _Outcome:
        simulation, fleet, conditions = arms[index]
        trace = trace_replication(
            simulation,
            fleet,
            seed,
            number,
            log_proposals=log_proposals,
            conditions={**conditions, **drawn},
            keep_calls=share_calls,
        )
        return _Outcome(
            index,
            surveys[index].sample(Measurement(trace, regions[index])),
            curves_of(trace, regions[index], minutes) if curves else None,
            trace if watch else None,
        )

    def replicate(number: int) -> list[_Outcome]:
        return [run(index, number, drawn) for drawn in varied(number) for index in surveys]

    sums: dict[int, Curves] = {}
    for number, outcomes in enumerate(in_order(replicate, replications, workers, progress)):
        for index, sample, own_curves, trace in outcomes:
            surveys[index].add(sample)
            if own_curves:
                sums[index] = sums[index].plus(own_curves) if index in sums else own_curves
            if watch and trace:
                watch(index, number, trace)
    history, calls = arms[0].simulation.history, max(surveys[0].calls, 1)
    return Experiment(
        [surveys[index] for index in first_alike],
        [sums[index] for index in first_alike if curves],
        outline.worlds,
        1.0 if history is None else min(1.0, len(history) / calls),
    )


class _Outcome(NamedTuple):
    arm: int
    sample: Sample
    curves: Curves | None
    trace: Trace | None


def _likeness(arm: Arm) -> object:
    """Equal for arms that cannot differ, which are then simulated only once."""
    return arm.simulation, Counter(line_up(arm.fleet, arm.simulation.region)), arm.conditions


def count_replications(simulation: Simulation, replications: int | None) -> int:
    if replications is None:
        in_worlds = _REPLICATIONS_PER_WORLD * simulation.region.settings.worlds.in_use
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
