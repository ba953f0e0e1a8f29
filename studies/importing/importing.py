"""Runs an import and writes its folder."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from simulator.files.toml_files import check_format, read_toml, validate, with_overrides
from simulator.regions.fleet import Fleet
from simulator.regions.fleet_files import write_fleet
from simulator.regions.region import Region
from simulator.regions.region_saving import save_region
from studies.importing.building import Built, build_region
from studies.importing.settings import MAPPING_FORMAT, ImportSettings, Sources
from studies.importing.writing import starter_files
from studies.importing.writing.folder import check_destination, staged

_STEPS = 5


@dataclass(frozen=True, kw_only=True)
class Imported:
    """What an import made. `calls` and the values of `dropped` add up to the rows read."""

    folder: Path
    region: Region
    fleet: Fleet
    calls: int
    dropped: Mapping[str, int]  # rows by reason
    columns: Mapping[str, Mapping[str, str]]  # file -> role -> the column chosen
    observed: Mapping[str, float]  # the log's mean minutes, and its share transported
    validation: Mapping[
        str, Mapping[str, float]
    ]  # figure -> observed, simulated, difference, error
    warnings: tuple[str, ...]


def import_region(
    calls: str | Path,
    *,
    stations: str | Path,
    out: str | Path,
    hospitals: str | Path | None = None,
    zones: str | Path | None = None,
    districts: str | Path | None = None,
    travel: str | Path | None = None,
    roads: str | Path | None = None,
    fleet: str | Path | None = None,
    mapping: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: Callable[[str, int, int], None] | None = None,
) -> Imported:
    """Build a region in the folder `out`, with a report, a fleet and a starter study.

    `hospitals` may be left out if the log shows no transport.
    `districts` is a file of polygons to report by.
    `roads` is an OpenStreetMap extract to take travel times from.
    `mapping` is a TOML file of settings; `overrides` replace its keys by their dotted paths, as in
    `{"columns.time": "Received", "where": {"Unit Type": ["MEDIC"]}}`.
    """
    settings = _settings(mapping, overrides or {})
    sources = Sources(
        calls=Path(calls),
        stations=Path(stations),
        hospitals=Path(hospitals) if hospitals else None,
        zones=Path(zones) if zones else None,
        districts=Path(districts) if districts else None,
        travel=Path(travel) if travel else None,
        roads=Path(roads) if roads else None,
        fleet=Path(fleet) if fleet else None,
    )
    folder = Path(out)
    # The region's own fleet.csv may be given, since it is written again as it was.
    check_destination(folder, filter(None, astuple(replace(sources, fleet=None))), overwrite)
    done = count()

    def begin(step: str) -> None:
        if progress:
            progress(step, next(done), _STEPS)

    built = build_region(sources, settings, begin, progress or (lambda *_: None))
    begin("Writing the region and its report")
    with staged(folder) as draft:
        _write(draft, built, settings)
    return _summary(folder, built)


def _write(folder: Path, built: Built, settings: ImportSettings) -> None:
    # Writing a long history leaves Python idle, so the figures are drawn meanwhile.
    with ThreadPoolExecutor(1) as beside:
        saving = beside.submit(save_region, built.region, folder)
        from studies.importing.writing.report import write_report

        write_report(folder / "report.html", built)
        write_fleet(folder / "fleet.csv", built.fleet)
        starter_files.write_study(folder / "study.toml", built)
        starter_files.write_mapping(folder / "import.toml", built, settings)
        starter_files.write_rows(folder / "rows.csv", built.record)
        saving.result()


def _settings(mapping: str | Path | None, overrides: Mapping[str, Any]) -> ImportSettings:
    document = read_toml(Path(mapping)) if mapping else {}
    source = mapping or "import settings"
    check_format(document, MAPPING_FORMAT, source)
    return validate(ImportSettings, with_overrides(document, overrides), source)


def _summary(folder: Path, built: Built) -> Imported:
    return Imported(
        folder=folder,
        region=built.region,
        fleet=built.fleet,
        calls=len(built.log.time),
        dropped={reason: len(rows) for reason, rows in built.record.dropped.items()},
        columns=built.record.columns,
        observed=built.spells.means(),
        validation={
            check.figure.name: {
                "observed": check.observed,
                "simulated": check.simulated,
                "difference": check.difference,
                "error": check.error,
            }
            for check in (built.comparison.checks if built.comparison else ())
        },
        warnings=tuple(built.record.warnings),
    )
