"""The durations between a call's stages, from whichever timestamps the log has."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simulator.arrays import Bools, Floats, known, thinned
from simulator.week import HOUR
from studies.importing.reading.log import Log
from studies.importing.record import Record, listed

# Anything longer is taken for a button that was pressed late, or never.
LONGEST = {
    "handling": 12 * HOUR,
    "turnout": 1 * HOUR,
    "drive": 3 * HOUR,
    "response": 15 * HOUR,
    "on_scene": 8 * HOUR,
    "to_hospital": 5 * HOUR,
    "handover": 12 * HOUR,
}
_USUAL_SHARE_UNUSABLE = 0.1
_AT_ONCE = 1.5  # minutes from sending a unit to its arrival
_FEWEST_TO_JUDGE = 5
DEFAULT_MEANS = {"handling": 2.0, "turnout": 1.0, "on_scene": 25.0, "handover": 25.0}


@dataclass(frozen=True)
class Spells:
    """Minutes for each call, NaN where unknown. A duration that the log never shows is absent."""

    minutes: dict[str, Floats]
    assumed: dict[str, float]  # the means of the durations that are absent
    transported: Floats | None
    transport_is_assumed: bool = False
    # The duration that also holds that drive, for lack of a timestamp.
    drive_to_hospital_in: str | None = None
    standing_by: Bools | None = None  # calls of a type that needs no drive

    def means(self) -> dict[str, float]:
        """Over all calls; `transported` is a share."""
        columns = dict(self.minutes)
        if self.transported is not None and not self.transport_is_assumed:
            columns["transported"] = self.transported
        given = {name: known(values) for name, values in columns.items()}
        return {name: float(values.mean()) for name, values in given.items() if len(values)}


def measure_spells(log: Log, record: Record, *, has_hospitals: bool) -> Spells:
    stages = {"call": np.zeros(len(log.time)), **log.stages}
    minutes: dict[str, Floats] = {}

    def measure(name: str, start: Floats | None, end: Floats | None) -> None:
        if start is not None and end is not None:
            values = end - start
            negative, too_long = values < 0, values > LONGEST[name]
            label = name.replace("_", " ")
            record.leave_unused(f"negative {label} time", log.rows[negative])
            record.leave_unused(f"{label} time over {LONGEST[name] // HOUR} h", log.rows[too_long])
            _warn_if_many(record, label, negative | too_long, values)
            values[negative | too_long] = np.nan
            if not np.isnan(values).all():
                minutes[name] = values

    before_drive = [stage for stage in ("call", "dispatched", "en_route") if stage in stages]
    if len(before_drive) > 1:
        measure("handling", stages["call"], stages[before_drive[1]])
    measure("turnout", stages.get("dispatched"), stages.get("en_route"))
    measure("drive", stages[before_drive[-1]], stages.get("arrived"))
    measure("response", stages["call"], stages.get("arrived"))
    measure("on_scene", stages.get("arrived"), _end_of_scene(log))
    measure("to_hospital", stages.get("departed"), stages.get("at_hospital"))
    if log.transported is not None:
        start = stages.get("at_hospital", stages.get("departed"))
        measure("handover", _if(log.transported == 1, start), stages.get("available"))

    assumed = {name: mean for name, mean in DEFAULT_MEANS.items() if name not in minutes}
    if "turnout" in assumed and "en_route" in stages:
        assumed["turnout"] = 0.0  # it is part of the handling time
    standing_by = _standing_by(log, record)
    for name in {"drive", "response"} & set(minutes):
        minutes[name][standing_by] = np.nan
    _take_delays_out_of_drive(minutes, assumed)
    spells = Spells(minutes, assumed, log.transported, standing_by=standing_by)
    if log.transported is None:
        return _with_unknown_transport(spells, log, record, has_hospitals)
    return _with_known_transport(spells, log, record)


def _standing_by(log: Log, record: Record) -> Bools:
    """A type that is reached at once is stand-by or a walk-in, and says nothing about speed."""
    if "arrived" not in log.stages:
        return np.zeros(len(log.time), bool)
    sent = log.stages.get("dispatched", log.stages.get("en_route", 0.0))
    way = pd.Series(thinned(log.stages["arrived"] - sent, 200_000))
    way = way.where(way >= 0)
    by_kind = way.groupby(thinned(log.kind, 200_000)).agg(["median", "count"])
    at_once = by_kind["median"] <= _AT_ONCE
    others = way[np.isin(thinned(log.kind, 200_000), by_kind.index[~at_once])].dropna()
    if not len(others) and at_once.any():
        record.warn(
            f"Most units arrive within {_AT_ONCE:g} min of being sent, which leaves no time for a "
            "drive. Check the columns of times, and leave out stand-by jobs with --where."
        )
    clearly = (by_kind["count"] >= _FEWEST_TO_JUDGE) & (3 * by_kind["median"] < others.median())
    if len(kinds := by_kind.index[at_once & clearly]):
        record.warn(
            f"Calls of type {listed([log.kinds[kind] for kind in kinds])} are reached within "
            f"{_AT_ONCE:g} min of sending a unit, so they look like stand-by jobs. They keep "
            "vehicles busy, but do not count as urgent, nor towards speeds and observed response "
            "times. To leave them out, use --where."
        )
    return np.isin(log.kind, kinds)


def _warn_if_many(record: Record, label: str, unusable: Bools, values: Floats) -> None:
    count, known = int(unusable.sum()), int((~np.isnan(values)).sum())
    if count > _USUAL_SHARE_UNUSABLE * known:
        record.warn(
            f"{count:,} of {known:,} {label} times are negative or too long, and are left out of "
            "the fit. Check that the right columns were chosen; rows.csv lists the rows."
        )


def _if(condition: np.ndarray, values: Floats | None) -> Floats | None:
    return None if values is None else np.where(condition, values, np.nan)


def _end_of_scene(log: Log) -> Floats | None:
    left = log.stages.get("departed", log.stages.get("at_hospital"))
    available = log.stages.get("available")
    if left is None or available is None or log.transported is None:
        return left if available is None else available
    # Without a transport, all the time until the vehicle is available must count as on scene.
    stayed = np.where(np.isnan(left), log.transported != 1, log.transported == 0)
    return np.where(stayed & ~np.isnan(available), available, left)


def _take_delays_out_of_drive(minutes: dict[str, Floats], assumed: dict[str, float]) -> None:
    """What was measured as the drive also holds the delays that have no timestamp."""
    if "drive" in minutes:
        for name in {"handling", "turnout"} & set(assumed):
            assumed[name] = min(assumed[name], round(float(np.nanmean(minutes["drive"])) / 5, 2))
        minutes["drive"] -= assumed.get("handling", 0) + assumed.get("turnout", 0)


def _with_unknown_transport(
    spells: Spells, log: Log, record: Record, has_hospitals: bool
) -> Spells:
    if "available" in log.stages and "on_scene" in spells.minutes:
        record.notes.append(
            "The log does not show transports. The whole time from arrival until available counts "
            "as time on scene, and no transport is simulated, so that vehicles are as busy as "
            "observed."
        )
    elif has_hospitals:
        return spells
    else:
        record.warn(
            "No transport is simulated, as the log shows none and there are no hospitals. If "
            "patients are taken to one, pass --hospitals: vehicles are then much busier."
        )
    return replace(spells, transported=np.zeros(len(log.time)), transport_is_assumed=True)


def _with_known_transport(spells: Spells, log: Log, record: Record) -> Spells:
    carried, minutes = np.asarray(log.transported) == 1, spells.minutes
    if not carried.any():
        return spells
    stamps = {"departed", "at_hospital"} & set(log.stages)
    if stamps or "on_scene" not in minutes:
        holder = {"departed": "handover", "at_hospital": "on_scene"}
        inside = holder[stamps.pop()] if len(stamps) == 1 else None
        return replace(spells, drive_to_hospital_in=inside if inside in minutes else None)
    record.notes.append(
        "The log does not show when a transport left the scene. A third of the time from arrival "
        "until available counts as time on scene, and the rest as the drive and the handover."
    )
    whole = minutes["on_scene"]
    shared = {
        "on_scene": np.where(carried, whole / 3, whole),
        "handover": np.where(carried, whole * 2 / 3, np.nan),
    }
    return replace(spells, minutes=minutes | shared, drive_to_hospital_in="handover")
