"""All that has been read and measured, and the part of it that a region is to be fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simulator.arrays import Ints
from simulator.regions.region import Region
from simulator.regions.time_covered import Coverage
from simulator.week import WEEK
from studies.importing.fitting.call_types import Typing
from studies.importing.reading.log import Jobs, Log
from studies.importing.reading.sites import Places
from studies.importing.reading.stage_durations import Spells
from studies.importing.reading.zoning import Zoning
from studies.importing.record import Record
from studies.importing.settings import ImportSettings, Sources

_MOST_DRIVES = 200_000
_WEEKS_OF_CREWS = 12  # Fleets change, and it is today's that is wanted.


@dataclass(frozen=True, kw_only=True)
class Draft:
    sources: Sources
    settings: ImportSettings
    record: Record
    places: Places
    log: Log
    zoning: Zoning
    typing: Typing
    spells: Spells
    fitted: slice

    def calls_with(self, duration: str) -> Ints:
        """The fitted calls that show this duration; of a long log, the latest."""
        minutes = self.spells.minutes.get(duration, np.empty(0))
        return np.flatnonzero(~np.isnan(minutes[self.fitted]))[-_MOST_DRIVES:]

    @cached_property
    def recent(self) -> Coverage:
        """The last weeks of the fitted calls."""
        time = self.log.time[self.fitted]
        return Coverage.of(time[time >= time[-1] - _WEEKS_OF_CREWS * WEEK])

    @cached_property
    def recent_jobs(self) -> Jobs | None:
        if (jobs := self.log.jobs) is None:
            return None
        jobs = jobs.take(
            (jobs.start >= self.recent.starts[0]) & (jobs.start <= self.recent.ends[-1])
        )
        return jobs if len(jobs.start) else None


def changed(region: Region, **settings: object) -> Region:
    """With settings that were fitted, and so need no checking."""
    return replace(region, settings=region.settings.model_copy(update=settings))
