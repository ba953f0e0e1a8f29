"""What every executor offers."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import Self, TypeVar

from active_learning.errors import StudyError

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]

_MOST_ON_MACHINE = 1_024
_MOST_ON_CLUSTER = 100_000


class WorkerLostError(StudyError):
    """The process that worked on an item died or was killed, each time that the item was tried."""


class Executor(ABC):
    """Applies a function to items on several cores. Use it in a `with` statement."""

    @property
    @abstractmethod
    def workers(self) -> int:
        """How many items can be worked on at once."""

    @abstractmethod
    def as_completed(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[Item, Result | WorkerLostError], None, None]:
        """Each item with its result, as they finish. What the function raises is raised here.

        Items are drawn only shortly before a worker comes free, or to make a cluster grow.
        """

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        *,
        progress: Progress | None = None,
        label: str = "Working",
    ) -> list[Result]:
        """The results in the items' order. Workers are sent the function once, with its data."""
        numbered = list(enumerate(items))
        results: dict[int, Result] = {}
        with closing(self.as_completed(lambda pair: function(pair[1]), numbered)) as finished:
            for (position, _), result in finished:
                if isinstance(result, WorkerLostError):
                    raise result
                results[position] = result
                if progress:
                    progress(label, len(results), len(numbered))
        return [results[position] for position in range(len(numbered))]

    def close(self) -> None:  # noqa: B027
        """End the processes that this executor started, if any."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def check_workers(workers: int | None, *, on_cluster: bool = False) -> None:
    most = _MOST_ON_CLUSTER if on_cluster else _MOST_ON_MACHINE
    if workers is not None and not 1 <= workers <= most:
        raise StudyError(f"workers = {workers} is not allowed. Use 1 to {most:,}.")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
