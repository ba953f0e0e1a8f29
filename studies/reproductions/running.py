"""Running one experiment into a folder."""

import time
import warnings
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

from active_learning.executors.base import Progress
from simulator.errors import InputError
from simulator.files.toml_files import validate, with_overrides
from simulator.limits import check_range
from simulator.regions.settings.region_settings import RegionSettings
from studies.reproductions import writing
from studies.reproductions.catalogue import module_name, read_paper
from studies.reproductions.kit.lab import Lab
from studies.reproductions.kit.report import Report
from studies.running.launch import open_executor
from studies.runs.manifest import current_versions

_MOST_SEED = 2**31 - 1


def reproduce(
    name: str,
    out: str | Path,
    *,
    quick: bool = False,
    region: str | Path | None = None,
    fleet: str | Path | None = None,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    serial: bool = False,
    address: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write an experiment's report, tables and figures to `out`, and return its summary.

    `overrides` replace settings of the experiment or of the region. A quick run stays in this
    process unless it is given workers or a cluster; the result is the same.
    """
    paper, folder = read_paper(name), Path(out)
    check_range("seed", seed, 0, _MOST_SEED)
    if fleet is not None and not paper.takes_fleet:
        raise InputError(f"{name} makes its own fleets, so it takes no --fleet. Leave it out.")
    if fleet is not None and region is None:
        raise InputError(f"The fleet {fleet} needs its region. Give --region too.")
    experiment = import_module(f"{__package__}.experiments.{module_name(name)}")
    own, of_region = _split(overrides or {})
    schema = get_type_hints(experiment.run)["settings"]
    settings = validate(schema, with_overrides(experiment.QUICK if quick else {}, own), name)
    writing.check_folder(folder)

    in_process = serial or (quick and workers is None and address is None)
    report, began = Report(paper), time.monotonic()
    with (
        open_executor(workers=workers, serial=in_process, address=address) as executor,
        warnings.catch_warnings(record=True) as caught,
    ):
        lab = Lab(report, seed, executor, progress, region, fleet, of_region)
        experiment.run(settings, lab, report)
    raised = {str(warning.message): warning.category for warning in caught}
    for message, category in raised.items():
        warnings.warn(message, category, stacklevel=2)
    about = {
        "experiment": name,
        "quick": quick,
        "seed": seed,
        "region": report.region,
        "own_region": region is not None,
        "settings": settings.model_dump(mode="json") | of_region,
        "versions": current_versions(),
        "seconds": round(time.monotonic() - began, 1),
        "warnings": list(raised),
    }
    return writing.write(folder, report, about)


def _split(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The experiment's overrides, and the region's."""
    of_region = {
        key: value
        for key, value in overrides.items()
        if key.partition(".")[0] in RegionSettings.model_fields
    }
    return {key: value for key, value in overrides.items() if key not in of_region}, of_region
