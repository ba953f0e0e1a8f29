"""Late calls by zone, for shading a map. A zone with few calls is pooled with its neighbours."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ambulab.explorer.map_data import Document
from ambulab.explorer.trials import Sample
from simulator.arrays import Floats
from simulator.measures.intervals import RunningMeans
from simulator.regions.region import Region
from studies.presentation.shading import by_level

_ENOUGH_CALLS, _FEWEST_CALLS = 300, 30
_MOST_POOLED = 13


def lateness(region: Region, samples: Sequence[Sample]) -> Document:
    """Shares, or None with too few calls. `isClear` if the change is beyond simulation's chance."""
    replications = len(samples[0].calls)
    own_calls = samples[0].calls.sum(axis=0)
    pools = _pools(region.xy, own_calls)
    calls = pools @ own_calls
    calls = np.where((calls >= _FEWEST_CALLS) & (own_calls > 0), calls, np.nan)
    late, *today = (sample.late @ pools.T * replications / calls for sample in samples)
    # The colours' classes go by today's plan, and so stay put while the plan changes.
    edges = by_level("", 100 * (today[0] if today else late).mean(axis=0)).edges
    document: Document = {"late": _listed(late.mean(axis=0)), "breaks": list(map(float, edges))}
    if today:
        changes = RunningMeans(calls.shape)
        for row in late - today[0]:
            changes.add(row)
        change, low, high = changes.intervals().T
        document |= {"change": _listed(change), "isClear": ((low > 0) | (high < 0)).tolist()}
    return document


def _pools(xy: Floats, calls: Floats) -> csr_array:
    """(Z, Z): each zone, and as few of its nearest as bring enough calls."""
    ranks = np.arange(1, min(_MOST_POOLED, len(xy)) + 1)
    nearest = np.asarray(KDTree(xy).query(xy, k=ranks.tolist())[1])
    zone, rank = np.nonzero(calls[nearest].cumsum(axis=1) - calls[nearest] < _ENOUGH_CALLS)
    return csr_array((np.ones(len(zone)), (zone, nearest[zone, rank])), shape=(len(xy), len(xy)))


def _listed(shares: Floats) -> list[float | None]:
    return [None if np.isnan(share) else share for share in shares.round(4).tolist()]
