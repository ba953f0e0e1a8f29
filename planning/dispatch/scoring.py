"""Splitting decisions into folds, and scoring predicted ranks."""

import numpy as np

from simulator.arrays import Ints
from simulator.engine.policies.proposals import SHOWN

FOLDS = 10


def stratified_folds(ranks: Ints, seed: int) -> Ints:
    """Each decision's fold. Ranks are dealt out in turn, so even one seen once is no obstacle."""
    order = np.lexsort((np.random.default_rng(seed).random(len(ranks)), ranks))
    folds = np.empty(len(ranks), dtype=np.int64)
    folds[order] = np.arange(len(ranks)) % FOLDS
    return folds


def confusion(actual: Ints, predicted: Ints) -> Ints:
    """Counts with a row for each rank chosen and a column for each rank predicted."""
    cells = (actual - 1) * SHOWN + predicted - 1
    return np.bincount(cells, minlength=SHOWN**2).reshape(SHOWN, SHOWN)


def weighted_f1(actual: Ints, predicted: Ints) -> float:
    """The mean of the ranks' F1 scores, weighted by how often each was chosen."""
    counts = confusion(actual, predicted)
    chosen, guessed = counts.sum(axis=1), counts.sum(axis=0)
    return float(chosen @ (2 * counts.diagonal() / np.maximum(chosen + guessed, 1)) / len(actual))
