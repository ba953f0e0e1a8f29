"""The replay as one page that needs no other file."""

from pathlib import Path

from ambulab.explorer.assets import PAGE, import_map
from ambulab.explorer.map_data import Document, map_data
from simulator.regions.region import Region
from studies.presentation.pages import write_page
from studies.presentation.wording import SYNTHETIC


def write_replay(path: Path, region: Region, day: Document) -> None:
    write_page(
        path,
        PAGE / "replay.html",
        title=region.name,
        note=SYNTHETIC if region.settings.synthetic else "",
        data={"map": map_data(region), "day": day},
        modules=import_map("replay/alone.js"),
    )
