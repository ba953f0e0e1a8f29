"""Points to start from: spread over the feasible space, and never the same twice."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surrogate.errors import SurrogateError
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points, Space

# A space at most this many times larger than the sample is listed, so that no point is missed.
_LISTED_WITHIN = 8
_ATTEMPTS = 50
_CHOICES_PER_POINT = 12
_MOST_CHOICES = 4000
_MOST_REFERENCES = 1000


def random_design(
    space: Space, n: int, rng: np.random.Generator, *, exclude: Points | None = None
) -> Points:
    """`n` distinct random points that are not in `exclude`, or all that are left."""
    if space.size <= _LISTED_WITHIN * (n + (0 if exclude is None else len(exclude))):
        return rng.permutation(distinct(space.all_points(), exclude))[:n]
    points = space.as_points([])
    for _ in range(_ATTEMPTS):
        if len(points) >= n:
            break
        points = distinct(np.vstack([points, space.sample(2 * n, rng)]), exclude)
    return points[:n]


def initial_design(
    space: Space, n: int, rng: np.random.Generator, *, include: ArrayLike | None = None
) -> Points:
    """`n` distinct points that fill the space, or all it has. Those of `include` come first.

    Totals get equal shares, parameters form a Latin hypercube, and counts are spread by herding.
    """
    given = distinct(space.as_points([] if include is None else include))
    if not (inside := space.contains(given)).all():
        raise SurrogateError(
            f"Given point {np.argmin(inside) + 1} lies outside the space: "
            f"{space.why_outside(given[np.argmin(inside)])}. Leave it out, or widen the space."
        )
    wanted = max(n - len(given), 0)
    size = max(wanted, min(_CHOICES_PER_POINT * wanted, _MOST_CHOICES))
    choices = random_design(space, size, rng, exclude=given)
    if len(choices) > wanted:
        choices = choices[_herd(choices[:, : len(space.sites)], wanted, rng)]
    if (space.ranges[0] < space.ranges[1]).any():
        spread, unit = choices.copy(), np.outer([0.0, 1.0], np.ones(len(space.parameters)))
        spread[:, len(space.sites) :] = space.values_at(latin_hypercube(unit, len(choices), rng))
        # Whole and listed values may repeat, and the random ones then make up the number.
        choices = distinct(np.vstack([spread, choices]), given)[: len(choices)]
    return np.vstack([given, choices])


def latin_hypercube(
    ranges: NDArray[np.float64], n: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """`n` rows with one value in each n-th of each range. `ranges` has shape (2, columns)."""
    # SciPy has this too, but importing scipy.stats would add a second to every study.
    low, high = ranges
    strata = rng.random((n, len(low))).argsort(axis=0)
    return np.asarray(low + (high - low) * (strata + rng.random(strata.shape)) / max(n, 1))


def _herd(counts: NDArray[np.float64], n: int, rng: np.random.Generator) -> list[int]:
    """The rows that represent `counts` best, each total taking its turn.

    Each pick lowers the energy distance to the whole sample most (Mak and Joseph, "Support
    points"). Maximin distance would pick only corners, where everything stands at a few sites.
    """
    from scipy.spatial.distance import cdist

    _, group = np.unique(counts.sum(axis=1), return_inverse=True)
    groups = group.max() + 1
    turns = (np.arange(n) + rng.random()) * groups // n
    to_sample = cdist(counts, counts[:_MOST_REFERENCES]).mean(axis=1)
    to_picks = np.zeros(len(counts))
    picks: list[int] = []
    for turn in rng.permutation(turns):
        energy = to_sample - to_picks / (len(picks) + 1)
        pick = int(np.lexsort((energy, np.abs(group - turn), np.isinf(energy)))[0])
        picks.append(pick)
        to_sample[pick] = np.inf
        to_picks += np.linalg.norm(counts - counts[pick], axis=1)
    return picks
