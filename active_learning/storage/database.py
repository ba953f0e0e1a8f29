"""Opening a store's SQLite file: its schema, its checks, and errors in plain words."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from active_learning.errors import StudyError

FORMAT = 1

_APPLICATION = int.from_bytes(b"AMBU", "big")
_WAIT_SECONDS = 120
_DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR}

# Points, outputs, records and values are JSON text.
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE evaluations (
    id INTEGER PRIMARY KEY, round INTEGER NOT NULL, point TEXT NOT NULL, seed INTEGER NOT NULL,
    replications INTEGER NOT NULL, error TEXT, UNIQUE (point, seed)
);
CREATE TABLE results (
    point TEXT NOT NULL, seed INTEGER NOT NULL, replication INTEGER NOT NULL,
    outputs TEXT NOT NULL, seconds REAL NOT NULL, PRIMARY KEY (point, seed, replication)
);
CREATE TABLE failures (
    point TEXT NOT NULL, seed INTEGER NOT NULL, replication INTEGER NOT NULL, error TEXT NOT NULL
);
CREATE TABLE rounds (round INTEGER PRIMARY KEY, record TEXT NOT NULL, model TEXT NOT NULL);
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
"""


def in_memory() -> sqlite3.Connection:
    connection = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
    connection.executescript(_SCHEMA)
    return connection


def open_for_writing(path: Path) -> sqlite3.Connection:
    """A new file appears whole or not at all, so that an empty one is always a damaged one."""
    with explained(path):
        if not path.exists():
            draft = path.with_name(f".{path.name}.part")
            draft.unlink(missing_ok=True)
            with closing(in_memory()) as empty, closing(sqlite3.connect(draft)) as file:
                file.execute("PRAGMA journal_mode = OFF")
                empty.backup(file)
            draft.replace(path)
        return _open_checked(path)


def snapshot(path: Path) -> sqlite3.Connection:
    """A copy in memory, which neither holds up a running study nor changes under its reader."""
    if not path.is_file():
        raise StudyError(f"{path} is missing. Restore it, or run the study again.")
    with explained(path), closing(_open_checked(path)) as file:
        copy = in_memory()
        file.backup(copy)
        return copy


@contextmanager
def explained(path: Path | None) -> Iterator[None]:
    try:
        yield
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
        raise
    except sqlite3.Error as error:
        if error.sqlite_errorcode & 0xFF in _DAMAGE:
            raise _damaged(path, str(error)) from error
        raise StudyError(
            f"{path}: cannot be written ({error}). Free some disk space or mend the folder's "
            "rights, then run the same command again: all that was stored is kept."
        ) from error


def _open_checked(path: Path) -> sqlite3.Connection:
    # The default rollback journal keeps a run in one file, and works on network disks.
    # By its path, as SQLite rejects the URI of a network share or a mapped drive.
    connection = sqlite3.connect(
        path.absolute(),
        timeout=_WAIT_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        connection.execute("BEGIN")
        _check(connection, path)
        connection.execute("COMMIT")
    except BaseException:
        connection.close()
        raise
    return connection


def _check(connection: sqlite3.Connection, path: Path) -> None:
    application, found, pages, page_size = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version", "page_count", "page_size")
    )
    if application != _APPLICATION:
        raise _damaged(path, "it lacks ambulab's mark")
    if found > FORMAT:
        raise StudyError(
            f"{path}: has format {found}, but this version of ambulab reads up to format "
            f"{FORMAT}. Upgrade ambulab."
        )
    if path.stat().st_size < pages * page_size:
        raise _damaged(path, "its end is missing")
    if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise _damaged(path, verdict.splitlines()[-1])


def _damaged(path: Path | None, cause: str) -> StudyError:
    return StudyError(
        f"{path}: is damaged, or is not a store of evaluations ({cause}). It was left as it is. "
        "Restore it from a copy, or run the study in a new folder."
    )
