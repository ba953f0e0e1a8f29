"""Assembles a region and its fleet from what has been read and measured."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats, Ints, thinned
from simulator.errors import InputError
from simulator.files.toml_files import validate
from simulator.regions.fleet import Fleet
from simulator.regions.fleet_files import read_fleet
from simulator.regions.history import DURATIONS, History
from simulator.regions.line_up import check_fleet
from simulator.regions.region import UNLIMITED, Region
from simulator.regions.settings.periods import period_of_each_minute
from simulator.regions.settings.region_settings import RegionSettings
from simulator.regions.time_covered import Coverage, minute_of_week
from studies.importing.checking.comparison import TOLERANCE, Comparison, compare, observe
from studies.importing.fitting import fleets, travel
from studies.importing.fitting.calibration import Drives, calibrate
from studies.importing.fitting.call_types import ENOUGH_CALLS, Typing, fit_types
from studies.importing.fitting.demand import smooth_demand
from studies.importing.fitting.own_travel import read_own_travel
from studies.importing.reading.log import Jobs, Log
from studies.importing.reading.sites import Places
from studies.importing.reading.stage_durations import Spells
from studies.importing.reading.zoning import Zoning
from studies.importing.record import Record
from studies.importing.settings import ImportSettings, Sources

_DRIVES_FOR_A_CURVE = 200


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

    def first_region(self) -> Region:
        """Complete, but with speeds that are not yet calibrated."""
        document = {
            "name": self.settings.name or "Imported region",
            "timezone": self.settings.timezone,
            "periods": self.settings.periods,
            "call_types": fit_types(
                self.typing, self.spells, self.fitted, self.settings, self.record
            ),
        }
        settings = validate(RegionSettings, document, "the mapping")
        matrices, matrix_of_period = self._travel()
        return Region(
            settings=settings,
            zones=self.zoning.names,
            xy=self.zoning.xy,
            lat_lon=self.places.map.lat_lon(self.zoning.xy),
            demand_table=self._demand(),
            stations=self.places.stations.names,
            station_zone=self.zoning.of_station,
            capacity=self.places.stations.counts("capacity", UNLIMITED),
            hospitals=self.places.hospitals.names if self.places.hospitals else (),
            hospital_zone=self.zoning.of_hospital,
            matrices=matrices,
            matrix_of_period=matrix_of_period,
            source=str(self.sources.calls),
        )

    def _demand(self) -> Floats:
        period_of_minute = period_of_each_minute(self.settings.periods)
        time = self.log.time[self.fitted]
        shape = (len(self.settings.periods), len(self.typing.rules), len(self.zoning.names))
        period = period_of_minute[minute_of_week(time)]
        cells = (period, self.typing.of_call[self.fitted], self.zoning.of_call[self.fitted])
        counts = np.bincount(np.ravel_multi_index(cells, shape), minlength=int(np.prod(shape)))
        hours = Coverage.of(time).hours_in(period_of_minute)
        return smooth_demand(counts.reshape(shape).astype(float), hours, self.zoning).round(9)

    def _travel(self) -> tuple[Floats, Ints]:
        periods = self.settings.periods
        if self.sources.travel:
            return read_own_travel(self.sources.travel, self.zoning, self.settings, self.record)
        if any(period.travel for period in periods):
            raise InputError("periods: a period names a travel file, so pass --travel as well.")
        minutes = travel.drive_minutes(travel.zone_distances(self.zoning), self._cruising_from())
        return minutes.round(3)[None], np.zeros(len(periods), np.int64)

    def _cruising_from(self) -> float:
        calls, station = self._calls_with_a_drive(), self.log.station
        if station is None or (station[calls] >= 0).sum() < _DRIVES_FOR_A_CURVE:
            return travel.CRUISING_FROM
        calls = thinned(calls[station[calls] >= 0], 20_000)
        metres = np.hypot(*(self.log.xy[calls] - self.places.stations.xy[station[calls]]).T)
        self.record.notes.append(
            "How time grows with distance is fitted to the drives from the logged stations."
        )
        drives = self.spells.minutes["drive"][calls]
        return travel.fit_cruising_distance(
            metres.clip(min=100), drives, self.typing.of_call[calls]
        )

    def _calls_with_a_drive(self) -> Ints:
        drives = self.spells.minutes.get("drive", np.empty(0))
        return np.flatnonzero(~np.isnan(drives[self.fitted]))

    def fleet(self, region: Region) -> tuple[Fleet, str]:
        """The fleet that served the log, and how that is known."""
        stations, size = self.places.stations, self.settings.vehicles
        if self.sources.fleet:
            if size:
                raise InputError("--fleet and --vehicles both state the fleet. Pass one of them.")
            return read_fleet(self.sources.fleet, region), f"as in {self.sources.fleet.name}"
        if "vehicles" in stations.columns and not size:
            listed = Fleet(dict(zip(stations.names, stations.counts("vehicles", 0), strict=True)))
            check_fleet(listed, region, stations.table.path)
            return listed, f"as in {stations.table.path.name}"
        jobs, basis = self._fitted_jobs(), "as large as stated"
        if not size:
            size, how = fleets.estimate_size(region, jobs)
            basis = f"estimated as {how}"
        if jobs and (logged := fleets.place_as_logged(region, size, jobs)):
            fleet, placed = logged, "at the stations that the log names"
        else:
            fleet, placed = fleets.place_near_demand(region, size), "near the demand"
        basis = f"{basis}, and placed {placed}"
        self.record.notes.append(
            f"The fleet of {size} is {basis}. State the real one with --fleet."
        )
        return fleet, basis

    def _fitted_jobs(self) -> Jobs | None:
        jobs, split = self.log.jobs, self.settings.check_from
        return jobs.take(jobs.start < self.log.minute_of(split)) if jobs and split else jobs

    def finished_region(
        self, region: Region, fleet: Fleet, can_simulate: bool
    ) -> tuple[Region, Spells]:
        """With calibrated speeds; and the spells that its durations were fitted to."""
        calls, own_matrix = self._calls_with_a_drive(), bool(self.sources.travel)
        minutes = self.spells.minutes["drive"][calls] if len(calls) else np.empty(0)
        first, spells = self._without_hospital_drive(region)
        if not (can_simulate and len(calls) >= ENOUGH_CALLS and minutes.mean() > 0):
            if not own_matrix:
                self.record.notes.append(
                    "Travel times are an ESTIMATE from straight-line distance at default speeds, "
                    "not calibrated on any drives. Give real ones with --zones and --travel."
                )
            return first, spells
        period = region.period_of_minute[minute_of_week(self.log.time[calls])]
        drives = Drives(minutes, self.typing.of_call[calls], period)
        scale = self.settings.scale_travel or not own_matrix
        region = calibrate(first, fleet, drives, scale=scale)
        source = (
            "Travel times are an ESTIMATE from straight-line distance, and know nothing of rivers "
            "or motorways. "
        )
        self.record.notes.append(
            f"{'' if own_matrix else source}"
            f"{'The overall speed, each period and each' if scale else 'Each'} type's speed and "
            f"travel_noise are calibrated on {len(calls):,} observed drives, given the fleet."
        )
        return self._without_hospital_drive(region)

    def _without_hospital_drive(self, region: Region) -> tuple[Region, Spells]:
        """The simulator adds that drive itself, so a duration that holds it must lose it."""
        name, carried = self.spells.drive_to_hospital_in, self.spells.transported
        if name is None or carried is None:
            return region, self.spells
        drive = travel.minutes_to_hospital(region)[self.zoning.of_call] * (carried == 1)
        minutes = {**self.spells.minutes, name: (self.spells.minutes[name] - drive).clip(min=0)}
        spells = replace(self.spells, minutes=minutes)
        refitted = fit_types(self.typing, spells, self.fitted, self.settings, Record())
        types = tuple(
            kind.model_copy(update={name: getattr(new, name)})
            for kind, new in zip(region.call_types, refitted, strict=True)
        )
        settings = region.settings.model_copy(update={"call_types": types})
        return replace(region, settings=settings), spells

    def comparison(self, region: Region, fleet: Fleet, checked: slice) -> Comparison | None:
        time = self.log.time[checked]
        response = self.spells.minutes.get("response")
        if len(time) < ENOUGH_CALLS or (response is None and self.log.jobs is None):
            return None
        response = np.full(len(time), np.nan) if response is None else response[checked]
        observed = observe(response, self.typing.of_call[checked], time, self.log.jobs)
        comparison = compare(region, fleet, observed)
        if misses := [check for check in comparison.checks if not check.agrees]:
            figures = "; ".join(
                f"{check.label} ({check.simulated:.1f} simulated, {check.observed:.1f} observed)"
                for check in misses[:4]
            )
            scaling = ", and try --set scale_travel=true" if self.sources.travel else ""
            self.record.warn(
                f"The simulation differs from the log by more than {TOLERANCE:.0%}: {figures}. "
                f"Check the fleet (--fleet), the units counted (--where) and the types{scaling}, "
                "before you rely on this region."
            )
        return comparison

    def history(self, spells: Spells) -> History:
        known = {
            name: spells.minutes[name].round(3) for name in DURATIONS if name in spells.minutes
        }
        if spells.transported is not None:
            known["transport"] = spells.transported
        return History(self.log.time.round(5), self.zoning.of_call, self.typing.of_call, known)
