"""Any plan in the run's own trial, with late calls by zone for shading a map."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from simulator.measures.pooled.survey import ZoneGroups
from simulator.regions.fleet import Fleet
from simulator.simulation import Simulation
from studies.advice.appraisal import Appraisal
from studies.advice.trial import Trial
from studies.runs.run import Run

NEIGHBOURHOOD = "neighbourhood"  # a grouping: each zone, pooled with its neighbours if it is quiet

_ENOUGH_CALLS = 300
_MOST_POOLED = 13


def appraise_plan(
    run: Run, fleet: Fleet, at: Mapping[str, float], simulation: Simulation | None = None
) -> Appraisal:
    """`simulation` is for a plan with new sites. A condition that is not `at` is averaged over."""
    trial = Trial(run, {name: (value, value) for name, value in at.items()})
    return Appraisal(
        trial,
        run.objective.output,
        trial.arm(fleet, simulation),
        None if run.baseline is None else trial.arm(run.baseline),
        more={NEIGHBOURHOOD: ["late_fraction"]},
        zone_groups={NEIGHBOURHOOD: _neighbourhoods(trial)},
    )


def _neighbourhoods(trial: Trial) -> ZoneGroups:
    """Each zone that has calls, and as few of its nearest as bring enough."""
    assert trial.run.simulation is not None
    region, history = trial.run.simulation.region, trial.run.simulation.history
    count = len(region.zones)
    if history is None:
        rates = region.period_share @ region.demand.sum(axis=1)
        calls = trial.calls_simulated * rates / rates.sum()
    else:
        calls = np.bincount(history.zone, minlength=count)
        calls = calls * min(1, trial.calls_simulated / len(history))
    ranks = np.arange(1, min(_MOST_POOLED, count) + 1)
    nearest = np.asarray(KDTree(region.xy).query(region.xy, k=ranks.tolist())[1])
    is_needed = calls[nearest].cumsum(axis=1) - calls[nearest] < _ENOUGH_CALLS
    zone, rank = np.nonzero(is_needed & (calls > 0)[:, None])
    holds = csr_array((np.ones(len(zone)), (zone, nearest[zone, rank])), shape=(count, count))
    return ZoneGroups(region.zones, holds)
