"""One writer at a time."""

from contextlib import AbstractContextManager
from pathlib import Path

from filelock import FileLock, Timeout

from active_learning.errors import StudyError


def locked(lock_file: Path, what: Path) -> AbstractContextManager[object]:
    """The operating system lifts the lock when its holder dies, so none is ever stale."""
    try:
        return FileLock(lock_file, timeout=0, thread_local=False).acquire()
    except Timeout:
        raise StudyError(
            f"{what} is being written by another process. Wait for it to end, or write elsewhere."
        ) from None
