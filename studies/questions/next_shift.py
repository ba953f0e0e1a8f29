"""The best single crew to add to a fleet, and the one that it would miss least."""

import numpy as np

from simulator.arrays import Floats, Ints
from surrogate.search.best_points import Search
from surrogate.spaces.quotas import QuotaRules


def promising_steps(search: Search, point: Floats, step: int) -> Ints:
    """The sites that can take one more or spare one, whatever the budget, best first."""
    space, rules = search.space, search.space.rules
    changed = point + step * np.eye(len(space.sites), len(point))
    counts = changed.diagonal()
    possible = (counts >= 0) & (counts <= rules.capacity) & changed[:, : len(counts)].any(axis=1)
    if isinstance(rules, QuotaRules):
        local = [quota.place is not None for quota in rules.quotas]
        newly = rules.broken(changed[:, : len(counts)]) & ~rules.broken(point[None, : len(counts)])
        possible &= ~newly[:, local].any(axis=1) & (counts >= rules.minimum)
    sites = np.flatnonzero(possible)
    means = search.mean(search.place(changed[sites]), search.objective.output)
    return sites[np.argsort(search.objective.sign * means, kind="stable")]
