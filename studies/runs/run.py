"""A run, opened for reading. It may be finished, or be going on in another process."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from active_learning.confirming.confirmation import unconfirmed
from active_learning.confirming.confirmed import Confirmation
from active_learning.evaluator import Evaluator
from active_learning.executors.threads import ThreadExecutor
from active_learning.oracles.base import Oracle
from active_learning.seeds import derive_seed
from active_learning.stopping import Round
from active_learning.storage import database
from active_learning.storage.store import Store
from active_learning.study_state import StudyState
from simulator.errors import InputError, warn
from studies.definition.crews.rosters import crews_by_site
from studies.definition.setups import Setup
from studies.definition.simulator_oracle import SimulatorOracle
from studies.presentation.wording import counted, listed
from studies.runs.candidates import candidates_json
from studies.runs.doubts import about_failures, about_model
from studies.runs.folder import STORE, stored_setup
from studies.runs.manifest import Extent, read_manifest
from studies.runs.oracle_files import changed_files, oracle_digests
from studies.runs.outcome import Advice, OverWorlds, worlds_of
from surrogate.model import Surrogate
from surrogate.search.best_points import Search

_UNCONFIRMED_CANDIDATES = 5


class Run:
    """What the folder held when it was opened. Get one from `open_run` or `run_study`."""

    def __init__(self, folder: Path, setup: Setup, *, trust_oracle: bool) -> None:
        self.folder = folder
        self.study = setup.study
        self.region = setup.region
        self.simulation = setup.simulation
        self.space = setup.space
        self.objective = setup.plan.objective
        self.baseline = setup.baseline[0] if len(setup.baseline) else None
        self._setup = setup
        self._trust_oracle = trust_oracle
        self._manifest = read_manifest(folder)
        self._findings = StudyState(setup.plan, Store(database.snapshot(folder / STORE)))
        if self._manifest.measured and self.finished:  # Predictions then agree with the report.
            self._findings.level_on(self._manifest.measured.candidates[0])

    def __repr__(self) -> str:
        return f"<Run {str(self.folder)!r}: {counted(len(self.evaluations), 'evaluation')}>"

    @property
    def versions(self) -> dict[str, str]:
        """Of the software that began the run."""
        return self._manifest.versions

    @property
    def outputs(self) -> tuple[str, ...]:
        """What `surrogate` predicts, the objective first."""
        given = self._findings.observations.outputs if self.simulation is None else None
        return tuple(name for name in self._setup.plan.outputs if given is None or name in given)

    @cached_property
    def evaluations(self) -> pd.DataFrame:
        """A row for each that is done or has failed, with its point and its mean outputs."""
        return self._all_evaluations[~self._is_waiting].reset_index(drop=True)

    @property
    def waiting(self) -> pd.DataFrame:
        """The points that have been asked for and have no result yet."""
        table = self._all_evaluations[self._is_waiting]
        return table[list(self.space.columns)].reset_index(drop=True)

    @property
    def rounds(self) -> list[Round]:
        return self._findings.history

    @property
    def stopped(self) -> str | None:
        """Why learning has ended, or None while it goes on."""
        return self._findings.stopped

    @property
    def finished(self) -> bool:
        """Whether learning and confirmation are over, and the results are written."""
        reported = Extent(evaluations=len(self.evaluations), budget=self.study.learning.budget)
        return self.stopped is not None and self._manifest.results_of == reported

    @property
    def surrogate(self) -> Surrogate:
        """As of the last finished round."""
        return self._findings.surrogate

    def surrogate_for(self, outputs: Sequence[str]) -> Surrogate:
        """A model of any outputs that were stored, fitted now if need be."""
        return self._findings.surrogate_for(outputs)

    @cached_property
    def confirmation(self) -> Confirmation | None:
        """The finalists, best first; with predictions only, if the study confirms nothing."""
        if self.stopped and not self._setup.confirms:
            search = Search(self.surrogate, self.objective, self.space)
            rng = np.random.default_rng(derive_seed(self.study.seed, "finalists"))
            return unconfirmed(search, _UNCONFIRMED_CANDIDATES, rng)
        stored = self._manifest if self.finished else None
        if worlds_of(self.simulation):
            return OverWorlds.model_validate(stored.over_worlds) if stored else None
        return (stored and stored.measured) or self._findings.confirmation

    @property
    def stored_advice(self) -> Advice | None:
        """None for a run that is not finished, or that an earlier release finished."""
        return self._manifest.advice if self.finished else None

    @property
    def results(self) -> dict[str, Any] | None:
        """The document that `ambulab run --json` prints; None before there are finalists."""
        if self.confirmation is None:
            return None
        return {
            "evaluations": len(self.evaluations),
            **candidates_json(self.space, self.confirmation),
            "advice": self.stored_advice and self.stored_advice.model_dump(),
            "warnings": about_failures(self.confirmation) + self.model_doubts,
        }

    @cached_property
    def model_doubts(self) -> list[str]:
        """Why the model of the objective is not fit to use, if it is not."""
        return about_model(self.surrogate, self.objective.output)

    def evaluate(
        self, points: ArrayLike, replications: range, seed: int = 0, outputs: Sequence[str] = ()
    ) -> dict[str, NDArray[np.float64]]:
        """Each output with shape (points, replications), in threads. Nothing is stored.

        Whatever the `seed`, the random numbers are none that the run itself used.
        """
        outputs = outputs or self.outputs
        attempts = self._setup.plan.attempts(self._oracle(outputs))
        if self.simulation:
            attempts = replace(attempts, required=())  # a metric may have no calls to count
        # A user's function need not be safe in threads.
        threads = ThreadExecutor(1 if self.study.oracle and self.study.oracle.function else None)
        evaluator = Evaluator(attempts, threads, Store(database.in_memory()))
        fresh = derive_seed(self.study.seed, "afterwards", seed)
        return evaluator.values(self.space.as_points(points), replications, fresh, outputs)

    @cached_property
    def _all_evaluations(self) -> pd.DataFrame:
        return self._findings.evaluations

    @property
    def _is_waiting(self) -> "pd.Series[bool]":
        return self._all_evaluations["status"] == "waiting"

    def _oracle(self, outputs: Sequence[str]) -> Oracle:
        if self.simulation:
            return SimulatorOracle(self.simulation, tuple(outputs), crews_by_site(self.space))
        return self._other_oracle

    @cached_property
    def _other_oracle(self) -> Oracle:
        if not self._trust_oracle:
            refuse_foreign_code(self._setup)
        if self._setup.oracle is None or self.study.oracle is None:
            raise InputError(
                f"{self.folder}: its results are made by hand, so nothing can be simulated here. "
                "Use `predict`, or `ask` and `tell`."
            )
        now = oracle_digests(self.study.oracle, self._setup.oracle_folder)
        if changed := changed_files(self._manifest.oracle_files, now):
            warn(
                f"The oracle's {listed(changed)} changed after {self.folder} was run, so the model "
                "is of the old oracle and the simulated figures of the new. If they differ, run "
                "the study in a new folder."
            )
        return self._setup.oracle


def raced(run: Run) -> Confirmation | None:
    """The finalists as the race left them."""
    return run._findings.confirmation


def open_run(path: str | Path, *, trust_oracle: bool = False) -> Run:
    """Runs no code from the folder. A function or command that it names needs `trust_oracle`."""
    folder = Path(path)
    return Run(folder, stored_setup(folder), trust_oracle=trust_oracle)


def refuse_foreign_code(setup: Setup) -> None:
    if (oracle := setup.study.oracle) and setup.study.runs_foreign_code:
        raise InputError(
            f"{setup.path}: this stored run would execute {oracle.function or oracle.command!r} "
            f"in {setup.oracle_folder}. If you trust that, add --trust-oracle."
        )
