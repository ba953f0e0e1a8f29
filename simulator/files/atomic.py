"""Writing a file so that it appears whole or not at all."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simulator.errors import InputError

_SECONDS_TO_WAIT = (0.01, 0.05, 0.2, 0.5)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which takes the place of `path` if no error follows."""
    unfinished = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield unfinished
        _put_in_place(unfinished, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        unfinished.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    """Even after a power cut the file is the old one or the new, never a part."""
    with replacing(path) as unfinished, unfinished.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _put_in_place(draft: Path, path: Path) -> None:
    """Windows refuses while a reader or a virus scanner has either file open, so try again."""
    for seconds in _SECONDS_TO_WAIT:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(seconds)
    draft.replace(path)


def check_output(path: Path, *inputs: str | Path | None) -> None:
    """Before any work starts, refuse a file that cannot be written or that is also an input.

    Of an input that is a folder, every file that it already holds counts.
    """
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    target = path.resolve()
    for source in (Path(given).resolve() for given in inputs if given):
        if target == source or (target.exists() and target.is_relative_to(source)):
            raise InputError(
                f"{path} is read as input, so it is not written to. Choose another name."
            )
