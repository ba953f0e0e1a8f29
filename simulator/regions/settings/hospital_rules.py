"""A `[hospitals.NAME]` table: what sets one hospital of `hospitals.csv` apart."""

from pydantic import Field, NonNegativeFloat

from simulator.files.toml_files import Name, Settings
from simulator.limits import MOST_VEHICLES
from simulator.regions.settings.durations import Duration


class HospitalRules(Settings):
    takes: tuple[Name, ...] | None = None  # call types; all by default
    handover: Duration | None = None  # replaces the call types' own
    extra_handover: NonNegativeFloat = 0.0
    bays: int | None = Field(default=None, ge=1, le=MOST_VEHICLES)
    closed: bool = False

    def admits(self, call_type: str) -> bool:
        return not self.closed and (self.takes is None or call_type in self.takes)

    def mean_handover(self, usual: Duration) -> float:
        return (self.handover or usual).expected() + self.extra_handover
