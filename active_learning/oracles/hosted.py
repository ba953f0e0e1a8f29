"""A function that a study names, as the oracle. It runs in a process of its own."""

import json
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from active_learning.oracles import function_host
from active_learning.oracles.base import OracleError, SeededOracle
from active_learning.oracles.processes import watched

_LEAST_SECONDS_TO_LOAD = 300.0
_POLL_SECONDS = 0.25
_SECONDS_TO_END = 2.0


class HostedFunction(SeededOracle):
    """Calls `module:name` one replication at a time, and keeps the process between calls.

    `source` is the text of a module that is a file, so that a worker needs no shared disk. The
    process works in `cwd`, by default the study's `folder`.
    """

    def __init__(
        self,
        folder: str,
        module: str,
        name: str,
        source: bytes | None,
        timeout: float,
        cwd: str = "",
    ) -> None:
        self._arguments = (folder, module, name, source, timeout, cwd)
        text = None if source is None else source.decode("latin-1")  # keeps every byte
        self._to_load = {"folder": folder, "module": module, "name": name, "source": text}
        self._cwd = cwd or folder
        self._timeout = timeout
        self._lock = threading.RLock()
        self._host: _Host | None = None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return HostedFunction, self._arguments

    def load(self) -> "_Host":
        if self._host is None or not self._host.is_open:
            host = _Host()
            # The last entry finds our own packages however they were installed.
            entries = [*sys.path, str(Path(__file__).parents[2])]
            path = [str(Path(entry).absolute()) for entry in entries]
            try:
                seconds = max(self._timeout, _LEAST_SECONDS_TO_LOAD)
                host.ask({**self._to_load, "path": path, "cwd": self._cwd}, seconds)
            except OracleError:
                host.close()
                raise
            self._host = host
        return self._host

    def close(self) -> None:
        """End the process. Another is started if need be."""
        with self._lock:
            if self._host:
                self._host.close()

    def _call(self, point: Mapping[str, float], seed: int) -> object:
        with self._lock:
            return self.load().ask({"point": dict(point), "seed": seed}, self._timeout)


class _Host:
    """A running `function_host`. It ends when this is closed or dropped, or when we are killed."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        command = [sys.executable, "-P", function_host.__file__]
        self._process = self._stack.enter_context(watched(command, subprocess.PIPE, None))
        self._replies: SimpleQueue[bytes] = SimpleQueue()
        self.close = weakref.finalize(self, _end, self._process, self._stack)
        # A thread, as Windows cannot wait for a pipe with a timeout. It alone may close the pipe.
        pipe, self._process.stdout = self._process.stdout, None
        threading.Thread(target=_read, args=(pipe, self._replies), daemon=True).start()

    @property
    def is_open(self) -> bool:
        return self.close.alive

    def ask(self, request: Mapping[str, Any], seconds: float) -> dict[str, Any]:
        assert self._process.stdin is not None
        try:
            with suppress(OSError):  # It has died, which waiting for the reply will tell.
                self._process.stdin.write(json.dumps(request, default=float).encode() + b"\n")
                self._process.stdin.flush()
            reply: dict[str, Any] | str = json.loads(self._next_reply(seconds))
        except BaseException:
            with suppress(OSError):
                self._stack.close()
            self.close()
            raise
        if isinstance(reply, str):
            raise OracleError(reply)
        return reply

    def _next_reply(self, seconds: float) -> bytes:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            with suppress(Empty):
                if (line := self._replies.get(timeout=min(left, _POLL_SECONDS))).endswith(b"\n"):
                    return line
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_SECONDS_TO_END)
            if (code := self._process.poll()) is not None:
                raise OracleError(f"its process crashed, with exit code {code}.")
        raise OracleError(f"it gave no answer within its timeout of {seconds:g} s.")


def _read(pipe: IO[bytes], replies: SimpleQueue[bytes]) -> None:
    with pipe:
        for line in pipe:
            replies.put(line)
    replies.put(b"")


def _end(process: subprocess.Popen[bytes], stack: ExitStack) -> None:
    """An idle process may first flush the files that its function left open."""
    assert process.stdin is not None
    with suppress(OSError), stack, suppress(subprocess.TimeoutExpired):
        process.stdin.close()
        process.wait(_SECONDS_TO_END)
