"""Work in this process."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from itertools import islice
from multiprocessing.pool import ThreadPool
from queue import SimpleQueue

from active_learning.executors.base import Executor, Item, Result, check_workers, usable_cores


class ThreadExecutor(Executor):
    """Starts at once, and gains from more workers if the work releases the interpreter lock.

    There is a worker for each core by default. A single one works in the caller's own thread.
    """

    def __init__(self, workers: int | None = None) -> None:
        check_workers(workers)
        self._workers = workers or usable_cores()

    @property
    def workers(self) -> int:
        return self._workers

    def as_completed(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Generator[tuple[Item, Result], None, None]:
        if self._workers == 1:
            yield from ((item, function(item)) for item in items)
            return
        finished: SimpleQueue[tuple[Item, Future[Result]]] = SimpleQueue()

        def work(item: Item) -> None:
            outcome: Future[Result] = Future()
            try:
                outcome.set_result(function(item))
            except BaseException as error:
                outcome.set_exception(error)
            finished.put((item, outcome))

        waiting, running = iter(items), 0
        # Unlike ThreadPoolExecutor, this pool does not make Ctrl-C wait for the work in hand.
        with ThreadPool(self._workers) as pool:
            while True:
                for item in islice(waiting, 2 * self._workers - running):
                    pool.apply_async(work, (item,))
                    running += 1
                if not running:
                    return
                item, outcome = finished.get()
                running -= 1
                yield item, outcome.result()
