"""The workbook, and results by zone and by station for scripts and for GIS."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path

import pandas as pd

from simulator.arrays import Floats
from simulator.files.atomic import replacing
from simulator.files.tables import write_table
from studies.presentation.names import place_names
from studies.presentation.pages import PageTable
from studies.presentation.workbook import write_workbook
from studies.report.assumptions import assumptions_of
from studies.report.evidence import Evidence
from studies.runs.manifest import WORKBOOK

EXPORT_FORMAT = 1


def _with_intervals(measures: Sequence[str], suffixes: Sequence[str]) -> list[str]:
    return ["".join(parts) for parts in product(measures, suffixes, ("", "_low", "_high"))]


# Users' scripts rely on these. A column is left out only where the run has nothing to put in it.
_SERVICE = ("late_fraction", "mean_response")
_ZONE_COLUMNS = ("zone", "calls_per_year", *_with_intervals(_SERVICE, ("", "_baseline", "_change")))
_STATION_COLUMNS = (
    "station",
    "vehicles",
    "vehicles_baseline",
    *_with_intervals(("calls_per_year", "utilisation", *_SERVICE), ("", "_baseline")),
    *_with_intervals(("one_more", "one_fewer"), ("",)),
)


def write_tables(evidence: Evidence, tables: Mapping[str, PageTable], folder: Path) -> str:
    """The first page in words, the page's tables, and every zone. Returns the file's name."""
    advice, region = evidence.advice, evidence.run.region
    lines = {
        "Answer": [advice.headline, *advice.sentences],
        "Who loses": [advice.who_loses, advice.hidden_loss],
        **{figure.label: [str(figure)] for figure in advice.figures},
        advice.name: advice.changes,
        "How far to trust this": [*advice.cautions, *advice.trust],
        "Assumption": assumptions_of(evidence.run),
    }
    rows = [[topic, line] for topic, own in lines.items() for line in own if line]
    sheets = {"Summary": PageTable(["Topic", "Finding"], rows), **tables}
    if region and evidence.appraisal:
        zones = evidence.zones.filter(_ZONE_COLUMNS)
        zones.insert(1, "place", place_names(region))
        sheets["All zones"] = PageTable(list(zones.columns), zones.to_numpy(object).tolist())
    write_workbook(folder / WORKBOOK, sheets)
    return WORKBOOK


def write_exports(evidence: Evidence, folder: Path) -> list[str]:
    """Returns the names of the files."""
    region, names = evidence.run.region, []
    degrees = None if region is None else region.lat_lon
    if evidence.appraisal:
        zones = evidence.zones.filter(_ZONE_COLUMNS)
        names += _export(zones, degrees, folder / "by-zone")
    if evidence.run.space.sites:
        sites = None if region is None or degrees is None else degrees[region.station_zone]
        names += _export(evidence.stations.filter(_STATION_COLUMNS), sites, folder / "by-station")
    return names


def _export(table: pd.DataFrame, lat_lon: Floats | None, stem: Path) -> list[str]:
    csv, geojson = stem.with_suffix(".csv"), stem.with_suffix(".geojson")
    write_table(csv, table)
    if lat_lon is None:
        return [csv.name]
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": row}
        for point, row in zip(lat_lon[:, ::-1].tolist(), rows, strict=True)
    ]
    collection = {"type": "FeatureCollection", "format": EXPORT_FORMAT, "features": features}
    with replacing(geojson) as temporary:
        temporary.write_text(json.dumps(collection, allow_nan=False), encoding="utf-8")
    return [csv.name, geojson.name]
