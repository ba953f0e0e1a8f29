"""`ambulab import`."""

import csv
import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ambulab.terminal import (
    JsonOption,
    SetOption,
    parse_overrides,
    print_json,
    print_table,
    progress_bar,
    say,
)

if TYPE_CHECKING:
    from studies.importing import Imported


def _column(flag: str, what: str) -> Any:
    return Option(flag, metavar="COLUMN", help=f"The log's column of {what}.")


def _day(what: str) -> Any:
    return Option(metavar="YYYY-MM-DD", help=what)


def import_(
    calls: Annotated[Path, typer.Argument(help="The dispatch log: a row per call or per unit.")],
    stations: Annotated[Path, Option(help="The list of stations.")],
    out: Annotated[Path, Option(help="The folder for the region.")],
    hospitals: Annotated[
        Path | None, Option(help="The list of hospitals, if any call is transported.")
    ] = None,
    call_id: Annotated[str | None, _column("--id", "call numbers")] = None,
    time: Annotated[str | None, _column("--time", "the times at which calls came in")] = None,
    date: Annotated[str | None, _column("--date", "dates, if --time has none")] = None,
    lat: Annotated[str | None, _column("--lat", "latitudes")] = None,
    lon: Annotated[str | None, _column("--lon", "longitudes")] = None,
    x: Annotated[str | None, _column("--x", "metres east")] = None,
    y: Annotated[str | None, _column("--y", "metres north")] = None,
    location: Annotated[str | None, _column("--location", "both coordinates")] = None,
    zone: Annotated[str | None, _column("--zone", "zones, listed in --zones")] = None,
    call_type: Annotated[str | None, _column("--type", "types or priorities")] = None,
    district: Annotated[str | None, _column("--district", "districts")] = None,
    where: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=A,B",
            help="Keep rows with one of these values; != leaves them out; * is any text.",
        ),
    ] = None,
    transported: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=A,B", help="The values that mean a transport, written likewise."),
    ] = None,
    since: Annotated[str | None, _day("Keep calls from this day on.")] = None,
    until: Annotated[str | None, _day("Keep calls before this day.")] = None,
    check_from: Annotated[
        str | None, _day("Fit to the calls before this day, and compare with the others.")
    ] = None,
    zones: Annotated[Path | None, Option(help="Your own zones, instead of a grid.")] = None,
    districts: Annotated[Path | None, Option(help="Polygons to report by.")] = None,
    travel: Annotated[Path | None, Option(help="Minutes between your zones.")] = None,
    travel_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of --travel: seconds, minutes or hours.")
    ] = None,
    fill_gaps: Annotated[
        bool, Option("--fill-gaps", help="Estimate the pairs that --travel lacks.")
    ] = False,
    roads: Annotated[
        Path | None, Option(help="An OpenStreetMap extract to take travel times from.")
    ] = None,
    fleet: Annotated[Path | None, Option(help="The fleet that served the log.")] = None,
    vehicles: Annotated[int | None, Option(help="Its size, if that is all you know.")] = None,
    target: Annotated[float | None, Option(help="Minutes to reach an urgent call.")] = None,
    cell_size: Annotated[
        float | None, Option(help="Make the zones a grid, with cells of so many metres.")
    ] = None,
    max_distance: Annotated[
        float | None, Option(help="Drop calls more metres than this from every station.")
    ] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 03/04/2024.")
    ] = None,
    timezone: Annotated[str | None, Option(help="The local time zone, as Europe/Rome.")] = None,
    crs: Annotated[
        list[str] | None,
        Option(
            metavar="[FILE=]EPSG",
            help="The coordinate system of files that declare none, or of one, as stations=27700.",
        ),
    ] = None,
    swap: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Swap latitude and longitude in calls, stations, hospitals, zones or districts.",
        ),
    ] = None,
    encoding: Annotated[str | None, Option(help="Of files that are not UTF-8, as cp1250.")] = None,
    name: Annotated[str | None, Option(help="The region's name.")] = None,
    mapping: Annotated[
        Path | None, Option(help="A TOML file with these and more settings.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the region in --out.")] = False,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Build a region, a report and a starter study from a service's own files."""
    from studies.importing import import_region

    flags = {
        "columns.id": call_id,
        "columns.time": time,
        "columns.date": date,
        "columns.lat": lat,
        "columns.lon": lon,
        "columns.x": x,
        "columns.y": y,
        "columns.location": location,
        "columns.zone": zone,
        "columns.type": call_type,
        "columns.district": district,
        "since": since,
        "until": until,
        "check_from": check_from,
        "travel_unit": travel_unit,
        "fill_gaps": fill_gaps or None,
        "vehicles": vehicles,
        "target": target,
        "cell_size": cell_size,
        "max_distance": max_distance,
        "day_first": day_first,
        "timezone": timezone,
        "swap": swap,
        "encoding": encoding,
        "name": name,
    }
    overrides: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    for system in crs or []:
        file, _, code = system.partition("=") if re.match(r"\w+=", system) else ("all", "", system)
        overrides.setdefault("crs", {})[file] = code
    overrides |= _filters(where or []) | _transports(transported or [])
    with progress_bar() as progress:
        imported = import_region(
            calls,
            stations=stations,
            hospitals=hospitals,
            out=out,
            zones=zones,
            districts=districts,
            travel=travel,
            roads=roads,
            fleet=fleet,
            mapping=mapping,
            overrides=overrides | parse_overrides(assignments),
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        keys = ("calls", "dropped", "columns", "observed", "validation", "warnings")
        more = {"fleet": imported.fleet.counts, "verdict": imported.region.settings.verdict}
        print_json({key: getattr(imported, key) for key in keys} | more)
    else:
        _show(imported)


def _filters(conditions: list[str], flag: str = "--where") -> dict[str, dict[str, list[str]]]:
    filters: dict[str, dict[str, list[str]]] = {}
    for condition in conditions:
        column, equals, values = condition.partition("=")
        if not (column.strip("! ") and equals):
            raise typer.BadParameter(
                f"{condition!r} should read COLUMN=A,B, as in 'Unit Type=MEDIC,PRIVATE'.",
                param_hint=flag,
            )
        table = filters.setdefault("where_not" if column.endswith("!") else "where", {})
        listed = next(csv.reader([values], skipinitialspace=True)) or [""]
        table.setdefault(column.removesuffix("!").strip(), []).extend(listed)
    return filters


def _transports(conditions: list[str]) -> dict[str, Any]:
    """A column alone says yes or no."""
    filters = _filters([text for text in conditions if "=" in text], "--transported")
    columns = {x for x in conditions if "=" not in x}.union(*filters.values())
    if len(columns) > 1:
        raise typer.BadParameter("name one column only.", param_hint="--transported")
    keys = {"where": "transported_if", "where_not": "transported_unless"}
    listed = {keys[kind]: values for kind, table in filters.items() for values in table.values()}
    return listed | ({"columns.transported": columns.pop()} if columns else {})


_LABELS = {
    "urgent_late_fraction": "Late urgent calls",
    "to_hospital": "Mean drive to hospital",
    "busy_vehicles": "Busy vehicles",
}


def _show(imported: "Imported") -> None:
    from studies.importing.writing.wording import describe_means
    from studies.presentation.names import type_name
    from studies.presentation.numbers import metric_label

    region, folder = imported.region, imported.folder
    say("Columns used")
    for file, columns in imported.columns.items():
        say(f"  {file}: " + ", ".join(f"{role} = {column!r}" for role, column in columns.items()))
    read = imported.calls + sum(imported.dropped.values())
    fates = {"read": read, "kept as calls": imported.calls}
    fates |= {f"dropped: {reason}": rows for reason, rows in imported.dropped.items()}
    print_table(["Rows", "Count"], [(fate, f"{rows:,}") for fate, rows in fates.items()])
    print_table(
        ["Calls", "Share", "Urgency", "Handling", "Turnout", "On scene", "Transported", "Handover"],
        [
            (
                type_name(kind.name),
                f"{kind.share:.0%}",
                kind.priority,
                *(
                    f"{part.expected():.1f}"
                    for part in (kind.handling, kind.turnout, kind.on_scene)
                ),
                f"{kind.transport_probability:.0%}",
                f"{kind.handover.expected():.1f}",
            )
            for kind in region.call_types
        ],
        title="Call types, with mean minutes",
    )
    if imported.observed:
        say(f"Over all calls in the log: {describe_means(imported.observed)}.\n")
    if figures := {
        k: x
        for k, x in imported.validation.items()
        if k.count(".") < 2 and not k.startswith("reached")
    }:
        rows = [
            (
                _LABELS.get(name) or metric_label(name),
                *(
                    format(value, ".1%" if "fraction" in name else ".2f")
                    for value in (x["observed"], 1.96 * x["error"], x["simulated"])
                ),
            )
            for name, x in figures.items()
        ]
        title = "The log against the simulation; the report adds districts and hours"
        print_table(["Figure", "Observed", "95% margin", "Simulated"], rows, title)
    for remark in region.settings.notes:
        say(f"- {remark}")
    say("\n" + "\n".join(region.settings.verdict))
    say(f"\nRead {folder / 'report.html'}, then:")
    command = ["ambulab", "run", str(folder / "study.toml"), "--out", str(folder / "run")]
    say(f"  {shlex.join(command)}")
