"""A worker's part of an evaluation: call the oracle, check its answer, and try again."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from active_learning.oracles.base import Oracle, OracleError, read_outputs
from active_learning.oracles.function_host import describe


class Job(NamedTuple):
    """One replication at one point."""

    point: tuple[float, ...]
    seed: int
    replication: int


class Outcome(NamedTuple):
    """`errors` has a message for each attempt that failed. If all did, there are no `outputs`."""

    job: Job
    outputs: dict[str, float] | None
    errors: list[str]
    seconds: float


@dataclass(frozen=True)
class Attempts:
    """The function that executors run on each chunk of jobs."""

    oracle: Oracle
    sites: tuple[str, ...]
    parameters: tuple[str, ...]
    required: tuple[str, ...]
    retries: int
    whole: tuple[str, ...]
    listed: Mapping[str, Mapping[float, Any]]
    """What each number of a listed parameter stands for."""

    def __call__(self, jobs: Sequence[Job]) -> list[Outcome]:
        return [self._with_retries(job) for job in jobs]

    def _named(self, point: Sequence[float]) -> dict[str, float]:
        counts, values = point[: len(self.sites)], point[len(self.sites) :]
        named = {
            **dict(zip(self.sites, map(int, counts), strict=True)),
            **dict(zip(self.parameters, map(float, values), strict=True)),
        }
        named |= {name: int(named[name]) for name in self.whole}
        return named | {name: meanings[named[name]] for name, meanings in self.listed.items()}

    def _with_retries(self, job: Job) -> Outcome:
        start = time.perf_counter()
        outputs: dict[str, float] | None = None
        errors: list[str] = []
        while outputs is None and len(errors) <= self.retries:
            try:
                outputs = self._attempt(job)
            except (Exception, SystemExit) as error:
                if _stems_from_ctrl_c(error):
                    raise KeyboardInterrupt from error
                errors.append(
                    str(error).strip() if isinstance(error, OracleError) else describe(error)
                )
        return Outcome(job, outputs, errors, time.perf_counter() - start)

    def _attempt(self, job: Job) -> dict[str, float]:
        only = range(job.replication, job.replication + 1)
        outputs = read_outputs(self.oracle.evaluate(self._named(job.point), job.seed, only))
        _check_outputs(outputs, self.required)
        return outputs


def _check_outputs(outputs: Mapping[str, float], required: Sequence[str]) -> None:
    for name in required:
        if name not in outputs:
            raise OracleError(f"it gave no {name!r}, only {sorted(outputs)}.")
        if not math.isfinite(outputs[name]):
            raise OracleError(f"it gave {name} = {outputs[name]}, which is not a finite number.")


def _stems_from_ctrl_c(error: BaseException | None) -> bool:
    """Compiled code, and Python while it makes a class, wrap the interrupt in their own error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
