"""`fit_dispatch`: a tree and penalties, scored beside the two rules that models usually assume."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planning.dispatch.penalties import search_penalties
from planning.dispatch.proposals import Decisions, as_decisions, read_proposals
from planning.dispatch.scoring import confusion, stratified_folds, weighted_f1
from planning.dispatch.tree import Branch, grow_tree
from simulator.arrays import Ints
from simulator.engine.policies.proposals import SHOWN
from simulator.errors import InputError, warn
from simulator.limits import check_range
from simulator.regions.settings.operations import Penalties
from simulator.week import DAY

_TEST_FOLDS = 3  # of ten
_FEWEST_DECISIONS = 30
_FEW_TO_TURN_ON = 30
# The grid has this plus one to the fifth power of points.
_HIGHEST_PENALTY = 25


@dataclass(frozen=True, kw_only=True)
class DispatchFit:
    """Fitted on 70% of the decisions, and scored on the other 30%."""

    decisions: int
    scores: pd.DataFrame  # by policy: weighted_f1, mean_rank_distance
    penalties: pd.DataFrame  # by penalty: minutes, low, high, decisions; NaN if the log cannot tell
    shift_ending_within: float
    tree: Branch = field(repr=False)
    confusion: Mapping[str, Ints] = field(repr=False)  # by policy: ranks chosen by ranks predicted

    @property
    def operations(self) -> dict[str, Any]:
        """The `[operations]` table of a region that dispatches by the fitted penalties."""
        fitted = self.penalties["minutes"].dropna().to_dict()
        window = {"shift_ending_within": self.shift_ending_within}
        return {"dispatch": "penalty", "penalties": fitted | window}

    @property
    def overrides(self) -> dict[str, Any]:
        """The same by dotted path, for `Region.with_settings`."""
        penalties = self.operations["penalties"].items()
        changes = {f"operations.penalties.{name}": value for name, value in penalties}
        return {"operations.dispatch": "penalty", **changes}


def fit_dispatch(
    proposals: str | Path | pd.DataFrame,
    *,
    max_penalty: int = 15,
    shift_ending_within: float = Penalties().shift_ending_within,
    seed: int = 0,
) -> DispatchFit:
    """Learn which option a dispatcher picks, from a file or frame with a row for each option."""
    check_range("max_penalty", max_penalty, 1, _HIGHEST_PENALTY)
    check_range("shift_ending_within", shift_ending_within, 0, DAY)
    check_range("seed", seed, 0, 2**32 - 1)
    decisions = _decisions(proposals)
    is_test = stratified_folds(decisions.rank, seed) < _TEST_FOLDS
    train, test = decisions.take(~is_test), decisions.take(is_test)
    penalties = search_penalties(train, shift_ending_within, max_penalty)
    _warn_of_weak_evidence(penalties, max_penalty)
    tree, by_tree = grow_tree(train, test, seed)
    minutes = penalties["minutes"].fillna(0)
    added = sum(
        minutes[name] * applies for name, applies in test.flags(shift_ending_within).items()
    )
    predictions = {
        "tree": by_tree,
        "penalties": (test.minutes + added).argmin(axis=1) + 1,
        "closest-idle-own": _closest_idle_own(test),
        "first-option": np.ones(len(test), dtype=np.int64),
    }
    scores = {
        "weighted_f1": [weighted_f1(test.rank, ranks) for ranks in predictions.values()],
        "mean_rank_distance": [np.abs(test.rank - ranks).mean() for ranks in predictions.values()],
    }
    return DispatchFit(
        decisions=len(decisions),
        scores=pd.DataFrame(scores, pd.Index(predictions, name="policy")),
        penalties=penalties,
        shift_ending_within=shift_ending_within,
        tree=tree,
        confusion={name: confusion(test.rank, ranks) for name, ranks in predictions.items()},
    )


def _decisions(proposals: str | Path | pd.DataFrame) -> Decisions:
    if isinstance(proposals, pd.DataFrame):
        source, frame = "the proposals", proposals.reset_index(drop=True)
    else:
        source, frame = str(proposals), read_proposals(Path(proposals))
    decisions = as_decisions(frame, source)
    if len(decisions) < _FEWEST_DECISIONS:
        raise InputError(
            f"{source}: {len(decisions)} decisions are too few to fit and test a policy. "
            f"Give at least {_FEWEST_DECISIONS}, and thousands if you can."
        )
    return decisions


def _closest_idle_own(decisions: Decisions) -> Ints:
    """With none on the list, it lies further down; or, if the list is all there is, the first."""
    present = np.isfinite(decisions.minutes)
    ready = present & (decisions.status == 0) & (decisions.service == 0)
    return np.where(ready.any(axis=1), ready.argmax(axis=1) + 1, np.where(present[:, -1], SHOWN, 1))


def _warn_of_weak_evidence(penalties: pd.DataFrame, max_penalty: int) -> None:
    for name, row in penalties.dropna().iterrows():
        if row["decisions"] < _FEW_TO_TURN_ON:
            advice = f"rests on only {row['decisions']:.0f} decisions. Give a longer log"
        elif row["high"] == max_penalty:
            advice = f"may lie beyond the {max_penalty} minutes searched. Raise max_penalty"
        else:
            continue
        warn(f"The penalty {name} {advice}.", stacklevel=3)
