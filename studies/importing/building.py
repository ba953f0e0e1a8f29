"""The steps of an import, in order. Nothing here writes a file."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simulator.errors import InputError
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from simulator.regions.time_covered import Coverage, long_silences
from simulator.week import DAY, HOUR, WEEK
from studies.importing.checking.comparison import Comparison
from studies.importing.draft import Draft
from studies.importing.fitting.calibration import MOST_CALLS_A_WEEK
from studies.importing.fitting.call_types import Typing, assign_types
from studies.importing.reading.log import Log, read_log
from studies.importing.reading.sites import read_places
from studies.importing.reading.stage_durations import Spells, measure_spells
from studies.importing.reading.zoning import make_zones
from studies.importing.record import Record
from studies.importing.settings import ImportSettings, Sources

_FEW_CALLS = 500


@dataclass(frozen=True, kw_only=True)
class Built:
    region: Region
    fleet: Fleet
    fleet_basis: str
    record: Record
    log: Log
    spells: Spells
    typing: Typing
    cell_size: float | None  # metres, if the zones are a grid
    fitted: slice  # the calls that the region is fitted to
    checked: slice  # those that it is compared with
    comparison: Comparison | None


def build_region(
    sources: Sources, settings: ImportSettings, begin: Callable[[str], None] = lambda step: None
) -> Built:
    """`begin` is told of each of the four steps."""
    if sources.travel and not sources.zones:
        raise InputError("--travel gives times between zones, so list those zones with --zones.")
    record = Record()
    begin("Reading the files")
    places = read_places(sources, settings, record)
    log = read_log(sources.calls, places, settings, record)
    if not sources.hospitals:
        _refuse_transports(log, sources, record)

    begin("Fitting demand and durations")
    fitted, checked = _stretches(log, settings, record)
    draft = Draft(
        sources=sources,
        settings=settings,
        record=record,
        places=places,
        log=log,
        zoning=make_zones(log, places, settings.cell_size, record),
        typing=assign_types(log, settings, record),
        spells=measure_spells(log, record, has_hospitals=bool(sources.hospitals)),
        fitted=fitted,
    )
    region = draft.first_region()
    fleet, fleet_basis = draft.fleet(region)

    begin("Calibrating travel times")
    can_simulate = region.calls_per_hour * WEEK / HOUR <= MOST_CALLS_A_WEEK
    if not can_simulate:
        record.warn(
            f"The log has over {MOST_CALLS_A_WEEK:,} calls a week, too many to calibrate or check "
            "the travel times on. Import one service at a time, with --where."
        )
    region, spells = draft.finished_region(region, fleet, can_simulate)

    begin("Comparing with the log")
    comparison = draft.comparison(region, fleet, checked) if can_simulate else None
    notes = (f"Imported from {len(log.time):,} calls.", *record.notes)
    region = replace(
        region,
        settings=region.settings.model_copy(update={"notes": notes}),
        history=draft.history(spells),
    )
    return Built(
        region=region,
        fleet=fleet,
        fleet_basis=fleet_basis,
        record=record,
        log=log,
        spells=spells,
        typing=draft.typing,
        cell_size=None if sources.zones else float(draft.zoning.width[0]),
        fitted=fitted,
        checked=checked,
        comparison=comparison,
    )


def _refuse_transports(log: Log, sources: Sources, record: Record) -> None:
    if log.transported is None or not (count := int((log.transported == 1).sum())):
        return
    columns = record.columns["calls"]
    stamps = [role for role in ("departed", "at_hospital") if role in columns]
    roles = ["transported"] if "transported" in columns else stamps
    raise InputError(
        f"{sources.calls}: {count:,} of the {len(log.time):,} calls end in a transport, going by "
        f"{' and '.join(repr(columns[role]) for role in roles)}, so list the hospitals with "
        "--hospitals. To simulate no transports instead, pass "
        + " ".join(f"--set columns.{role}=" for role in dict.fromkeys([*roles, *stamps]))
    )


def _stretches(log: Log, settings: ImportSettings, record: Record) -> tuple[slice, slice]:
    if silences := long_silences(log.time):
        spans = ", ".join(f"{log.date_of(a)} to {log.date_of(b)}" for a, b in silences[:5])
        record.warn(
            f"The log has {len(silences)} long spell(s) without a call: {spans}. Those over four "
            "days do not count towards the rates. Look for missing days and mistyped dates."
        )
    split = len(log.time)
    if settings.check_from:
        split = int(np.searchsorted(log.time, log.minute_of(settings.check_from)))
        if split in (0, len(log.time)):
            raise InputError(
                f"--check-from {settings.check_from:%Y-%m-%d} leaves no calls on one side. Choose "
                f"a day between {log.date_of(log.time[0])} and {log.date_of(log.time[-1])}."
            )
    days = Coverage.of(log.time[:split]).days
    if split < _FEW_CALLS or days < WEEK / DAY - 0.5:
        record.warn(
            f"The region rests on only {split:,} call(s) in {days:.1f} days, so its demand is "
            "rough. Import a longer log if you have one."
        )
    return slice(split), slice(split, None) if settings.check_from else slice(None)
