"""Starting a user's program so that neither it nor its children can outlive us."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

# Each waits for its input to close, as it does when we leave or are killed.
_WATCHDOG = "import os, sys; sys.stdin.read(); os.killpg(int(sys.argv[1]), 9)"
_WINDOWS_WATCHDOG = (
    "import os, subprocess, sys; sys.stdin.read(); "
    "program = os.path.join(os.environ['SYSTEMROOT'], 'System32', 'taskkill.exe'); "
    "subprocess.run([program, '/F', '/T', '/PID', sys.argv[1]])"
)
_CREATE_NEW_PROCESS_GROUP = 0x200

Output = IO[bytes] | int | None


def is_windows() -> bool:
    return sys.platform == "win32"


def apart() -> dict[str, Any]:
    """Options of `Popen` for a process in a group of its own, which Ctrl-C does not reach."""
    if is_windows():
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


@contextmanager
def watched(
    arguments: Sequence[str], out: Output, err: Output, cwd: str | Path | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """The running program. A watchdog ends all that it started when we leave, or are killed."""
    script = _WINDOWS_WATCHDOG if is_windows() else _WATCHDOG
    with _start(arguments, out, err, cwd) as process:
        try:
            watchdog = [sys.executable, "-I", "-S", "-c", script, str(process.pid)]
            with _start(watchdog, subprocess.DEVNULL, subprocess.DEVNULL, None):
                yield process
        finally:
            process.kill()


def _start(
    arguments: Sequence[str], out: Output, err: Output, cwd: str | Path | None
) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        arguments, stdin=subprocess.PIPE, stdout=out, stderr=err, cwd=cwd, **apart()
    )
