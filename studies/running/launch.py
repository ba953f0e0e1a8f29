"""Running a study into its folder, or resuming it there."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from active_learning.errors import StudyError
from active_learning.executors.base import Executor, Progress
from active_learning.executors.ray_tasks import RayExecutor
from active_learning.executors.threads import ThreadExecutor
from active_learning.learner import Learner
from active_learning.limits import check_size
from simulator.errors import InputError
from simulator.regions.fleet import Fleet
from simulator.regions.line_up import line_up
from simulator.setup_warnings import warn_of_idle_settings
from studies.definition.combinations import combinations
from studies.definition.crews.rosters import crews_by_site, fleet_at
from studies.definition.other_oracles import end_process
from studies.definition.setups import Setup, blaming, read_study, set_up
from studies.definition.unused_keys import warn_of_unused_keys
from studies.presentation.wording import listed
from studies.running.results import write_results, write_what_there_is
from studies.runs.caveats import warn_of_caveats, warn_of_overload
from studies.runs.doubts import warn_of
from studies.runs.folder import STORE, STUDY, settle_in, stored_setup, update_study, writing_to
from studies.runs.manifest import MANIFEST
from studies.runs.oracle_files import oracle_digests
from studies.runs.run import Run, refuse_foreign_code


def run_study(
    study: str | Path,
    out: str | Path,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    serial: bool = False,
    address: str | None = None,
    trust_oracle: bool = False,
    accept_oracle_change: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run a study file into the folder `out`, or resume or extend the run that is there.

    `overrides` replace settings by their dotted paths. The work is done on a private Ray, on the
    cluster at `address`, or with `serial` in this process; the result is the same.
    `trust_oracle` lets a run's own study.toml execute what it names. `accept_oracle_change`
    keeps the stored results although the oracle's script has been edited.
    """
    executor = open_executor(workers=workers, serial=serial, address=address)
    if combinations(Path(study), overrides or {}):
        raise InputError(f"{study}: has a [sweep], which gives many runs. Use run_sweep.")
    setup = prepare(Path(study), overrides or {}, trust_oracle=trust_oracle)
    with executor:
        return carry_out(
            setup, Path(out), executor, progress, accept_oracle_change=accept_oracle_change
        )


def open_executor(
    *, workers: int | None = None, serial: bool = False, address: str | None = None
) -> Executor:
    """The executor that the usual three flags ask for. Nothing is started yet."""
    if not serial:
        return RayExecutor(workers, address=address)
    if address or workers not in (None, 1):
        other = f"--address {address}" if address else f"--workers {workers}"
        raise InputError(f"--serial works in this process alone, so not with {other}. Drop one.")
    return ThreadExecutor(1)


def prepare(path: Path, overrides: Mapping[str, Any], *, trust_oracle: bool = False) -> Setup:
    """Check all that can be checked before work starts."""
    setup = set_up(read_study(path, {**overrides, "sweep": None}), path)
    check_size(setup.study.learning, setup.study.simulation.replications or 1)
    warn_of_unused_keys(setup)
    if path.name == STUDY and (path.parent / MANIFEST).exists():
        setup = replace(setup, oracle_folder=stored_setup(path.parent).oracle_folder)
        if not trust_oracle:
            refuse_foreign_code(setup)
    if setup.oracle and setup.study.oracle:
        return replace(
            setup, oracle_digests=oracle_digests(setup.study.oracle, setup.oracle_folder)
        )
    if setup.simulation:
        region = setup.simulation.region
        with blaming(path):
            line_up(_smallest_fleet(setup), region)
        warn_of_overload(setup.simulation, setup.space)
        warn_of_idle_settings([(setup.simulation, Fleet(crews_by_site(setup.space).values()))])
        warn_of_caveats(setup.simulation, setup.plan.objective.output)
    return setup


def carry_out(
    setup: Setup,
    folder: Path,
    executor: Executor,
    progress: Progress | None,
    *,
    accept_oracle_change: bool,
) -> Run:
    with writing_to(folder):
        setup = settle_in(folder, setup, accept_oracle_change=accept_oracle_change)
        with open_learner(folder, setup) as learner:
            update_study(folder, setup)
            try:
                _learn(learner, setup, executor, progress)
            except StudyError as error:
                if written := write_what_there_is(folder, setup):
                    error.args = (f"{error}\nWhat it has so far is in {listed(written)}",)
                raise
            finally:
                end_process(setup.oracle)
        run = write_results(folder, setup, progress)
    warn_of(run.results["warnings"] if run.results else ())
    return run


def open_learner(folder: Path, setup: Setup) -> Learner:
    plan = setup.plan
    return Learner(
        plan.space,
        plan.objective,
        plan.settings,
        model=plan.model,
        replications=plan.replications,
        seed=plan.seed,
        features=plan.features,
        bounds=plan.bounds,
        given=plan.given,
        path=folder / STORE,
    )


def _learn(learner: Learner, setup: Setup, executor: Executor, progress: Progress | None) -> None:
    if setup.oracle is None:
        learner.ask()
        return
    if learner.stopped and (learner.confirmation or not setup.confirms):
        return
    if setup.simulation:
        setup.simulation.precompile(_smallest_fleet(setup))
    learner.run(setup.oracle, executor, progress=progress)
    if setup.confirms:
        baseline = setup.baseline[0] if len(setup.baseline) else None
        learner.confirm(setup.oracle, executor, baseline=baseline, progress=progress)


def _smallest_fleet(setup: Setup) -> Fleet:
    space = setup.space
    smallest = space if space.quotas else space.replace(total=int(min(space.rules.totals)))
    return fleet_at(space, smallest.sample(1, np.random.default_rng(0))[0])
