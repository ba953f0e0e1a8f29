"""The fleets that a study names, as its baseline or its start: files, or location programs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.errors import InputError, warn
from simulator.files.tables import read_table
from simulator.files.toml_files import validate
from simulator.regions.fleet import Fleet
from simulator.regions.fleet_files import read_fleet
from simulator.regions.line_up import check_fleet
from simulator.regions.region import Region
from simulator.what_ifs.what_if import GRADUAL
from studies.definition.crews.rosters import RosterSpace, counts_of, fleet_at
from studies.definition.point_files import check_inside, complete, read_points
from studies.definition.study import Study
from surrogate.spaces.points import distinct
from surrogate.spaces.space import Points, Space


@dataclass(frozen=True)
class FleetSources:
    study: Study
    folder: Path
    space: Space
    region: Region | None
    changed_baseline: Fleet | None = None  # as a what-if leaves it

    def baseline(self) -> Points:
        """One row or none. It may lie outside the space; a built-in region has its own."""
        if self.changed_baseline:
            return self._from_fleet(self.changed_baseline)
        if self.study.baseline is None:
            own = self.region.fleet if self.region and not self.study.oracle else None
            return self._from_fleet(own) if own else self.space.as_points([])
        points = self._points(self.study.baseline, "baseline")
        if len(points) != 1:
            raise InputError(f"baseline: {self.study.baseline} has {len(points)} rows. Keep one.")
        if self.region:
            check_fleet(fleet_at(self.space, points[0]), self.region, "baseline")
        return points

    def start(self) -> Points:
        parts = [self.space.as_points([])]
        for source in self.study.start:
            parts.append(self._points(source, "start"))
            check_inside(parts[-1], self.space, f"start = {source!r}")
        return distinct(np.vstack(parts))

    def _points(self, source: str | dict[str, Any], key: str) -> Points:
        if isinstance(source, str):
            return read_points(self.folder / source, self.space, self.region, self._usual())
        if self.region is None:
            raise InputError(f"{key}: a location program needs a region. Give a file instead.")
        if isinstance(self.space, RosterSpace):
            raise InputError(
                f"{key}: a location program knows no shifts, classes or budget. Give a fleet file, "
                "such as `ambulab locate` writes."
            )
        return self._from_fleet(self._locate(self.region, source, key))

    def _locate(self, region: Region, options: dict[str, Any], key: str) -> Fleet:
        """The program keeps to the space as far as its options can say so."""
        from planning import LocationSettings, locate  # slow to import, and seldom needed

        space, given = self.space, validate(LocationSettings, options, key)
        within_space: dict[str, Any] = {
            "vehicles": space.total[1],
            "max_per_station": max(space.capacity),
            "closed": [s for s, room in zip(space.sites, space.capacity, strict=True) if not room],
            "fixed": [s for s, least in zip(space.sites, space.minimum, strict=True) if least],
        }
        if self.study.space.open_stations:
            within_space["stations"] = min(space.open_sites[1], len(space.sites))
        location = locate(region, **within_space | given.model_dump(exclude_unset=True))
        if location.status != "optimal":
            warn(
                f"{key}: {given.model} reached its time limit, and may give another fleet next "
                "time. Raise time_limit, or resume from the study.toml in the run's folder."
            )
        return location.fleet

    def _from_fleet(self, fleet: Fleet) -> Points:
        frame = pd.DataFrame(
            [counts_of(self.space, fleet, self.region)], columns=list(self.space.sites)
        )
        return complete(frame, self.space, self._usual(), "the fleet")

    def _usual(self) -> dict[str, float]:
        return usual_conditions(self.space, self.region)


def baseline_fleet(study: Study, folder: Path, region: Region | None) -> Fleet | None:
    """The baseline, where it is a fleet file or the region's own. Its duties shape the space."""
    if region is None or isinstance(study.baseline, dict):
        return None
    if study.baseline is None:
        return None if study.oracle else region.fleet
    path = folder / study.baseline
    table = read_table(path, expect=("station", "vehicles", *region.stations))
    is_a_fleet = table.has("station") or study.space.shifts == "baseline"
    return read_fleet(path, region) if is_a_fleet else None


def usual_conditions(space: Space, region: Region | None) -> dict[str, float]:
    """The region's own value of each uncertain condition, as near as the space allows."""
    if region is None:
        return {}
    own = dict(region.settings.uncertainty) | GRADUAL
    return {
        name: float(np.clip(own[name.partition(".")[0]], *space.parameters[name]))
        for name in space.conditions
    }
