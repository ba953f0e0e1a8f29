"""The region's folder: it appears whole or not at all, and replaces nothing unasked."""

import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from simulator.errors import InputError

_OWN_FILE = re.compile(
    r"(region|study|import)\.toml|report\.html|travel(-\d+)?\.npz|road-lines\.geojson"
    r"|district-outlines\.csv"
    r"|(zones|stations|hospitals|demand|calls|fleet|rows|measured-drives|hospital_shares|travel(-\d+)?)\.csv",
    re.IGNORECASE,
)


def _own_files(folder: Path) -> list[Path]:
    """Those that an import writes; last the one that makes the folder a region."""
    files = (path for path in folder.iterdir() if _OWN_FILE.fullmatch(path.name))
    return sorted(files, key=lambda path: (path.name == "region.toml", path.name))


def check_destination(folder: Path, sources: Iterable[Path], overwrite: bool) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder. Choose another --out.")
    existing = _own_files(folder)
    for source in sources:
        if source.exists() and any(path.exists() and source.samefile(path) for path in existing):
            raise InputError(
                f"{source} would be replaced by the region's own file. Choose another --out, or "
                "move the file."
            )
    if existing and not (folder / "region.toml").exists():
        raise InputError(
            f"{existing[0]} already exists and is no part of a region. Choose another --out."
        )
    if existing and not overwrite:
        raise InputError(
            f"{folder} already exists and holds a region. Choose another --out, or pass "
            "--overwrite to replace the region, its fleet.csv and its study.toml."
        )


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yields a hidden folder to write in. Only if all goes well do its files become `folder`'s."""
    home = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    scratch = home / f".import-{uuid.uuid4().hex[:12]}"
    draft = scratch / "new"
    draft.mkdir(parents=True)
    try:
        yield draft
        if home == folder:
            _exchange(folder, draft, scratch)
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _exchange(folder: Path, draft: Path, old: Path) -> None:
    """Other files in the folder, such as runs, stay where they are."""
    moves = [(path, old / path.name) for path in reversed(_own_files(folder))]
    moves += [(path, folder / path.name) for path in _own_files(draft)]
    made = []
    try:
        for source, target in moves:
            source.rename(target)
            made.append((source, target))
    except BaseException:
        for source, target in reversed(made):
            target.rename(source)
        raise
