"""`simulate`: one fleet over many replications."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from simulator import setup_warnings
from simulator.errors import InputError
from simulator.experiment import Arm, Progress, count_replications, run_experiment
from simulator.measures.intervals import Estimate
from simulator.measures.metrics import percentile_name
from simulator.measures.pooled.survey import Columns, usual_measures
from simulator.regions.fleet import FleetLike
from simulator.regions.region import Region
from simulator.scenario import Scenario, set_up_scenario
from simulator.simulation import Replay

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    calls: int
    metrics: Mapping[str, Estimate] = field(repr=False)
    call_log: "pd.DataFrame | None" = field(default=None, repr=False)
    proposals: "pd.DataFrame | None" = field(default=None, repr=False)
    _tables: Mapping[str, Columns] = field(default_factory=dict, repr=False)
    worlds: int = 0  # the plausible worlds that the intervals are over, if any

    def by(self, grouping: str) -> "pd.DataFrame":
        """A row for each member of a grouping: its calls, and each metric with its interval."""
        import pandas as pd

        return pd.DataFrame(breakdown(self, grouping))


def breakdown(result: Result, grouping: str) -> Columns:
    """The columns of `result.by(grouping)`, for those who can do without pandas."""
    if grouping not in result._tables:
        raise InputError(
            f"This result has no breakdown by {grouping!r}. "
            f"Ask for it with simulate(..., by=[{grouping!r}])."
        )
    return result._tables[grouping]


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
    """Simulate one `fleet` or `Scenario` in a `region`, and give each metric with its interval.

    By default there are 10 `replications` of 30 `days`, each after `warmup_days`, and the same
    `seed` gives the same calls. A region with plausible worlds gets four replications in each.
    `replay` is a file of calls, or True for the region's history, and is by default run once.
    Metrics come overall, by type, and by the groupings in `by`, such as "zone" or "hour".
    `percentiles` of response come beside the 90th. `what_if` changes the region and the fleet.
    `keep_calls` and `keep_proposals` keep a row for each call and for each option of a dispatch.
    The result does not depend on `workers`, the number of threads, which tell `progress`.
    """
    scenario = fleet if isinstance(fleet, Scenario) else Scenario(fleet)
    simulation, fleet = set_up_scenario(
        replace(scenario, what_if={**scenario.what_if, **(what_if or {})}),
        region,
        days=days,
        warmup_days=warmup_days,
        replay=replay,
    )
    count, region = count_replications(simulation, replications), simulation.region
    by = [by] if isinstance(by, str) else by
    measures = usual_measures([region], by, [percentile_name(level) for level in percentiles])
    setup_warnings.warn_of_idle_settings([(simulation, fleet)])
    warned = setup_warnings.warn_before_running(simulation, fleet)
    logs = None
    if keep_calls or keep_proposals:
        from simulator.measures.logs import Logs  # It imports pandas.

        logs = Logs(region, keep_calls=keep_calls, keep_proposals=keep_proposals)
    experiment = run_experiment(
        [Arm(simulation, fleet)],
        measures,
        seed=seed,
        replications=count,
        watch=(lambda arm, number, trace: logs.add(trace, number)) if logs else None,
        log_proposals=keep_proposals,
        workers=workers,
        progress=progress,
    )
    metrics, tables = experiment.levels(0)
    if not warned:
        setup_warnings.warn_if_saturated(region, experiment.calls, metrics)
    return Result(
        calls=experiment.calls,
        metrics=metrics,
        call_log=logs.calls() if logs else None,
        proposals=logs.proposals() if logs else None,
        _tables=tables,
        worlds=experiment.worlds,
    )
