"""`run.json`: what marks a folder as a run, and vouches for the files in it."""

import hashlib
import json
import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from active_learning.confirming.confirmed import Confirmation
from simulator.errors import InputError
from simulator.files.atomic import write_whole
from simulator.files.toml_files import check_format
from studies.runs.outcome import Advice

MANIFEST = "run.json"
REPORT = "report.html"
WORKBOOK = "report.xlsx"
BEST_FLEET = "best-fleet.csv"
RUN_FORMAT = 1
RULES_VERSION = 3
LEFT_ALONE = "It was left as it is. Restore it from a copy, or run the study in a new folder."

_PACKAGES = ("ambulab", "numpy", "scipy", "numba", "torch", "gpytorch", "ray")


class Extent(BaseModel):
    evaluations: int
    budget: int


class Manifest(BaseModel):
    format: int
    versions: dict[str, str]
    seeds: dict[str, int]
    features_version: int | None
    rules_version: int = 1
    """Under 1, the `survival` rule took q as a ratio. Before 3, the region lacked the prices."""
    oracle_folder: str | None
    """Where the study file lay, if it names a function or a command."""
    oracle_files: dict[str, list[str]] = {}
    """The digests of each file of that oracle under which results were made, the latest last."""
    inputs: dict[str, list[str]] = {}
    """The digests that each copied file may have. Empty until all of them are written."""
    results: dict[str, str] = {}
    """The digest of each table of results."""
    results_of: Extent | None = None
    """How far the run had come when the files of `results` were written."""
    over_worlds: dict[str, Any] | None = None
    """The finalists as they were then, where the region has plausible worlds."""
    measured: Confirmation | None = None
    """The same where it has none. Without either, they have the figures of the race."""
    advice: Advice | None = None

    def write(self, folder: Path) -> None:
        write_whole(folder / MANIFEST, (self.model_dump_json(indent=2) + "\n").encode())


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"it has no {MANIFEST}" if folder.exists() else "there is no such folder"
        raise InputError(
            f"{folder}: is not a run, as {cause}. Give a folder that `ambulab run` "
            "wrote, or one of the runs inside a sweep."
        )
    try:
        return Manifest.model_validate(read_json(path, RUN_FORMAT))
    except ValidationError as error:
        raise InputError(f"{path}: is not the record of an ambulab run. {LEFT_ALONE}") from error


def read_json(path: Path, newest: int) -> dict[str, object]:
    try:
        document = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: is damaged, or is not ambulab's. {LEFT_ALONE}") from error
    check_format(document, newest, path)
    return document


def current_versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}


def digest(content: bytes) -> str:
    return _digest_of_lines([content])


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return _digest_of_lines(file)


def _digest_of_lines(lines: Iterable[bytes]) -> str:
    """Blind to line endings, which version control may change."""
    found = hashlib.sha256()
    for line in lines:
        found.update(line.replace(b"\r\n", b"\n"))
    return found.hexdigest()
