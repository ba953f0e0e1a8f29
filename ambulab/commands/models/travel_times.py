"""`ambulab travel-times`: a matrix from a road map, without a log."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ambulab import terminal


def travel_times(
    zones: Annotated[Path, Argument(help="The list of zones, with their positions.")],
    roads: Annotated[Path, Option(help="An OpenStreetMap extract: .osm.pbf or .osm.")],
    out: Annotated[Path, Option(help="The matrix to write: .csv, or .npz for many zones.")],
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file in --out.")] = False,
    assignments: terminal.SetOption = None,
    as_json: terminal.JsonOption = False,
) -> None:
    """Find the minutes between zones on a road map.

    --set takes an import's settings for the list, as in zone_columns.id=Postcode.
    """
    import studies

    overrides = terminal.parse_overrides(assignments)
    with terminal.progress_bar() as progress:
        found = studies.travel_times(
            zones, roads=roads, out=out, overrides=overrides, overwrite=overwrite, progress=progress
        )
    if as_json:
        terminal.print_json(
            {
                "zones": len(found.minutes),
                "metres_to_road": found.metres_to_road.to_dict(),
                "warnings": found.warnings,
            }
        )
        return
    for remark in found.notes:
        terminal.say(remark)
    longest = found.minutes.to_numpy().max()
    terminal.say(
        f"Wrote {out}: {len(found.minutes):,} zones, at most {longest:.1f} minutes apart.\n"
        "These are times at the speed limit, with no turns or traffic. "
        "`ambulab import --roads` fits them to a log."
    )
