"""A run's folder: filling it, checking it, and refusing to resume another study in it."""

import tempfile
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import tomli_w

from active_learning import database
from active_learning.differences import differences, refused_changes
from active_learning.locking import locked
from active_learning.seeds import derive_seed
from active_learning.store import Store
from simulator.errors import InputError, InputWarning
from simulator.region_saving import save_region
from simulator.tables import write_table
from simulator.toml_files import check_format
from studies.presentation.wording import listed
from studies.runs.manifest import (
    LEFT_ALONE,
    MANIFEST,
    RUN_FORMAT,
    Manifest,
    current_versions,
    digest,
    read_manifest,
    write_whole,
)
from studies.runs.oracle_files import changed_files, first_versions, with_changes
from studies.runs.point_files import points_frame
from studies.runs.setups import Setup, read_study, set_up
from studies.runs.study import REGION_TABLES, STUDY_FORMAT
from surrogate.model import version_of

STUDY = "study.toml"
STORE = "evaluations.sqlite"

_MOST_CHANGES_NAMED = 6


@contextmanager
def writing_to(folder: Path, marker: str = MANIFEST) -> Iterator[None]:
    """Sole use of a folder that is new, empty, or has the `marker` file of earlier work."""
    if folder.is_file():
        raise InputError(f"{folder}: is a file. Give a new folder, or that of an earlier run.")
    if folder.is_dir() and not (folder / marker).exists():
        for name in sorted(p.name for p in folder.iterdir() if not p.name.startswith(".")):
            raise InputError(
                f"{folder}: holds {name} but no {marker}, so it is not this study's. Nothing was "
                "changed. Give a new or empty folder."
            )
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder / ".lock", folder):
        yield


def stored_setup(folder: Path) -> Setup:
    """The study as the folder holds it. Runs none of the code that it may name."""
    manifest = read_manifest(folder)
    if not manifest.inputs:
        raise InputError(f"{folder}: the run is not set up yet. Wait, or run the study again.")
    for name, digests in manifest.inputs.items():
        _check_input(folder / name, digests)
    setup = set_up(read_study(folder / STUDY), folder / STUDY)
    return replace(
        setup,
        features_version=manifest.features_version,
        oracle_folder=Path(manifest.oracle_folder or setup.oracle_folder),
    )


def settle_in(folder: Path, setup: Setup, *, accept_oracle_change: bool) -> Setup:
    """Copy the study into the folder, or check it against the one there. Hold `writing_to`."""
    manifest = read_manifest(folder) if (folder / MANIFEST).exists() else None
    if manifest is None or not manifest.inputs:
        _create(folder, setup)
        return setup
    _refuse_changes(folder, stored_setup(folder), setup)
    changed = changed_files(manifest.oracle_files, setup.oracle_digests)
    if changed and not accept_oracle_change and _has_results(folder):
        raise InputError(
            f"The oracle's {listed(changed)} changed after {folder} stored results from it. Use a "
            "new folder, or add --accept-oracle-change if those results still hold."
        )
    if (began_with := manifest.versions.get("ambulab")) != current_versions()["ambulab"]:
        warnings.warn(
            f"{folder} was begun with ambulab {began_with}, so what is added may differ from an "
            "unbroken run. Use a new folder if that matters.",
            InputWarning,
            stacklevel=2,
        )
    return replace(setup, features_version=manifest.features_version)


def update_study(folder: Path, setup: Setup) -> None:
    """Record a larger budget, and an oracle that has moved or changed."""
    manifest, text = read_manifest(folder), _study_text(setup)
    updated = manifest.model_copy(deep=True, update={"oracle_folder": _oracle_folder(setup)})
    if changed_files(manifest.oracle_files, setup.oracle_digests):
        updated.oracle_files = (
            with_changes(manifest.oracle_files, setup.oracle_digests)
            if _has_results(folder)
            else first_versions(setup.oracle_digests)
        )
    if extended := read_study(folder / STUDY).learning.budget != setup.study.learning.budget:
        # Both texts are vouched for, as we may die between the two writes.
        updated.inputs[STUDY].append(digest(text))
    if updated != manifest:
        updated.write(folder)
    if extended:
        write_whole(folder / STUDY, text)


def _create(folder: Path, setup: Setup) -> None:
    seed = setup.study.seed
    manifest = Manifest(
        format=RUN_FORMAT,
        versions=current_versions(),
        seeds={"learning": seed, "confirmation": derive_seed(seed, "confirmation")},
        features_version=version_of(setup.plan.features),
        oracle_folder=_oracle_folder(setup),
        oracle_files=first_versions(setup.oracle_digests),
    )
    files = {STUDY: _study_text(setup), **_input_files(setup)}
    manifest.write(folder)
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        write_whole(folder / name, content)
    manifest.inputs = {name: [digest(content)] for name, content in files.items()}
    manifest.write(folder)


def _has_results(folder: Path) -> bool:
    return (folder / STORE).exists() and Store(database.snapshot(folder / STORE)).has_results()


def _oracle_folder(setup: Setup) -> str | None:
    return str(setup.oracle_folder) if setup.study.runs_foreign_code else None


def _study_document(setup: Setup) -> dict[str, Any]:
    """With every default spelt out, and with paths that stay inside the run."""
    copies = {
        "region": "region" if setup.region else None,
        "baseline": "baseline.csv" if len(setup.baseline) else None,
        "start": ("start.csv",) if len(setup.start) else (),
    }
    left_out: dict[str, Any] = {"simulation": {"replay"}, **dict.fromkeys(REGION_TABLES, True)}
    study = setup.study.model_copy(update=copies)
    return study.model_dump(mode="json", exclude_none=True, exclude=left_out)


def _study_text(setup: Setup) -> bytes:
    heading = "# The study as it was run. To change it, copy it out of this folder or use --set.\n"
    return (heading + tomli_w.dumps(_study_document(setup))).encode()


def _input_files(setup: Setup) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if setup.region:
            save_region(setup.region, scratch / "region")
        for file, points in (("baseline.csv", setup.baseline), ("start.csv", setup.start)):
            if len(points):
                write_table(scratch / file, points_frame(points, setup.space))
        files = sorted(path for path in scratch.rglob("*") if path.is_file())
        return {path.relative_to(scratch).as_posix(): path.read_bytes() for path in files}


def _check_input(path: Path, digests: list[str]) -> None:
    if not path.is_file():
        raise InputError(f"{path}: is missing. Restore it, or run the study in a new folder.")
    if digest(content := path.read_bytes()) not in digests:
        if path.suffix == ".toml":
            check_format(_toml_or_nothing(content), STUDY_FORMAT, path)
        raise InputError(f"{path}: was cut short or changed after the run wrote it. {LEFT_ALONE}")


def _toml_or_nothing(content: bytes) -> dict[str, Any]:
    try:
        return tomllib.loads(content.decode())
    except ValueError:
        return {}


def _refuse_changes(folder: Path, stored: Setup, given: Setup) -> None:
    before, now = _input_files(stored), _input_files(given)
    changes = refused_changes(_study_document(stored), _study_document(given))
    for name in before | now:
        changes += _file_changes(name, before.get(name), now.get(name))
    if changes:
        lines = "".join(f"  {change}\n" for change in changes[:_MOST_CHANGES_NAMED])
        raise InputError(
            f"{given.path} differs from the study that {folder} holds:\n{lines}Only "
            "learning.budget may change, and only grow. Undo the change, or use a new folder."
        )


def _file_changes(name: str, before: bytes | None, now: bytes | None) -> list[str]:
    if before == now:
        return []
    if before is None or now is None:
        return [f"{name} is {'new' if before is None else 'gone'}"]
    if name.endswith(".toml"):
        found = differences(_toml_or_nothing(before), _toml_or_nothing(now))
        return [f"{name}: {change}" for change in found]
    old, new = (text.decode("utf-8-sig").splitlines() for text in (before, now))
    row, lines = next((n, pair) for n, pair in enumerate(zip_longest(old, new)) if len({*pair}) > 1)
    cells = zip_longest(new[0].split(","), *((line or "").split(",") for line in lines))
    column, was, has = next(found for found in cells if found[1] != found[2])
    return [f"{name}, row {row + 1}, column {column!r}: was {was!r} and is now {has!r}"]
