"""Work as Ray tasks, on this machine or on a cluster."""

import os
import time
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import ExitStack
from functools import lru_cache
from itertools import islice
from typing import Any, Self

from active_learning.errors import StudyError
from active_learning.executors.base import Executor, Item, Result, WorkerLostError, check_workers
from active_learning.executors.ray_start import joined_ray, local_ray
from active_learning.executors.versions import check_nodes, check_this_node, installed_versions

# How often a task is sent out again after its worker or its node has died.
_TASK_RETRIES = 3
# An autoscaler adds nodes only for tasks that it sees waiting.
_TASKS_FOR_NEW_NODES = 256
_SECONDS_BETWEEN_LOOKS = 1.0


class RayExecutor(Executor):
    """Works on a private Ray with `workers` cores (all by default), started when first needed.

    With an `address` it joins that cluster instead, and uses at most `workers` of its cores.
    """

    def __init__(self, workers: int | None = None, *, address: str | None = None) -> None:
        self._limit = workers
        # To Ray these two mean "start one", which must not happen without the guards.
        self._address = None if address in ("", "local") else address
        check_workers(workers, on_cluster=bool(self._address))
        self._connection = ExitStack()
        self._task: Any = None
        self._environment: dict[str, str] = {}
        self._shared: tuple[object, Any] | None = None

    def __enter__(self) -> Self:
        if self._address:
            self._connect()
        return self

    @property
    def workers(self) -> int:
        self._connect()
        if self._limit and not self._address:
            return self._limit
        import ray

        cores = max(1, int(ray.cluster_resources().get("CPU", 0)))
        return min(cores, self._limit or cores)

    def as_completed(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[Item, Result | WorkerLostError], None, None]:
        window, looked = self._window(), time.monotonic()
        import ray

        # In a list the reference reaches the worker as it is, so the worker can keep the function.
        common = ([self._share(function)], self._environment, installed_versions())
        waiting = iter(items)
        running: dict[Any, Item] = {}
        try:
            while True:
                for item in islice(waiting, max(0, window - len(running))):
                    running[self._task.remote(item, *common)] = item
                if not running:
                    return
                for reference in ray.wait(list(running), timeout=_SECONDS_BETWEEN_LOOKS)[0]:
                    yield running.pop(reference), _result(reference)
                if time.monotonic() - looked >= _SECONDS_BETWEEN_LOOKS:
                    window, looked = self._window(), time.monotonic()
        finally:
            for reference in running if ray.is_initialized() else ():
                ray.cancel(reference)

    def close(self) -> None:
        self._task = self._shared = None
        self._connection.close()

    def _window(self) -> int:
        """How many tasks may be out. One waits behind each running one, unless a limit forbids."""
        workers = self.workers
        if not self._address:
            return 2 * workers
        return self._limit or 2 * workers + _TASKS_FOR_NEW_NODES

    def _connect(self) -> None:
        if self._task is not None:
            return
        with ExitStack() as stack:
            session = joined_ray(self._address) if self._address else local_ray(self._limit)
            self._environment = stack.enter_context(session)
            import ray

            if self._address:
                check_nodes()
            else:
                self._limit = int(ray.cluster_resources()["CPU"])
            self._task = ray.remote(max_retries=_TASK_RETRIES)(_work)
            self._connection = stack.pop_all()

    def _share(self, function: object) -> Any:
        """Put the function in the object store, unless it is there from the last call."""
        import ray

        if self._shared is None or self._shared[0] is not function:
            try:
                self._shared = (function, ray.put(function))
            except TypeError as error:
                raise StudyError(
                    f"The work cannot be sent to Ray's workers: {error.__cause__ or error}. "
                    "Open files and connections inside the function, or work in this process."
                ) from error
        return self._shared[1]


def _result(reference: Any) -> Any:
    import ray
    from ray import exceptions

    try:
        return ray.get(reference)
    except exceptions.RayTaskError as error:
        raise error.cause from error
    except exceptions.WorkerCrashedError:
        return WorkerLostError(f"its process crashed, {_TASK_RETRIES + 1} times in a row.")
    except exceptions.RayError as error:
        raise StudyError(
            f"Ray could not finish the work: {error}\nMend the cluster and run the command again."
        ) from error


def _work(
    item: object, function: list[Any], environment: Mapping[str, str], versions: Mapping[str, str]
) -> object:
    os.environ.update(environment)
    check_this_node(versions)  # it may have joined after the study began
    return _fetch(function[0])(item)


@lru_cache(maxsize=1)
def _fetch(reference: Any) -> Any:
    import ray

    return ray.get(reference)
