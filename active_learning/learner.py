"""The learning loop. Each step follows from the store alone, so resuming changes nothing."""

import logging
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from active_learning.confirming.confirmation import confirm_search
from active_learning.confirming.confirmed import Confirmation
from active_learning.errors import StudyError
from active_learning.evaluator import Evaluator
from active_learning.executors.base import Executor, Progress
from active_learning.executors.threads import ThreadExecutor
from active_learning.failures import to_retry, why_to_give_up
from active_learning.limits import MOST_TO_CONFIRM, check_size
from active_learning.manual_results import by_point, check_inside, is_stored, store_told, unasked
from active_learning.oracles.base import Oracle
from active_learning.plan import LearningPlan
from active_learning.seeds import derive_seed
from active_learning.settings import LearningSettings
from active_learning.stopping import EXHAUSTED, Round, reason_to_stop
from active_learning.storage import database
from active_learning.storage.changed_settings import refused_changes
from active_learning.storage.locking import locked
from active_learning.storage.store import SETTINGS, Store
from active_learning.strategies.choosing import pool_variance, propose
from active_learning.strategies.opening import Guessing, opening_points
from active_learning.study_state import (
    CONFIRMATION,
    FINAL_MODEL,
    STOPPED,
    StudyState,
    stored_form,
)
from surrogate.gp.presets import Features
from surrogate.gp.scales import Bounds
from surrogate.objective import Objective
from surrogate.search.best_points import Search, best_observed
from surrogate.settings import ModelSettings
from surrogate.spaces.designs import initial_design
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points, Space

logger = logging.getLogger(__name__)


class Learner(StudyState):
    """Learns an oracle's outputs over a space: `run` it, or `ask` and `tell` by hand.

    Every point is replicated on the same random numbers. The `given` points open the initial
    design. With a `path` the study is kept in that SQLite file and resumed from it; close the
    learner, or use it in a `with` statement, to let another open the file.
    """

    def __init__(
        self,
        space: Space,
        objective: Objective,
        settings: LearningSettings | None = None,
        *,
        model: ModelSettings | None = None,
        replications: int = 1,
        seed: int = 0,
        features: Features | None = None,
        bounds: Mapping[str, Bounds] | None = None,
        given: ArrayLike = (),
        path: str | Path | None = None,
    ) -> None:
        if replications < 1 or not 0 <= seed < 2**63:
            raise StudyError(
                f"Cannot run {replications} replications with seed {seed}. Give 1 or more "
                "replications, and a seed from 0 to 2**63 - 1."
            )
        settings, model = settings or LearningSettings(), model or ModelSettings()
        check_size(settings, replications)
        points = distinct(check_inside(space, given))
        plan = LearningPlan(
            space, objective, settings, model, replications, seed, features, bounds or {}, points
        )
        self._round_began = time.monotonic()
        with ExitStack() as stack:
            super().__init__(plan, stack.enter_context(closing(_open_store(path, stack))))
            self._adopt_settings(path)
            self._resources = stack.pop_all()

    def run(
        self, oracle: Oracle, executor: Executor | None = None, *, progress: Progress | None = None
    ) -> Self:
        """Evaluate batch after batch until a rule says stop. By default, in this thread."""
        evaluator = self._evaluator(oracle, executor)
        self._retry_if_given_up()
        while len(batch := self.ask()):
            self._evaluate(batch, evaluator, progress)
        return self

    def ask(self) -> Points:
        """The points that wait for a result, else a new batch; none once the study has stopped."""
        if not self.history:
            self._add_initial_design()
        if not self._with_status("waiting") and not self.stopped:
            self._finish_round()
            reason = reason_to_stop(self._plan.settings, self._plan.objective, self.history)
            if reason := reason or self._add_batch():
                self._stop(reason)
        return self._points(self._with_status("waiting"))

    def tell(self, points: ArrayLike, values: Mapping[str, ArrayLike]) -> None:
        """Store results from elsewhere, for points that were asked for or others in the space.

        Each output has shape (points,) or (points, replications). A point whose objective is NaN
        throughout has failed. Telling the same thing twice stores it once.
        """
        told = by_point(self._plan, check_inside(self._plan.space, points), values)
        with self._store.transaction():
            for point, replications in told.items():
                store_told(self._store, self._plan, point, replications)

    def knows(self, points: ArrayLike, values: Mapping[str, ArrayLike]) -> bool:
        """Whether exactly these results have been told."""
        told = by_point(self._plan, self._plan.space.as_points(points), values)
        return all(is_stored(self._store, self._plan.space, *pair) for pair in told.items())

    def add(self, points: ArrayLike) -> None:
        """Have points of your own evaluated next, even if the budget is spent."""
        new = unasked(self._store, self._plan.space, check_inside(self._plan.space, points))
        if len(new):
            with self._store.transaction():
                self._store.forget_conclusions()
                self._queue(new)

    def confirm(
        self,
        oracle: Oracle,
        executor: Executor | None = None,
        *,
        baseline: ArrayLike | None = None,
        progress: Progress | None = None,
    ) -> Confirmation:
        """Search the model, then race the finalists and the baseline on fresh random numbers."""
        plan, seed = self._plan, derive_seed(self._plan.seed, "confirmation")
        spent = (
            plan.settings.budget if self.stopped == EXHAUSTED else len(self._with_status("done"))
        )
        worth = plan.settings.confirmation
        found = confirm_search(
            Search(self.surrogate, plan.objective, plan.space),
            partial(self._evaluator(oracle, executor).values, seed=seed),
            budget=min((spent if worth is None else worth) * plan.replications, MOST_TO_CONFIRM),
            rng=self._rng("finalists"),
            baseline=None if baseline is None else plan.space.as_points(baseline)[0],
            frugal=worth is None,
            progress=progress,
        )
        with self._store.transaction():
            self._store.set_note(CONFIRMATION, found.model_dump(mode="json"))
            self.level_on(found.candidates[0])
        return found

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_initial_design(self) -> None:
        plan, asked = self._plan, self._asked()
        size = min(plan.settings.initial, plan.settings.budget)
        include = np.vstack([plan.given, asked])
        if len(asked) < max(size, len(distinct(include))):
            seeks = plan.settings.strategy == "optimise" and plan.model.uses_features
            if seeks and isinstance(plan.features, Guessing):
                known, rng = distinct(include), self._rng("opening")
                near = opening_points(plan.space, plan.objective, plan.features, size, rng, known)
                include = np.vstack([known, near])
            design = initial_design(plan.space, size, self._rng("design"), include=include)
            self._queue(distinct(design, asked))

    def _evaluate(self, batch: Points, evaluator: Evaluator, progress: Progress | None) -> None:
        plan, asked = self._plan, len(self._asked())
        points = [tuple(point) for point in batch.tolist()]
        done = (asked - len(batch)) * plan.replications
        with closing(evaluator.work(points, range(plan.replications), plan.seed)) as chunks:
            for outcomes in chunks:
                done += len(outcomes)
                if progress:
                    total = max(plan.settings.budget, asked)
                    progress("Learning", done // plan.replications, total)
                if any(outcome.outputs is None for outcome in outcomes):
                    self._check_failures()

    def _finish_round(self) -> None:
        plan, history, evaluations = self._plan, self.history, self._store.evaluations()
        if evaluations[-1].round < len(history):
            return
        self._check_failures()
        done = self._with_status("done")
        surrogate = self._fit(self._observe(done, plan.steering_outputs))
        best = best_observed(surrogate, plan.objective)[1]
        variance = pool_variance(surrogate, plan.objective, plan.settings, plan.seed)
        began, self._round_began = self._round_began, time.monotonic()
        seconds = self._round_began - began + (history[-1].seconds if history else 0.0)
        record = Round(len(evaluations), seconds, best, variance)
        self._store.add_round(len(history), asdict(record), stored_form(surrogate))
        self._surrogates = {(len(done), plan.steering_outputs): surrogate}

    def _add_batch(self) -> str | None:
        """Returns the reason to stop, if there is no point left to propose."""
        plan, asked = self._plan, self._asked()
        batch = propose(
            plan.settings,
            plan.seed,
            self.surrogate_for(plan.steering_outputs),
            plan.objective,
            min(plan.settings.batch, plan.settings.budget - len(asked)),
            self._rng("batch", len(self.history)),
            exclude=self._points(self._with_status("failed")),
        )
        self._queue(batch)
        return None if len(batch) else EXHAUSTED

    def _stop(self, reason: str) -> None:
        model = stored_form(self.surrogate)
        with self._store.transaction():
            self._store.set_note(FINAL_MODEL, model)
            self._store.set_note(STOPPED, reason)
        if failed := self._with_status("failed"):
            logger.info("Failed evaluations: %d. The last: %s", len(failed), failed[-1].error)

    def _check_failures(self) -> None:
        if cause := why_to_give_up(self._store.evaluations()):
            raise StudyError(cause)

    def _retry_if_given_up(self) -> None:
        if not self.stopped and why_to_give_up(evaluations := self._store.evaluations()):
            with self._store.transaction():
                for item in to_retry(evaluations):
                    self._store.reassign(item, self._plan.seed, self._plan.replications)

    def _adopt_settings(self, path: str | Path | None) -> None:
        given, stored = self._plan.document(), self._store.note(SETTINGS)
        if stored == given:
            return
        if stored and (changes := refused_changes(stored, given)):
            raise StudyError(
                f"{path} holds another study: {'; '.join(changes[:5])}. Only the budget may "
                "grow. Undo the change, or use a new file."
            )
        with self._store.transaction():
            self._store.set_note(SETTINGS, given)
            self._store.forget_conclusions()

    def _evaluator(self, oracle: Oracle, executor: Executor | None) -> Evaluator:
        return Evaluator(self._plan.attempts(oracle), executor or ThreadExecutor(1), self._store)

    def _queue(self, points: Points) -> None:
        plan = self._plan
        self._store.add_evaluations(len(self.history), points, plan.seed, plan.replications)

    def _asked(self) -> Points:
        return self._points(self._store.evaluations())

    def _rng(self, *purpose: str | int) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self._plan.seed, *purpose))


def _open_store(path: str | Path | None, stack: ExitStack) -> Store:
    if path is None:
        return Store(database.in_memory())
    file = Path(path)
    stack.enter_context(locked(file.with_name(f".{file.name}.lock"), file))
    return Store(database.open_for_writing(file), file)
