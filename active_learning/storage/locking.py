"""One writer at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from active_learning.errors import StudyError


@contextmanager
def locked(lock_file: Path, what: Path) -> Iterator[None]:
    """The operating system lifts the lock when its holder dies, so none is ever stale."""
    lock = FileLock(lock_file, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise StudyError(
            f"{what} is being written by another process. Wait for it to end, or write elsewhere."
        ) from None
    try:
        yield
    finally:
        lock.release()
