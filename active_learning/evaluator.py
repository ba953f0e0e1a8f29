"""Getting replications: from the store if they are there, else in chunks from an executor."""

import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from active_learning.attempts import Attempts, Job, Outcome
from active_learning.errors import StudyError
from active_learning.executors.base import Executor, WorkerLostError
from active_learning.store import Outputs, Point, Store

# A chunk should take far longer than sending it out, yet be little to lose.
_SHORTEST_CHUNK_SECONDS = 0.05
_LONGEST_CHUNK_SECONDS = 1.0


class Evaluator:
    def __init__(self, attempts: Attempts, executor: Executor, store: Store) -> None:
        self._attempts = attempts
        self._executor = executor
        self._store = store
        self._seconds_a_job = math.inf
        self._wanted = self._failed = 0

    def values(
        self,
        points: NDArray[np.float64],
        replications: range,
        seed: int,
        outputs: Sequence[str] = (),
    ) -> dict[str, NDArray[np.float64]]:
        """Each output with shape (points, replications); NaN where the oracle failed.

        Without `outputs`, all that the oracle gave.
        """
        keys = [tuple(point) for point in points.tolist()]
        errors = [
            outcome.errors[-1]
            for outcomes in self.work(keys, replications, seed)
            for outcome in outcomes
            if outcome.outputs is None
        ]
        self._wanted += len(keys) * len(replications)
        self._failed += len(errors)
        if errors and 2 * self._failed > self._wanted:
            raise StudyError(
                f"{self._failed} of {self._wanted} replications failed. The last: {errors[-1]}\n"
                "Mend the cause and run the same command again."
            )
        stored = [self._store.results(point, seed) for point in keys]
        rows = [[results.get(index, {}) for index in replications] for results in stored]
        found = outputs or [name for row in rows for result in row for name in result]
        return tabulate(rows, list(dict.fromkeys([*self._attempts.required, *found])))

    def work(
        self, points: Sequence[Point], replications: range, seed: int
    ) -> Generator[list[Outcome], None, None]:
        """Run the replications that the store lacks. Yields each chunk once it is stored."""
        jobs = [
            Job(point, seed, replication)
            for point in dict.fromkeys(points)
            for replication in sorted({*replications} - {*self._store.results(point, seed)})
        ]
        crashed = yield from self._send(jobs, singly=False)
        # Only alone does a job show that it is the one that brings its worker down.
        yield from self._send(crashed, singly=True)

    def _send(self, jobs: list[Job], *, singly: bool) -> Generator[list[Outcome], None, list[Job]]:
        crashed: list[Job] = []
        if not jobs:
            return crashed
        chunks = self._chunks(deque(jobs), singly)
        with closing(self._executor.as_completed(self._attempts, chunks)) as finished:
            for chunk, outcomes in finished:
                if isinstance(outcomes, WorkerLostError):
                    if len(chunk) > 1:
                        crashed += chunk
                        continue
                    outcomes = [Outcome(chunk[0], None, [str(outcomes)], _LONGEST_CHUNK_SECONDS)]
                self._record(outcomes)
                yield outcomes
        return crashed

    def _chunks(self, jobs: deque[Job], singly: bool) -> Iterator[list[Job]]:
        workers = self._executor.workers
        fair_share = len(jobs) // workers
        while jobs:
            size = chunk_size(len(jobs), workers, fair_share, self._seconds_a_job)
            yield [jobs.popleft() for _ in range(1 if singly else size)]

    def _record(self, outcomes: list[Outcome]) -> None:
        with self._store.transaction():
            for job, outputs, errors, seconds in outcomes:
                for error in errors:
                    self._store.add_failure(*job, error)
                if outputs is None:
                    self._store.set_error(job.point, job.seed, errors[-1])
                else:
                    self._store.add_result(*job, outputs, seconds)
        if seconds_taken := [item.seconds for item in outcomes if item.outputs is not None]:
            self._seconds_a_job = max(sum(seconds_taken) / len(seconds_taken), 1e-6)


def chunk_size(left: int, workers: int, fair_share: int, seconds_a_job: float) -> int:
    """Chunks shrink as a batch runs out, so that workers finish together.

    After Polychronopoulos and Kuck, "Guided self-scheduling".
    """
    shortest = int(_SHORTEST_CHUNK_SECONDS / seconds_a_job)
    longest = int(_LONGEST_CHUNK_SECONDS / seconds_a_job)
    return max(1, min(max(left // (2 * workers), shortest), longest, fair_share, left))


def tabulate(
    rows: Sequence[Sequence[Outputs]], outputs: Sequence[str]
) -> dict[str, NDArray[np.float64]]:
    """Each output with a row for each list of replications, padded with NaN."""
    width = max(map(len, rows), default=0)
    table = {name: np.full((len(rows), width), np.nan) for name in outputs}
    for name, values in table.items():
        for position, row in enumerate(rows):
            values[position, : len(row)] = [found.get(name, np.nan) for found in row]
    return table
