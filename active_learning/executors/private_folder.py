"""The folder that a private Ray has as its home, and a watchdog that clears up after it.

If the driver is killed, Ray's processes that were still starting would linger, and the folder stay.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Ray puts sockets some 85 characters below this folder, and their paths end at about 104.
_LONGEST_PARENT = 18


@contextmanager
def private_folder() -> Iterator[str]:
    from active_learning.oracles.processes import apart  # Not for the watchdog, which runs this.

    too_long = os.name == "posix" and len(tempfile.gettempdir()) > _LONGEST_PARENT
    folder = tempfile.mkdtemp(prefix="ambulab-", dir="/tmp" if too_long else None)
    watchdog = [sys.executable, "-P", __file__, folder]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(watchdog, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, **apart()):
        yield folder


def _clear_up_when_input_ends(folder: str) -> None:
    import psutil

    sys.stdin.read()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.environ().get("HOME") == folder:
                process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clear_up_when_input_ends(sys.argv[1])
