"""The whole-minute penalties with the best weighted F1, by exhaustive search (Theeuwes et al.).

Most decisions turn on one or two penalties. Each is worked out on the small grid of those alone,
and the counts are spread over the full grid once, at the end.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from planning.dispatch.proposals import Decisions
from simulator.arrays import Bools, Floats, Ints


def search_penalties(decisions: Decisions, shift_ending_within: float, most: int) -> pd.DataFrame:
    """A row for each penalty. Those from `low` to `high` score alike; `minutes` is amid them.

    `decisions` counts those that could turn on it. With none, the log says nothing about it.
    """
    by_name = decisions.flags(shift_ending_within)
    flags = np.stack(list(by_name.values()), axis=-1)
    contenders = _contenders(decisions.minutes, flags, most)
    applies = (flags & contenders[..., None]).sum(axis=1)
    turns_on = (applies > 0) & (applies < contenders.sum(axis=1, keepdims=True))
    score = _weighted_f1(decisions, flags & turns_on[:, None], contenders, most)
    tied = np.argwhere(score >= score.max() - 1e-12)
    central = tied[np.square(tied - tied.mean(axis=0)).sum(axis=1).argmin()]
    informative = turns_on.sum(axis=0)
    table = pd.DataFrame({"minutes": central, "low": tied.min(axis=0), "high": tied.max(axis=0)})
    table = table.astype(float).where(np.broadcast_to(informative[:, None] > 0, table.shape))
    return table.assign(decisions=informative).set_axis(pd.Index(by_name, name="penalty"))


def _contenders(minutes: Floats, flags: Bools, most: int) -> Bools:
    """(N, K): the options that no other beats whatever the penalties."""
    # The most by which option i can be penalised beyond option j, as (N, i, j).
    worst = most * (flags[:, :, None] & ~flags[:, None]).sum(axis=-1)
    at_worst, rival = minutes[:, :, None] + worst, minutes[:, None]
    comes_first = np.triu(np.ones(worst.shape[1:], dtype=bool), 1)
    beats = (at_worst < rival) | (comes_first & (at_worst == rival))
    contenders: Bools = ~beats.any(axis=1)
    return contenders


def _weighted_f1(decisions: Decisions, flags: Bools, contenders: Bools, most: int) -> Floats:
    """The score at every point of the grid. An axis on which nothing turns has length 1."""
    axes = np.ix_(*[np.arange(most + 1.0)] * flags.shape[-1])
    # By (option, shape of the small grid): how often it is predicted, and how often rightly.
    predicted: dict[tuple[int, tuple[int, ...]], Ints] = {}
    right: dict[tuple[int, tuple[int, ...]], Ints] = {}
    for minutes, applies, options, rank in zip(
        decisions.minutes, flags, contenders, decisions.rank, strict=True
    ):
        costs = {
            int(option): sum(
                (axes[each] for each in np.flatnonzero(applies[option])), minutes[option]
            )
            for option in np.flatnonzero(options)
        }
        for option, wins in _winners(costs, len(axes)):
            for counts in (predicted, right) if option == rank - 1 else (predicted,):
                key = (option, wins.shape)
                counts[key] = counts.get(key, 0) + wins
    score = np.zeros((1,) * len(axes))
    for option, actual in enumerate(np.bincount(decisions.rank - 1)):
        if actual:
            hits, guesses = _total(right, option), _total(predicted, option)
            score = score + actual / len(decisions) * 2 * hits / (actual + guesses)
    everything = np.broadcast_shapes(*(shape for _, shape in predicted))
    return np.broadcast_to(score, everything)


def _winners(costs: dict[int, Floats], dimensions: int) -> Iterator[tuple[int, Bools]]:
    """Where on the grid each option is the cheapest. A tie goes to the earlier option."""
    for option, cost in costs.items():
        wins = np.ones((1,) * dimensions, dtype=bool)
        for other, rival in costs.items():
            if other != option:
                wins = wins & (cost < rival if other < option else cost <= rival)
        yield option, wins


def _total(counts: dict[tuple[int, tuple[int, ...]], Ints], option: int) -> Ints:
    grids = sorted((grid for (each, _), grid in counts.items() if each == option), key=np.size)
    return sum(grids, np.zeros((), dtype=np.int64))
