"""Work as Ray tasks, on this machine or on a cluster."""

import logging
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

logger = logging.getLogger(__name__)

# How often a task is sent out, if its worker or its node dies each time.
_MOST_TRIES = 4
# An autoscaler adds nodes only for tasks that it sees waiting.
_TASKS_FOR_NEW_NODES = 256
_SECONDS_BETWEEN_LOOKS = 1.0


class _CrashError(WorkerLostError):
    """A task's worker or node died."""


class _NoMemoryError(WorkerLostError):
    """Ray killed a task's worker, because its node was running out of memory."""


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
        killed = yield from self._work_on(function, items, at_once=None)
        # Ray may have killed them for others' use of memory. Only what is killed alone has failed.
        at_once = self.workers
        while killed:
            at_once = max(1, min(at_once, len(killed)) // 2)
            logger.info(
                "Memory ran out. The work that Ray killed is tried again, %d at a time.", at_once
            )
            killed = yield from self._work_on(function, killed, at_once)

    def _work_on(
        self, function: Callable[[Item], Result], items: Iterable[Item], at_once: int | None
    ) -> Generator[tuple[Item, Result | WorkerLostError], None, list[Item]]:
        """Returns the items that Ray killed for lack of memory, unless they ran one at a time."""
        window, looked = at_once or self._window(), time.monotonic()
        import ray

        # In a list the reference reaches the worker as it is, so the worker can keep the function.
        common = ([self._share(function)], self._environment, installed_versions())
        waiting, killed = iter(items), list[Item]()
        running: dict[Any, tuple[Item, int]] = {}  # with how often it has been sent out
        try:
            while True:
                for item in islice(waiting, max(0, window - len(running))):
                    running[self._task.remote(item, *common)] = item, 1
                if not running:
                    return killed
                for reference in ray.wait(list(running), timeout=_SECONDS_BETWEEN_LOOKS)[0]:
                    (item, tries), result = running.pop(reference), _result(reference)
                    if isinstance(result, _NoMemoryError) and at_once != 1:
                        killed.append(item)
                    elif isinstance(result, _CrashError) and tries < _MOST_TRIES:
                        logger.info("A worker has died. Its work is sent out again.")
                        running[self._task.remote(item, *common)] = item, tries + 1
                    else:
                        yield item, result
                if time.monotonic() - looked >= _SECONDS_BETWEEN_LOOKS:
                    window, looked = at_once or self._window(), time.monotonic()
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
            # If Ray may retry at all, it retries without end what it kills for lack of memory.
            self._task = ray.remote(max_retries=0)(_work)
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
    except exceptions.OutOfMemoryError:
        return _NoMemoryError(
            "Ray killed its process because the machine ran out of memory, even with no other "
            "work of ours beside it. Free some memory, or use a machine with more."
        )
    except (
        exceptions.WorkerCrashedError,
        exceptions.NodeDiedError,
        exceptions.LocalRayletDiedError,
        exceptions.ObjectLostError,  # a large result, on a node that has died since
    ):
        return _CrashError(f"its process crashed, {_MOST_TRIES} times in a row.")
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
