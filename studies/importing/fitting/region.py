"""From a draft to a region and its fleet, one estimate after another."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats
from simulator.files.toml_files import validate
from simulator.regions.fleet import on_duty_by_minute
from simulator.regions.history import DURATIONS
from simulator.regions.region import UNLIMITED, Region
from simulator.regions.settings.periods import period_of_each_minute
from simulator.regions.settings.region_settings import RegionSettings
from simulator.regions.time_covered import Coverage, minute_of_week
from simulator.week import HOUR, WEEK
from studies.importing.fitting.attendance import with_attendance, within_the_fleet
from studies.importing.fitting.call_types import ENOUGH_CALLS, fit_types
from studies.importing.fitting.crews.classes import with_classes, with_roles
from studies.importing.fitting.crews.fleets import Served, fleet_of_log
from studies.importing.fitting.demand import smooth_demand
from studies.importing.fitting.draft import Draft, changed
from studies.importing.fitting.simulated import MOST_CALLS_A_WEEK, simulate_calls, weeks_for
from studies.importing.fitting.travel import calibration, from_stations
from studies.importing.fitting.travel.base import BaseTravel
from studies.importing.fitting.travel.drives import ENOUGH_DRIVES, UNKNOWN, Drives, to_scenes
from studies.importing.fitting.travel.hospitals import (
    find_transports,
    minutes_to_hospital,
    with_own_handovers,
)
from studies.importing.fitting.travel.origins import Origins, find_origins
from studies.importing.fitting.waiting import without_waits
from studies.importing.reading.stage_durations import Spells
from studies.importing.record import Record

_DELAYS = ("handling", "turnout")
_MODEL_ERROR = 0.08  # No log shows all of a service's rules, and each scales a gain a little.
_SELDOM_BUSY = 1 / 3  # of the time
_CALLS_FOR_WAITS = 30_000


@dataclass(frozen=True)
class Fitted:
    region: Region
    served: Served
    spells: Spells  # that its durations were fitted to
    doubts: list[str]  # of its travel times


def can_simulate(region: Region) -> bool:
    return region.calls_per_hour * WEEK / HOUR <= MOST_CALLS_A_WEEK


def fit_region(draft: Draft, base: BaseTravel) -> Fitted:
    region, origins = _first_region(draft, base), find_origins(draft)
    placed = _from_stations(draft, region, origins)
    is_learnt = _learns_by_place(draft) and len(placed) >= ENOUGH_DRIVES
    if is_learnt:
        draft, region = _on_the_best_line(draft, region, placed, base)
    region, transports = find_transports(draft, region)
    if is_learnt:
        region = _learn_travel(
            draft, region, _from_stations(draft, region, origins), transports, base
        )
    draft, region = with_attendance(draft, region)
    region = with_classes(draft, _with_durations(draft, region)[0])
    served = fleet_of_log(draft, region, origins)
    region, fleet = with_roles(draft, region, served.fleet)
    region, served = within_the_fleet(region, fleet), replace(served, fleet=fleet)
    doubts: list[str] = []
    if not is_learnt:
        region, doubts = _calibrate_travel(draft, region, served, transports, base)
    region, spells = _with_durations(draft, region)
    if can_simulate(region) and "handling" in spells.minutes:
        [simulated] = simulate_calls(
            region, served.fleet, weeks_for(region, _CALLS_FOR_WAITS), seed=3
        )
        region, spells = _with_durations(
            replace(draft, spells=without_waits(draft, simulated)), region
        )
    return Fitted(with_own_handovers(draft, region, spells), served, spells, doubts)


def _learns_by_place(draft: Draft) -> bool:
    """Times that are stated to have no error leave nothing to learn."""
    return draft.settings.learn_travel and draft.settings.travel_error != 0


def _first_region(draft: Draft, base: BaseTravel) -> Region:
    """Complete, but with travel times that have seen no drive."""
    settings, places, zoning = draft.settings, draft.places, draft.zoning
    error = base.error if settings.travel_error is None else settings.travel_error
    document = {
        "name": settings.name or "Imported region",
        "timezone": settings.timezone,
        "periods": settings.periods,
        "call_types": fit_types(draft.typing, draft.spells, draft.fitted, settings, draft.record),
        "worlds": {
            "travel_error": error,
            "model_error": _MODEL_ERROR,
            "calls_seen": len(draft.log.time[draft.fitted]),
        },
    }
    return Region(
        settings=validate(RegionSettings, document, "the mapping"),
        zones=zoning.names,
        xy=zoning.xy,
        lat_lon=places.map.lat_lon(zoning.xy),
        districts=zoning.districts,
        zone_district=zoning.district,
        district_outlines=zoning.district_outlines,
        demand_table=_demand(draft),
        stations=places.stations.names,
        station_zone=zoning.of_station,
        capacity=places.stations.counts("capacity", UNLIMITED),
        hospitals=places.hospitals.names if places.hospitals else (),
        hospital_zone=zoning.of_hospital,
        roads=base.roads.lines if base.roads else None,
        matrices=base.matrices,
        matrix_of_period=base.matrix_of_period,
        source=str(draft.sources.calls),
    )


def _demand(draft: Draft) -> Floats:
    periods, fitted = draft.settings.periods, draft.fitted
    period_of_minute, time = period_of_each_minute(periods), draft.log.time[fitted]
    shape = (len(periods), len(draft.typing.rules), len(draft.zoning.names))
    period = period_of_minute[minute_of_week(time)]
    cells = (period, draft.typing.of_call[fitted], draft.zoning.of_call[fitted])
    counts = np.bincount(np.ravel_multi_index(cells, shape), minlength=int(np.prod(shape)))
    hours = Coverage.of(time).hours_in(period_of_minute)
    return smooth_demand(counts.reshape(shape).astype(float), hours, draft.zoning).round(9)


def _from_stations(draft: Draft, region: Region, origins: Origins) -> Drives:
    drives = replace(to_scenes(draft, region), origin=region.station_zone[origins.of_drive])
    return drives.take(origins.of_drive != UNKNOWN)


def _on_the_best_line(
    draft: Draft, region: Region, drives: Drives, base: BaseTravel
) -> tuple[Draft, Region]:
    assumed = sum(draft.spells.assumed.get(name, 0) for name in _DELAYS)
    if base.roads:
        raw = drives.lasting(drives.minutes + assumed)
        region = from_stations.on_roads(region, raw, replace(base.roads, record=draft.record))
    region, delay = from_stations.best_line(region, drives, base.shapes(region), assumed)
    if delay < assumed:
        draft = replace(draft, spells=_with_shorter_delays(draft.spells, assumed, delay))
        draft.record.notes.append(
            f"The shortest drives leave only {delay:g} min for the untimed steps before them, so "
            "the defaults above are cut to that."
        )
    return draft, region


def _learn_travel(
    draft: Draft, region: Region, drives: Drives, transports: Drives, base: BaseTravel
) -> Region:
    to_hospital = int((transports.destination != UNKNOWN).sum())
    draft.record.notes.append(
        f"Travel times are learnt by place, on top of {base.words}, from {len(drives):,} drives "
        f"that began at a station and {to_hospital:,} to a hospital. Routes that no vehicle took "
        "stay uncertain, and intervals allow for that."
    )
    return from_stations.learn(region, drives, transports)


def _with_shorter_delays(spells: Spells, before: float, after: float) -> Spells:
    shorter = {
        n: round(spells.assumed[n] * after / before, 2) for n in _DELAYS if n in spells.assumed
    }
    drives = spells.minutes["drive"] + before - after
    return replace(
        spells, minutes=spells.minutes | {"drive": drives}, assumed=spells.assumed | shorter
    )


def _calibrate_travel(
    draft: Draft, region: Region, served: Served, transports: Drives, base: BaseTravel
) -> tuple[Region, list[str]]:
    """For a log that does not show where drives began. Also gives what must be said of that."""
    drives, settings, notes = to_scenes(draft, region), draft.settings, draft.record.notes
    error = f"{region.settings.worlds.travel_error:.0%}"
    if not (can_simulate(region) and len(drives) >= ENOUGH_CALLS and drives.minutes.mean() > 0):
        speeds = "" if base.is_own else " at default speeds"
        why = (
            f"times only {len(drives):,} drives"
            if can_simulate(region)
            else "is too large to simulate"
        )
        return region, [
            f"Travel times rest on {base.words}{speeds}, as the log {why}. They are taken to be "
            f"about {error} off, so intervals are wide."
        ]
    if base.is_own and not settings.scale_travel:
        notes.append(
            f"Each type's speed and the spread of drives are calibrated on {len(drives):,} drives, "
            f"given the fleet. The matrix is taken to be about {error} off: see travel_error."
        )
        return calibration.calibrate_types(region, served.fleet, drives), []
    by_place = _learns_by_place(draft) and len(drives) >= ENOUGH_DRIVES
    flattened = (
        base.flattened if _shows_the_curve(draft, region, served) and not base.is_own else None
    )
    region = calibration.calibrate(
        region, served.fleet, drives, transports, by_place=by_place, flattened=flattened
    )
    notes.append(
        f"Travel times are an ESTIMATE from {base.words}. Speeds and the spread of drives are "
        f"calibrated on {len(drives):,} drives, given the fleet."
    )
    if by_place:
        return region, [
            "The log does not show where vehicles set out, so travel times are learnt only by "
            "where drives ended. A slow area and one that is far from the crews look alike."
        ]
    why = "the settings say so"
    if _learns_by_place(draft):
        why = f"the log times only {len(drives):,} drives, and that takes {ENOUGH_DRIVES}"
    return region, [
        f"Travel times follow {base.words} and are not learnt by place, as {why}. They are taken "
        f"to be about {error} off, so intervals are wide."
    ]


def _shows_the_curve(draft: Draft, region: Region, served: Served) -> bool:
    """Whether the simulation knows how far vehicles drove, so that the log can show how fast.

    It does not if the fleet was placed to explain the drives, or if the length of a job is a
    default and the crews are so busy that this decides which of them answers.
    """
    busy_share = region.mean_load() / on_duty_by_minute(served.fleet.crews).mean()
    return served.is_stated and ("on_scene" in draft.spells.minutes or busy_share < _SELDOM_BUSY)


def _with_durations(draft: Draft, region: Region) -> tuple[Region, Spells]:
    """The simulator adds the drive to hospital itself, so a duration that holds it must lose it."""
    spells = draft.spells
    if (name := spells.drive_to_hospital_in) and spells.transported is not None:
        zone = draft.zoning.of_call
        drive = minutes_to_hospital(region)[zone]
        if (named := draft.log.hospital) is not None:
            drive = np.where(
                named >= 0, region.mean_travel()[zone, region.hospital_zone[named]], drive
            )
        drive *= spells.transported == 1
        spells = replace(
            spells, minutes=spells.minutes | {name: (spells.minutes[name] - drive).clip(min=0)}
        )
    refitted = fit_types(draft.typing, spells, draft.fitted, draft.settings, Record())
    types = tuple(
        kind.model_copy(
            update={key: getattr(new, key) for key in (*DURATIONS, "transport_probability")}
        )
        for kind, new in zip(region.call_types, refitted, strict=True)
    )
    return changed(region, call_types=types), spells
