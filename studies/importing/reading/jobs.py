"""When each unit was busy, with an estimate where the log does not say."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from simulator.arrays import Bools, Floats, Ints, known, thinned
from simulator.week import DAY

_LONGEST_JOB = DAY


@dataclass(frozen=True)
class Jobs:
    """Every spell in which a unit was busy, also of units that were not the first to arrive."""

    start: Floats
    end: Floats
    unit: Ints | None  # -1 where unknown
    station: Ints | None
    call: Ints | None = None  # into the log's calls
    arrived: Floats | None = None  # at the scene, on the clock of `start`; NaN where it did not
    transported: Floats | None = None  # by this unit: 1, 0 or NaN
    unit_type: Ints | None = None

    def take(self, chosen: Bools) -> "Jobs":
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        taken: dict[str, Any] = {
            x: None if part is None else part[chosen] for x, part in parts.items()
        }
        return Jobs(**taken)


def busy_spells(
    time: Floats, stages: Mapping[str, Floats], unit: Ints | None, sent: Bools, untimed: Bools
) -> tuple[Floats, Floats, Bools]:
    """Each row's start and end, and whether that end is an estimate.

    The end is NaN where the row is no job: it is not among `sent`, or it repeats another.
    """
    delay = stages.get("dispatched", stages.get("en_route", np.zeros(len(time))))
    if np.isnan(delay).any():
        usual = np.median(thinned(known(delay))) if len(known(delay)) else 0.0
        delay = np.where(np.isnan(delay), np.fmin(usual, stages["available"]), delay)
    start, end = time + delay.clip(min=0), time + stages["available"]
    is_timed = (end >= start) & (end - start < _LONGEST_JOB)
    # A row that the export repeats is no second vehicle.
    who = end if unit is None else np.where(unit < 0, -1 - end, unit)
    is_job = sent & ~pd.DataFrame({"start": start, "unit": who}).duplicated().to_numpy()
    is_timed &= is_job
    end[~is_timed] = np.nan
    is_estimated = is_job & ~is_timed & is_timed.any()
    if is_estimated.any():
        length, room = end - start, _until_next_job(start, unit, is_job)
        came = ~np.isnan(stages.get("arrived", time))
        # A unit that has other times but never arrived was probably called off, and soon free.
        for rows, like in ((untimed, True), (~untimed & came, came), (~untimed & ~came, ~came)):
            if (chosen := rows & is_estimated).any():
                examples = length[is_timed & like] if (is_timed & like).any() else length[is_timed]
                end[chosen] = start[chosen] + _draw_lengths(examples, room[chosen])
        for minutes in (stages[stage] for stage in stages if stage != "available"):
            reached = np.where(is_estimated & (minutes < _LONGEST_JOB), time + minutes, np.nan)
            end = np.fmax(end, reached)
    return start, end, is_estimated


def _until_next_job(start: Floats, unit: Ints | None, is_job: Bools) -> Floats:
    room = np.full(len(start), np.inf)
    if unit is not None:
        rows = np.flatnonzero(is_job & (unit >= 0))
        rows = rows[np.lexsort((start[rows], unit[rows]))]
        room[rows[:-1]] = np.where(np.diff(unit[rows]) == 0, np.diff(start[rows]), np.inf)
    return room


def _draw_lengths(examples: Floats, room: Floats) -> Floats:
    """Lengths that are distributed as the examples, each of which fits into its `room`."""
    examples = np.sort(thinned(examples))
    fitting = np.searchsorted(examples, room, side="right")
    drawn = np.random.default_rng(0).random(len(room)) * fitting
    # Those alone would be too short on the whole, so they only say which job gets which length.
    quantile = (np.argsort(np.argsort(drawn)) + 0.5) / len(room)
    return np.minimum(examples[(quantile * len(examples)).astype(np.int64)], room)
