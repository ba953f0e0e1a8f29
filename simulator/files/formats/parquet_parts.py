"""A table that is stored as a folder of Parquet files, as Spark, Hive and Arrow write it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from simulator.errors import InputError, warn
from simulator.files.formats.sources import unreadable

PARQUET_MARK = b"PAR1"
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
# These keep files that have since been replaced, so reading all would count calls twice.
_VERSIONED = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "version-hint.text": "Iceberg"}


@dataclass(frozen=True)
class Part:
    path: Path  # for messages
    open: Callable[[], pa.NativeFile]
    partition: dict[str, str] = field(default_factory=dict)  # from folders named key=value


def parts_in(folder: Path) -> list[Part]:
    """In the order of their names. What starts with _ or . is bookkeeping."""
    parts = []
    for root, folders, files in os.walk(folder, onerror=_fail):
        _check_whole(Path(root), folders, files)
        folders[:] = sorted(filter(_is_data, folders))
        steps = Path(root).relative_to(folder).parts
        pairs = [map(unquote, step.split("=", 1)) for step in steps if "=" in step]
        partition = {key: "" if value == _NO_VALUE else value for key, value in pairs}
        for file in (Path(root, name) for name in sorted(filter(_is_data, files))):
            if _is_part(file):
                parts.append(Part(file, partial(pa.OSFile, str(file)), partition))
    if not parts:
        raise InputError(f"{folder}: is a folder without Parquet files. Name the file to read.")
    return parts


def _fail(error: OSError) -> None:
    raise unreadable(error.filename, error) from error


def _is_data(name: str) -> bool:
    return not name.startswith(("_", ".")) or "=" in name


def _is_part(file: Path) -> bool:
    """One that is named as a part counts even if it is damaged, so that the damage is reported."""
    if file.suffix.lower() in (".parquet", ".parq", ".pq"):
        return True
    if not file.is_file():
        return False
    try:
        with file.open("rb") as stream:
            return stream.read(4) == PARQUET_MARK
    except OSError as error:
        raise unreadable(file, error) from error


def _check_whole(root: Path, folders: list[str], files: list[str]) -> None:
    kinds = [_VERSIONED[name] for name in (*folders, *files) if name in _VERSIONED]
    if "metadata" in folders and any((root / "metadata").glob("*.metadata.json")):
        kinds.append("Iceberg")
    if kinds:
        raise InputError(
            f"{root}: is a table of {kinds[0]}, whose files also hold rows that were since changed "
            "or deleted. Export it as plain Parquet or CSV."
        )
    if "_temporary" in folders and "_SUCCESS" not in files:
        raise InputError(
            f"{root}: is still being written, or its job failed: it has _temporary and no "
            "_SUCCESS. Export it again."
        )
    for link in (root / name for name in folders if _is_data(name) and (root / name).is_symlink()):
        raise InputError(f"{link}: is a link to another folder. Copy its files here instead.")
    checked = [name[1:-4] for name in files if name.startswith(".part") and name.endswith(".crc")]
    if lost := sorted(set(checked) - set(files)):
        warn(
            f"{root}: {len(lost)} part(s) have a checksum file but are not there, such as "
            f"{lost[0]}. Their rows are missing; copy the folder again."
        )
