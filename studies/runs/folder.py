"""A run's folder: filling it, checking it, and refusing to resume another study in it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from active_learning.seeds import derive_seed
from active_learning.storage import database
from active_learning.storage.locking import locked
from active_learning.storage.store import Store
from simulator.errors import InputError, warn
from simulator.files.atomic import write_whole
from simulator.files.toml_files import check_format, flatten
from studies.definition.setups import Setup, named_outputs, read_study, set_up
from studies.definition.study import STUDY_FORMAT, Study
from studies.presentation.wording import listed
from studies.runs.copies import changes_between, input_files, study_text, toml_or_nothing
from studies.runs.manifest import (
    LEFT_ALONE,
    MANIFEST,
    RULES_VERSION,
    RUN_FORMAT,
    Manifest,
    current_versions,
    digest,
    read_manifest,
)
from studies.runs.oracle_files import changed_files, first_versions, with_changes
from studies.runs.parameter_order import in_order, in_stored_order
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
    setup = _under_its_rules(set_up(read_study(folder / STUDY), folder / STUDY), manifest)
    if any(name.startswith("cost_per_week") for name in named_outputs(setup.study)):
        warn_of_missing_prices(folder)
    return replace(
        in_stored_order(setup, folder / STORE),
        features_version=manifest.features_version,
        oracle_folder=Path(manifest.oracle_folder or setup.oracle_folder),
    )


def warn_of_missing_prices(folder: Path) -> None:
    """Release 0.2.0 kept a study's prices out of the run's region, and so out of the metric."""
    space = flatten(read_study(folder / STUDY).space.model_dump(exclude_defaults=True), "space.")
    prices = [key for key in space if re.search("cost_per_hour|cost_factor|opening_cost", key)]
    if prices and read_manifest(folder).rules_version < 3:
        warn(
            f"{folder} was stored by an earlier version, so the cost_per_week of its region and "
            f"of its evaluations leaves out the study's {listed(prices)}. Its report has the whole "
            "cost. To have it here too, run the study in a new folder."
        )


def settle_in(folder: Path, setup: Setup, *, accept_oracle_change: bool) -> Setup:
    """Copy the study into the folder, or check it against the one there. Hold `writing_to`."""
    manifest = read_manifest(folder) if (folder / MANIFEST).exists() else None
    if manifest is None or not manifest.inputs:
        _create(folder, setup)
        return setup
    if "survival_busy" not in (setup.study.operations or {}):
        setup = _under_its_rules(setup, manifest)
    stored = stored_setup(folder)
    setup = in_order(setup, list(stored.space.parameters))
    _refuse_changes(folder, stored, setup)
    changed = changed_files(manifest.oracle_files, setup.oracle_digests)
    if changed and not accept_oracle_change and _has_results(folder):
        raise InputError(
            f"The oracle's {listed(changed)} changed after {folder} stored results from it. Use a "
            "new folder, or add --accept-oracle-change if those results still hold."
        )
    if (began_with := manifest.versions.get("ambulab")) != current_versions()["ambulab"]:
        warn(
            f"{folder} was begun with ambulab {began_with}, so what is added may differ from an "
            "unbroken run. Use a new folder if that matters."
        )
    return replace(setup, features_version=manifest.features_version)


def _under_its_rules(setup: Setup, manifest: Manifest) -> Setup:
    """A run keeps a formula that has been corrected since it began."""
    region = setup.region
    if (
        manifest.rules_version > 1
        or not region
        or region.settings.operations.dispatch != "survival"
    ):
        return setup
    return replace(setup, region=region.with_settings({"operations.survival_busy": "ratio"}))


def update_study(folder: Path, setup: Setup) -> None:
    """Record a larger budget or timeout, and an oracle that has moved or changed."""
    manifest, text = read_manifest(folder), study_text(setup)
    updated = manifest.model_copy(deep=True, update={"oracle_folder": _oracle_folder(setup)})
    if changed_files(manifest.oracle_files, setup.oracle_digests):
        updated.oracle_files = (
            with_changes(manifest.oracle_files, setup.oracle_digests)
            if _has_results(folder)
            else first_versions(setup.oracle_digests)
        )
    if extended := _limits(read_study(folder / STUDY)) != _limits(setup.study):
        # Both texts are vouched for, as we may die between the two writes.
        updated.inputs[STUDY].append(digest(text))
    if updated != manifest:
        updated.write(folder)
    if extended:
        write_whole(folder / STUDY, text)


def _limits(study: Study) -> tuple[int, float | None]:
    return study.learning.budget, study.oracle.timeout if study.oracle else None


def _create(folder: Path, setup: Setup) -> None:
    seed = setup.study.seed
    manifest = Manifest(
        format=RUN_FORMAT,
        versions=current_versions(),
        seeds={"learning": seed, "confirmation": derive_seed(seed, "confirmation")},
        features_version=version_of(setup.plan.features),
        rules_version=RULES_VERSION,
        oracle_folder=_oracle_folder(setup),
        oracle_files=first_versions(setup.oracle_digests),
    )
    files = {STUDY: study_text(setup), **input_files(setup)}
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


def _check_input(path: Path, digests: list[str]) -> None:
    if not path.is_file():
        raise InputError(f"{path}: is missing. Restore it, or run the study in a new folder.")
    if digest(content := path.read_bytes()) not in digests:
        if path.suffix == ".toml":
            check_format(toml_or_nothing(content), STUDY_FORMAT, path)
        raise InputError(f"{path}: was cut short or changed after the run wrote it. {LEFT_ALONE}")


def _refuse_changes(folder: Path, stored: Setup, given: Setup) -> None:
    if changes := changes_between(stored, given):
        lines = "".join(f"  {change}\n" for change in changes[:_MOST_CHANGES_NAMED])
        raise InputError(
            f"{given.path} differs from the study that {folder} holds:\n{lines}Only "
            "learning.budget and oracle.timeout may change, and only grow. Undo the change, or use "
            "a new folder."
        )
