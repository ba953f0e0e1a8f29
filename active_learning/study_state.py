"""Reading a study: what it has evaluated, and the models that follow from that."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from active_learning.confirming.confirmed import Candidate, Confirmation
from active_learning.errors import StudyError
from active_learning.evaluator import tabulate
from active_learning.plan import LearningPlan
from active_learning.stopping import Round
from active_learning.storage.store import Evaluation, Store
from surrogate.errors import SurrogateWarning
from surrogate.fitting import fit, restore
from surrogate.model import Surrogate
from surrogate.observations import Observations
from surrogate.spaces.space import Points

STOPPED = "stopped"
FINAL_MODEL = "final model"
CONFIRMATION = "confirmation"
LEVELS = "levels"


class StudyState:
    """All of it is worked out from the store, so it is the same in any process."""

    def __init__(self, plan: LearningPlan, store: Store) -> None:
        self._plan = plan
        self._store = store
        self._surrogates: dict[tuple[int, tuple[str, ...]], Surrogate] = {}

    @property
    def history(self) -> list[Round]:
        """The finished rounds. The first is the initial design."""
        return [Round(**record) for record in self._store.rounds()]

    @property
    def stopped(self) -> str | None:
        """Why learning has ended, or None while it goes on."""
        reason: str | None = self._store.note(STOPPED)
        return reason

    @property
    def confirmation(self) -> Confirmation | None:
        """The last one made, unless more has been evaluated since."""
        stored = self._store.note(CONFIRMATION)
        return None if stored is None else Confirmation.model_validate(stored)

    @property
    def evaluations(self) -> pd.DataFrame:
        """A row for each point asked for: `round`, `status`, the point, mean outputs, `error`."""
        everything, space = self._store.evaluations(), self._plan.space
        done = [item for item in everything if item.status == "done"]
        observed = self._observe(done)
        ids = pd.Index([item.id for item in everything], name="evaluation")
        about = pd.DataFrame(everything, ids, list(Evaluation._fields))
        means = {name: observed.means(name) for name in observed.outputs}
        parts = [
            about[["round", "status"]],
            pd.DataFrame(space.table(self._points(everything)), ids),
            pd.DataFrame(means, pd.Index([item.id for item in done], dtype=int)).reindex(ids),
            about[["error"]],
        ]
        return pd.concat(parts, axis=1).reset_index(allow_duplicates=True)

    @property
    def observations(self) -> Observations:
        """Every replication of every output, for the evaluations that are done."""
        return self._observe(self._with_status("done"))

    @property
    def surrogate(self) -> Surrogate:
        """The model of the objective and the other `outputs`, as of the last finished round."""
        return self.surrogate_for(self._plan.outputs)

    def surrogate_for(self, outputs: Sequence[str]) -> Surrogate:
        """A model of any outputs that the oracle gave. It is fitted now unless it was stored."""
        done = self._with_status("done")
        rounds = len(self.history)
        learned = [item for item in done if item.round < rounds] or done
        if not learned:
            raise StudyError("There is no model yet. Run the study, or tell it some results.")
        key = (len(learned), tuple(dict.fromkeys(outputs)))
        if key not in self._surrogates:
            self._surrogates = {old: s for old, s in self._surrogates.items() if old[0] == key[0]}
            self._surrogates[key] = self._restore_or_fit(self._observe(learned, key[1]))
        surrogate = self._surrogates[key]
        if failed := [item for item in self._with_status("failed") if item.round < rounds]:
            surrogate = replace(surrogate, failed=self._points(failed))
        measured = self._store.note(LEVELS)
        return surrogate.levelled(**measured) if measured else surrogate

    def level_on(self, best: Candidate) -> None:
        """The winner was measured far more finely than any evaluation, unless on average."""
        if not self._plan.space.conditions:
            ends = {name: (each.low, each.high) for name, each in best.simulated.items()}
            intervals = {name: pair for name, pair in ends.items() if pair[0] < pair[1] < np.inf}
            self._store.set_note(LEVELS, {"point": best.point, "intervals": intervals})

    def _restore_or_fit(self, observations: Observations) -> Surrogate:
        plan = self._plan
        for stored in (self._store.note(FINAL_MODEL), self._store.last_model()):
            if stored and tuple(stored["outputs"]) == observations.outputs:
                return restore(plan.space, observations, stored["state"], features=plan.features)
        return self._fit(observations)

    def _fit(self, observations: Observations) -> Surrogate:
        plan, earlier = self._plan, self._store.last_model()
        return fit(
            plan.space,
            observations,
            plan.model,
            features=plan.features,
            bounds=plan.bounds,
            start_from=earlier and earlier["state"],
        )

    def _observe(self, done: Sequence[Evaluation], outputs: Sequence[str] = ()) -> Observations:
        rows = [list(self._store.results(item.point, item.seed).values()) for item in done]
        found = list(dict.fromkeys(name for row in rows for values in row for name in values))
        names = _among(outputs, found) if outputs else found or self._plan.outputs
        seeds = np.array([item.seed for item in done], np.uint64)
        return Observations(self._points(done), tabulate(rows, names), seeds)

    def _with_status(self, status: str) -> list[Evaluation]:
        return [item for item in self._store.evaluations() if item.status == status]

    def _points(self, evaluations: Sequence[Evaluation]) -> Points:
        return self._plan.space.as_points([item.point for item in evaluations])


def stored_form(surrogate: Surrogate) -> dict[str, Any]:
    return {"outputs": surrogate.outputs, "state": surrogate.state()}


def _among(wanted: Sequence[str], found: Sequence[str]) -> list[str]:
    """A misspelt extra output must not cost a long study its result."""
    known = [name for name in wanted if name in found]
    if missing := [name for name in wanted if name not in found]:
        problem = f"No evaluation gave {missing[0]!r}. The outputs are {', '.join(found)}."
        if not known:
            raise StudyError(problem)
        warnings.warn(f"{problem} It is left out of the model.", SurrogateWarning, stacklevel=2)
    return known
