"""The steps of an import, in order. Nothing here writes a file."""

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from simulator.errors import InputError, InputWarning
from simulator.regions.fleet import Fleet
from simulator.regions.history import DURATIONS, History
from simulator.regions.region import Region
from simulator.regions.roads.network import Progress
from simulator.regions.time_covered import Coverage, long_silences
from simulator.week import DAY, WEEK
from studies.importing.checking import verdict
from studies.importing.checking.comparison import LogComparison, compare
from studies.importing.checking.service import service
from studies.importing.fitting.call_types import ENOUGH_CALLS, Typing, assign_types, fit_types
from studies.importing.fitting.crews.classes import is_modelled
from studies.importing.fitting.draft import Draft
from studies.importing.fitting.region import Fitted, can_simulate, fit_region
from studies.importing.fitting.simulated import MOST_CALLS_A_WEEK
from studies.importing.fitting.travel.base import BaseTravel, base_travel
from studies.importing.reading.log import Log, read_log
from studies.importing.reading.sites import read_places
from studies.importing.reading.stage_durations import Spells, measure_spells
from studies.importing.reading.zoning import make_zones
from studies.importing.record import Record
from studies.importing.settings import ImportSettings, Sources

_FEW_CALLS = 500
_LONG_LOG = 300_000  # calls, from which the two fits run side by side
_HELD_OUT_SHARE, _MOST_WEEKS_HELD_OUT = 0.25, 8


@dataclass(frozen=True, kw_only=True)
class Built:
    region: Region
    fleet: Fleet
    fleet_basis: str
    record: Record
    log: Log
    spells: Spells  # as observed
    fitted_spells: Spells  # less the parts that the simulator adds by itself
    typing: Typing
    fitted: slice  # the calls that the region is fitted to
    trial: slice  # those that the compared region was fitted to
    checked: slice  # those that it was compared with
    comparison: LogComparison | None


def build_region(
    sources: Sources,
    settings: ImportSettings,
    begin: Callable[[str], None] = lambda step: None,
    progress: Progress = lambda step, done, total: None,
) -> Built:
    """`begin` is told of each of the four steps, and `progress` of long work within one."""
    if sources.travel and sources.roads:
        raise InputError("--travel and --roads both give the travel times. Pass one of them.")
    if sources.travel and not sources.zones:
        raise InputError("--travel gives times between zones, so list those zones with --zones.")
    record = Record()
    begin("Reading the files")
    places = read_places(sources, settings, record)
    log = read_log(sources.calls, places, settings, record)
    if not sources.hospitals:
        _refuse_transports(log, sources, record)

    begin("Laying out zones and travel times")
    draft = Draft(
        sources=sources,
        settings=settings,
        record=record,
        places=places,
        log=log,
        fitted=_fitted_calls(log, settings, record),
        zoning=make_zones(log, places, settings.cell_size, record),
        typing=assign_types(log, settings, record),
        spells=measure_spells(log, record, has_hospitals=bool(sources.hospitals)),
    )
    base = base_travel(draft, progress)

    begin("Fitting demand, travel and the fleet")
    trial, checked = _trial_and_checked(draft)
    fit, trial_fit = _fit_both(draft, base, trial)

    begin("Comparing with the log")
    comparison = _check(draft, base, fit, trial_fit, checked)
    told = {
        "notes": (f"Imported from {len(log.time):,} calls.", *record.notes),
        "verdict": (verdict.of_check(comparison), *verdict.of_fleet(fit.served), *fit.doubts),
        "worlds": fit.served.recorded_in(fit.region.settings.worlds),
    }
    region = replace(
        fit.region,
        settings=fit.region.settings.model_copy(update=told),
        history=_history(draft, fit.spells),
    )
    return Built(
        region=region,
        fleet=fit.served.fleet,
        fleet_basis=fit.served.basis,
        record=record,
        log=log,
        spells=draft.spells,
        fitted_spells=fit.spells,
        typing=draft.typing,
        fitted=draft.fitted,
        trial=trial,
        checked=checked,
        comparison=comparison,
    )


def _trial_and_checked(draft: Draft) -> tuple[slice, slice]:
    """The calls to fit a region to for its check, and those to compare it with."""
    time, fitted = draft.log.time, draft.fitted
    if fitted.stop < len(time):
        return fitted, slice(fitted.stop, None)
    weeks = (Coverage.of(time).days + 0.5) * DAY // WEEK
    held_out = np.clip(weeks * _HELD_OUT_SHARE // 1, 1, _MOST_WEEKS_HELD_OUT) * WEEK
    split = int(np.searchsorted(time, time[-1] - held_out))
    if draft.settings.hold_out and weeks >= 2 and min(split, len(time) - split) >= _FEW_CALLS:
        return slice(split), slice(split, None)
    return fitted, slice(None)


def _fit_both(draft: Draft, base: BaseTravel, trial: slice) -> tuple[Fitted, Callable[[], Fitted]]:
    """The fit to be written, and a way to get the one to be checked, if that proves possible."""

    def fit_trial() -> Fitted:
        types = fit_types(
            draft.typing, draft.spells, draft.fitted, draft.settings, Record(quiet=True)
        )
        typing = draft.typing.fixed_as(types)
        return fit_region(
            replace(draft, fitted=trial, typing=typing, record=Record(quiet=True)), base
        )

    if trial == draft.fitted:
        fit = fit_region(draft, base)
        return fit, lambda: fit
    if len(draft.log.time) < _LONG_LOG:
        return fit_region(draft, base), fit_trial
    # With one thread of linear algebra each, neither fit can change how the other's sums round.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(1) as beside:
        fitting = beside.submit(fit_trial)
        return fit_region(draft, base), fitting.result


def _check(
    draft: Draft, base: BaseTravel, fit: Fitted, trial_fit: Callable[[], Fitted], checked: slice
) -> LogComparison | None:
    log, response = draft.log, draft.spells.minutes.get("response")
    if not can_simulate(fit.region):
        draft.record.warn(
            f"The log has over {MOST_CALLS_A_WEEK:,} calls a week, too many to calibrate or check "
            "the travel times on. Import one service at a time, with --where."
        )
        return None
    time, jobs = log.time[checked], log.jobs if log.jobs and len(log.jobs.start) else None
    if len(time) < ENOUGH_CALLS or (response is None and jobs is None):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The fit to all the calls gave them.
        fit = trial_fit()
    if jobs is not None:
        jobs = jobs.take((jobs.end >= time[0]) & is_modelled(draft, jobs, fit.region.class_names))
    unknown, to_hospital = np.full(len(time), np.nan), draft.spells.minutes.get("to_hospital")
    observed = service(
        time,
        draft.zoning.of_call[checked],
        draft.typing.of_call[checked],
        unknown if response is None else response[checked],
        unknown if to_hospital is None else to_hospital[checked],
        None if jobs is None else (jobs.start, jobs.end),
    )
    comparison = compare(fit.region, fit.served.fleet, observed, time, checked.start)
    if comparison.off:
        scaling = ", and try --set scale_travel=true" if base.is_own else ""
        draft.record.warn(
            f"{verdict.of_check(comparison)} Check the fleet (--fleet), the units counted "
            f"(--where) and the types{scaling}, before you rely on this region."
        )
    return comparison


def _history(draft: Draft, spells: Spells) -> History:
    known = {name: spells.minutes[name].round(3) for name in DURATIONS if name in spells.minutes}
    if draft.spells.transported is not None:
        known["transport"] = draft.spells.transported
    return History(draft.log.time.round(5), draft.zoning.of_call, draft.typing.of_call, known)


def _refuse_transports(log: Log, sources: Sources, record: Record) -> None:
    if log.transported is None or not (count := int((log.transported == 1).sum())):
        return
    columns = record.columns["calls"]
    stamps = [role for role in ("departed", "at_hospital", "to_hospital") if role in columns]
    roles = ["transported"] if "transported" in columns else stamps
    raise InputError(
        f"{sources.calls}: {count:,} of the {len(log.time):,} calls end in a transport, going by "
        f"{' and '.join(repr(columns[role]) for role in roles)}, so list the hospitals with "
        "--hospitals. To simulate no transports instead, pass "
        + " ".join(f"--set columns.{role}=" for role in dict.fromkeys([*roles, *stamps]))
    )


def _fitted_calls(log: Log, settings: ImportSettings, record: Record) -> slice:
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
    return slice(split)
