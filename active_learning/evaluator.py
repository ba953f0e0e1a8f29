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
from active_learning.failures import is_hopeless
from active_learning.limits import MOST_TO_CONFIRM
from active_learning.storage.store import Outputs, Point, Store

# A chunk should take far longer than sending it out, yet be little to lose.
_SHORTEST_CHUNK_SECONDS = 0.15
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
        if replications[MOST_TO_CONFIRM // max(len(points), 1) :]:
            raise StudyError(
                f"The points times the replications are over the limit of {MOST_TO_CONFIRM:,}. "
                "Ask for fewer at a time."
            )
        keys = [tuple(point) for point in points.tolist()]
        errors = [
            outcome.errors[-1]
            for outcomes in self.work(keys, replications, seed)
            for outcome in outcomes
            if outcome.outputs is None
        ]
        self._wanted += len(keys) * len(replications)
        self._failed += len(errors)
        if errors and is_hopeless(self._failed, self._wanted):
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
        """Run the replications that the store lacks, and yield each chunk's outcomes.

        A write waits for the disk, so results are held back while they are worth less than one
        long chunk for each worker. All are stored when this ends, however it ends.
        """
        jobs = [
            Job(point, seed, replication)
            for point in dict.fromkeys(points)
            for replication in sorted({*replications} - {*self._store.results(point, seed)})
        ]
        if not jobs:
            return
        workers = self._executor.workers
        held: list[Outcome] = []
        worth = 0.0
        try:
            with closing(self._outcomes(jobs, singly=False)) as chunks:
                for outcomes in chunks:
                    held += outcomes
                    worth += sum(outcome.seconds for outcome in outcomes) / workers
                    if worth >= _LONGEST_CHUNK_SECONDS or any(done.errors for done in outcomes):
                        due, held, worth = held, [], 0.0
                        self._record(due)
                    yield outcomes
        finally:
            self._record(held)

    def _outcomes(self, jobs: list[Job], *, singly: bool) -> Generator[list[Outcome], None, None]:
        crashed: list[Job] = []
        chunks = ([job] for job in jobs) if singly else self._chunks(deque(jobs))
        with closing(self._executor.as_completed(self._attempts, chunks)) as finished:
            for chunk, outcomes in finished:
                if not isinstance(outcomes, WorkerLostError):
                    self._seconds_a_job = max(sum(o.seconds for o in outcomes) / len(chunk), 1e-6)
                    yield outcomes
                elif len(chunk) == 1:
                    yield [Outcome(chunk[0], None, [str(outcomes)], seconds=0.0)]
                else:
                    crashed += chunk
        # Only alone does a job show that it is the one that brings its worker down.
        if crashed:
            yield from self._outcomes(crashed, singly=True)

    def _chunks(self, jobs: deque[Job]) -> Iterator[list[Job]]:
        while jobs:
            for size in next_chunks(len(jobs), self._executor.workers, self._seconds_a_job):
                yield [jobs.popleft() for _ in range(size)]

    def _record(self, outcomes: list[Outcome]) -> None:
        with self._store.transaction():
            for job, outputs, errors, seconds in outcomes:
                for error in errors:
                    self._store.add_failure(*job, error)
                if outputs is None:
                    self._store.set_error(job.point, job.seed, errors[-1])
                else:
                    self._store.add_result(*job, outputs, seconds)


def next_chunks(left: int, workers: int, seconds_a_job: float) -> list[int]:
    """The size of a chunk for each worker. Together they take half of the jobs, or the last few.

    Chunks so shrink, and workers finish together (Hummel, Schonberg and Flynn, "Factoring").
    """
    nearly_done = left * seconds_a_job / workers < 2 * _SHORTEST_CHUNK_SECONDS
    longest = int(_LONGEST_CHUNK_SECONDS / seconds_a_job)
    taken = left if nearly_done else min(left, max(workers, min(left // 2, workers * longest)))
    return [size for worker in range(workers) if (size := (taken + worker) // workers)]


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
