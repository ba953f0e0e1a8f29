"""Totals pooled over replications, and intervals that hold for rare events too.

Calls of one replication are correlated, so every interval starts from the spread between
replications. It is widened where few events were seen, as their spread then says too little.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from simulator.arrays import Floats, Ints
from simulator.measures.intervals import RunningMeans
from simulator.measures.measuring import Totals
from simulator.measures.metric_table import metric_definition
from simulator.measures.percentiles import STEPS, Histogram

_BURST = 4.0  # Calls that are taken to go wrong together, while few have gone wrong at all.
_LEAST_EFFECT = 1.5  # Calls worth one independent call, however alike the replications turn out.
_UNSEEN = -np.log(0.025)  # So many events may be due where none was seen.
_AMPLE = 5  # An interval this many times wider than what may be unseen needs no widening.
_FEWEST_IN_TAIL = 2  # With fewer calls beyond it, one replication cannot place a percentile.


class Figures(NamedTuple):
    """Estimates of any shape, with what it takes to set them against others on the same calls."""

    ends: Floats  # (..., 3): the estimate, the low end and the high end
    residuals: Floats  # (..., batches): how far each batch pulls the estimate
    unseen: Floats  # the change that events could make which did not turn up
    ranked: Floats  # (..., steps): order statistics about a percentile, and otherwise NaN

    def pick(self, *index: Any) -> "Figures":
        return Figures(*(part[index] for part in self))


class Pool:
    """Some metrics of a grouping's members. Replications take turns to join a fixed set of batches.

    An estimate is a ratio of totals, or with `averaged` the mean of the replications' own ratios.
    With `worlds`, `batches` must be a multiple of it, so that a batch keeps to one world.
    A pool that gets the `same_calls` spares counting their responses twice. Each replication is
    added `repeats` times, under other conditions, and its calls still count once.
    """

    def __init__(
        self,
        bases: Sequence[str],
        size: int,
        batches: int,
        worlds: int,
        *,
        averaged: bool,
        repeats: int = 1,
        same_calls: "Pool | None" = None,
    ) -> None:
        self._bases, self._worlds, self._averaged = bases, worlds, averaged
        self._batches = np.zeros((batches, 2, size, len(bases)))
        self._denominators = np.zeros((size, len(bases)))
        self._served = np.zeros(size)
        self._metrics = [metric_definition(base) for base in bases]
        self._borrowed = same_calls._histogram if same_calls else None
        self._histogram: Histogram | None = self._borrowed or (
            Histogram(size) if any(metric.percentile for metric in self._metrics) else None
        )
        self.calls = np.zeros(size)
        self._repeats, self._added = repeats, 0

    @property
    def replications(self) -> int:
        return self._added // self._repeats

    def add(self, totals: Totals, rows: Ints) -> None:
        """`rows` are the places of the totals' members among the pool's."""
        above, below = totals.ratios
        self._denominators[rows] += below / self._repeats
        if self._averaged:
            above, below = _ratio(above, below, 0.0), below > 0
        elif self._repeats > 1:  # All conditions count alike, however many calls they bring.
            above, below = (_ratio(part, below.sum(axis=0), 0.0) for part in (above, below))
        batch = self._batches[self.replications % len(self._batches)]
        batch[0, rows] += above
        batch[1, rows] += below
        self.calls[rows] += totals.calls / self._repeats
        self._served[rows] += totals.served / self._repeats
        if self._histogram and not self._borrowed:
            self._histogram.add(totals.responses, rows, totals.served.astype(np.int64))
        self._added += 1

    def figures(self, is_random: Sequence[bool], of_burst: Floats) -> Figures:
        """(members, bases). `of_burst` is each member's share of a burst of trouble."""
        batches = np.moveaxis(self._batches[: self.replications], 0, -1)
        above, below = batches.sum(axis=-1)
        mean = _ratio(above, below, np.nan)
        pulls = batches[0] - np.nan_to_num(mean)[..., None] * batches[1]
        residuals = _ratio(pulls * batches.shape[-1], below[..., None], 0.0)
        exact = np.array([metric.is_exact for metric in self._metrics])
        residuals[:, exact] = 0
        half = half_width(residuals, self._worlds)

        random = np.array(is_random) & ~exact
        shares = random & [metric.is_share for metric in self._metrics]
        percentiles = np.array([bool(metric.percentile) for metric in self._metrics])
        counts = np.where(percentiles, self._served[:, None], self._denominators)
        events = np.array([metric.event for metric in self._metrics]) * random
        unseen = _ratio(_UNSEEN * events, counts, np.nan)
        half = np.where(shares, half, _allow_for(unseen, half))
        ends = np.stack([mean, mean - half, mean + half], axis=-1)
        ranked = np.full((*mean.shape, len(STEPS)), np.nan)
        if self.replications > 1:
            effects = np.ones(mean.shape)
            ends[:, shares], effects[:, shares] = _widen_shares(
                ends[:, shares], residuals[:, shares], counts[:, shares], of_burst[:, None]
            )
            unseen *= effects
            for column in np.flatnonzero(percentiles).tolist():
                # Slow responses bunch as late ones do.
                effect = effects[:, self._bases.index("late_fraction")]
                ends[:, column], ranked[:, column] = self._rank(column, ends[:, column], effect)
        return Figures(ends, residuals, unseen, ranked)

    def _rank(self, column: int, averages: Floats, effect: Floats) -> tuple[Floats, Floats]:
        """A percentile's ends, which enclose both its order statistics and its t interval."""
        level = self._metrics[column].percentile
        assert level is not None and self._histogram is not None
        ranked = self._histogram.percentiles(level, self._repeats * np.nan_to_num(effect, nan=1))
        in_tail = self._served / self.replications * min(level, 1 - level)
        pooled = (in_tail < _FEWEST_IN_TAIL) | (not self._averaged)
        shift = np.where(pooled, ranked[:, len(STEPS) // 2] - averages[:, 0], 0)
        return _enclosing(averages + shift[:, None], ranked[:, 0], ranked[:, -1]), ranked


def half_width(residuals: Floats, worlds: int) -> Floats:
    """Of the 95% interval of a mean along the last axis."""
    means = RunningMeans(residuals.shape[:-1], worlds)
    for batch in np.moveaxis(residuals, -1, 0):
        means.add(batch)
    ends = means.intervals()
    half: Floats = ends[..., 2] - ends[..., 0]
    return half


def difference(after: Figures, before: Figures, worlds: int) -> Floats:
    """(..., 3), paired by replication."""
    change = after.ends[..., 0] - before.ends[..., 0]
    half = half_width(after.residuals - before.residuals, worlds)
    half = _allow_for(np.fmax(after.unseen, before.unseen), half)
    ends = np.stack([change, change - half, change + half], axis=-1)
    if (cells := ~np.isnan(after.ranked[..., 0] + before.ranked[..., 0])).any():
        ends[cells] = _enclosing(ends[cells], *_ranked_range(after.pick(cells), before.pick(cells)))
    return ends


def _ranked_range(after: Figures, before: Figures) -> tuple[Floats, Floats]:
    """The least and the greatest difference of two percentiles whose ranks err together.

    Responses bunch at the entries of the travel matrix, so a percentile moves in jumps, which the
    spread between replications does not show.
    """
    first, second = after.residuals, before.residuals
    sizes = np.sqrt((first**2).sum(axis=-1) * (second**2).sum(axis=-1))
    correlation = _ratio((first * second).sum(axis=-1), sizes, 0.0).clip(0, 1)[:, None, None]
    one, other = STEPS[:, None], STEPS[None]
    apart = abs(one - correlation * other) - (STEPS[1] - STEPS[0])
    plausible = apart <= np.sqrt((1 - correlation**2) * (1 - other**2))
    gaps = after.ranked[:, :, None] - before.ranked[:, None]
    return (
        gaps.min(axis=(1, 2), where=plausible, initial=np.inf),
        gaps.max(axis=(1, 2), where=plausible, initial=-np.inf),
    )


def _allow_for(unseen: Floats, half: Floats) -> Floats:
    return np.where(half > _AMPLE * unseen, half, np.hypot(half, unseen))


def _widen_shares(
    ends: Floats, residuals: Floats, counts: Floats, of_burst: Floats
) -> tuple[Floats, Floats]:
    """Returns the ends, and the design effect: the calls that are worth one independent call.

    Korn and Graubard, "Confidence intervals for proportions with small expected number of positive
    counts estimated from survey data". The design effect is taken as if one more burst were seen.
    """
    share, batches = ends[..., 0], residuals.shape[-1]
    burst, independent = 1 + (_BURST - 1) * of_burst, counts * share * (1 - share)
    least = (1 + (_LEAST_EFFECT - 1) * of_burst) * independent
    observed = counts**2 * residuals.var(axis=-1, ddof=1) / batches
    cautious = observed * (stdtrit(batches - 1, 0.975) / ndtri(0.975)) ** 2
    effect, cautious_effect = (
        (np.maximum(variance, least) + burst**2) / (independent + burst)
        for variance in (observed, cautious)
    )
    hits, misses = (counts * part / cautious_effect for part in (share, 1 - share))
    low = np.where(hits > 0, betaincinv(hits, misses + 1, 0.025), 0)
    high = np.where(misses > 0, betaincinv(hits + 1, misses, 0.975), 1)
    ample = (cautious > least) & (ndtri(0.975) * np.sqrt(cautious) > _AMPLE * _UNSEEN * effect)
    return np.where(ample[..., None], ends, _enclosing(ends, low, high)), effect


def _enclosing(ends: Floats, low: Floats, high: Floats) -> Floats:
    widest = [ends[..., 0], np.minimum(ends[..., 1], low), np.maximum(ends[..., 2], high)]
    return np.stack(widest, axis=-1)


def _ratio(above: Floats, below: Floats, otherwise: float) -> Floats:
    shape = np.broadcast_shapes(above.shape, below.shape)
    ratio: Floats = np.divide(above, below, out=np.full(shape, otherwise), where=below > 0)
    return ratio
