"""A Python function as the oracle."""

import ctypes
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from dataclasses import KW_ONLY, dataclass
from functools import partial

from active_learning.oracles.base import OracleError, SeededOracle


@dataclass(frozen=True)
class FunctionOracle(SeededOracle):
    """Calls `function(point, seed)` once a replication; it returns numbers by name.

    A call that takes more than `timeout` seconds counts as failed.
    """

    function: Callable[[dict[str, float], int], Mapping[str, float]]
    _: KW_ONLY
    timeout: float | None = None

    def _call(self, point: Mapping[str, float], seed: int) -> object:
        call = partial(self.function, dict(point), seed)
        return call() if self.timeout is None else _within(self.timeout, call)


def _within(seconds: float, call: Callable[[], object]) -> object:
    outcome: Future[object] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        if not wait([outcome], seconds).done:
            raise OracleError(f"it gave no answer within its timeout of {seconds:g} s.")
    finally:
        if not outcome.done():
            _interrupt(thread)
    return outcome.result()


def _interrupt(thread: threading.Thread) -> None:
    """Threads cannot be killed, but this ends one as soon as it next runs Python code."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
    )
