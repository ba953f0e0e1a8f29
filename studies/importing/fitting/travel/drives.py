"""A log's drives, as arrays."""

from dataclasses import dataclass, fields, replace

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.regions.region import Region
from simulator.regions.time_covered import minute_of_week
from studies.importing.fitting.draft import Draft

UNKNOWN = -1
ENOUGH_DRIVES = 200  # to learn from by place


@dataclass(frozen=True)
class Drives:
    """Zones at both ends. The `kind` of a drive to hospital is one past the last call type."""

    origin: Ints
    destination: Ints
    minutes: Floats
    kind: Ints
    period: Ints

    def __len__(self) -> int:
        return len(self.minutes)

    def take(self, chosen: Bools | Ints) -> "Drives":
        return Drives(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def joined(self, other: "Drives") -> "Drives":
        names = (field.name for field in fields(self))
        return Drives(*(np.append(getattr(self, name), getattr(other, name)) for name in names))

    def lasting(self, minutes: Floats) -> "Drives":
        return replace(self, minutes=minutes)


def to_scenes(draft: Draft, region: Region) -> Drives:
    """Those of `draft.calls_with("drive")`, from origins that are yet unknown."""
    calls = draft.calls_with("drive")
    return Drives(
        origin=np.full(len(calls), UNKNOWN),
        destination=draft.zoning.of_call[calls],
        minutes=draft.spells.minutes.get("drive", np.empty(0))[calls],
        kind=draft.typing.of_call[calls],
        period=region.period_of_minute[minute_of_week(draft.log.time[calls])],
    )
