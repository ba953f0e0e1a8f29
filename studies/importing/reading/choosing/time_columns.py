"""The columns that give the time of the call, and those of the stages after it."""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.files.tables import Table
from simulator.files.values.names import loose_key
from simulator.files.values.numbers import matches
from simulator.files.values.times import Moments
from studies.importing.reading.columns import (
    STAGES,
    TIME,
    holds_numbers,
    readable_columns,
    recognised,
)
from studies.importing.reading.times.timestamps import (
    CLOCK_PARTS,
    DATE_PARTS,
    SECONDS_A_DAY,
    are_soon_after,
    is_clock_alone,
    minutes_after,
    read_received,
)
from studies.importing.record import Record, listed
from studies.importing.settings import ImportSettings

_TIME_LIKE = r"\d[:.h]\d\d|^\d{3,}|\d[-/ ]\w+[-/ ]\d|\w \d\d?, \d{4}"
_NOT_OF_THE_CALL = "updat|modif|load|export|extract|birth|dob|shift|watch"
_HOSPITAL = "hosp|dest|facility|krankenh|klinik|ziekenh|ospedal"
_LEAVING = "depart|left|leav|clear|enroute"
# For names that are not the usual ones: words that point to a stage, and words that rule it out.
_STAGE_WORDS = {
    "at_hospital": (
        f"(arriv|^at|timeat|ank|lleg|aank).*({_HOSPITAL})|({_HOSPITAL}).*(arriv|ankunft)",
        _LEAVING,
    ),
    "departed": (
        f"({_LEAVING}).*(scene|to({_HOSPITAL}))|scene.*({_LEAVING})|transport",
        "toscene|arriv|complet|end$|clear",
    ),
    "arrived": (
        "arriv|onscene|atscene|llegada|ankunft|eintreff|terplaatse|aankomst",
        f"{_HOSPITAL}|{_LEAVING}|patient|station|quarter|base|transport",
    ),
    "en_route": ("enroute|mobile|responding|rolling|ausru|ausgeru|uitruk", f"{_HOSPITAL}|avail"),
    "dispatched": ("dispatch|assign|allocat|mobili[sz]|alarm(ier|er)|despach|paged", "receiv|clos"),
    "available": ("avail|clear|inservice|close|finish|frei|vrij", "phone"),
}


def received_in(sample: Table, columns: Mapping[str, str], settings: ImportSettings) -> Moments:
    """Only the whole log can tell whether its dates are ambiguous."""
    try:
        return read_received(sample, columns, settings)
    except InputError:
        return read_received(sample, columns, settings.model_copy(update={"day_first": True}))


def choose_time(
    sample: Table, stated: Mapping[str, str], settings: ImportSettings, record: Record
) -> dict[str, str]:
    """A timestamp; or else a date or its parts, with a clock time or its parts."""
    free = [column for column in readable_columns(sample) if column not in stated.values()]
    holds = cache(lambda column: _form(sample, column))

    def named(role: str) -> list[str]:
        if getattr(settings.columns, role) is not None:
            return [stated[role]] if role in stated else []
        return list(recognised([x for x in sample.columns if x not in stated.values()], TIME[role]))

    def parts(roles: tuple[str, ...]) -> dict[str, str]:
        return {
            role: x
            for role in roles
            for x in named(role)[::-1]
            if role in stated or _is_part(sample, role, x)
        }

    texts = [
        x
        for x in free
        if not (holds_numbers(sample, x) or re.search(_NOT_OF_THE_CALL, loose_key(x)))
    ]
    date = parts(DATE_PARTS)
    dates = [x for x in named("date") if "date" in stated or holds(x) in ("date", "timestamp")]
    if "date" in stated or (dates and "day" not in stated):
        date = {"date": dates[0]}
    elif len(date) < len(DATE_PARTS):
        dates = [column for column in texts if holds(column) == "date"]
        date = {"date": dates[0]} if len(dates) == 1 else {}

    def completed(column: str) -> dict[str, str]:
        return {"time": column} | (date if holds(column) == "clock" else {})

    usable = ("timestamp", "clock") if date else ("timestamp",)
    times, clock = named("time"), parts(CLOCK_PARTS)
    for column in times if "hour" not in stated else ():
        if "time" in stated or holds(column) in usable:
            return completed(column)
    if date and {"hour", "minute"} <= set(clock):
        return date | clock
    # A column that is called the time, and cannot be read, needs mending and not replacing.
    faulty = [x for x in times if holds(x) in ("clock", "other") and "time" in loose_key(x)]
    others = [x for x in texts if holds(x) in usable and sample.missing(x).mean() < 0.1]
    if others and not faulty and settings.columns.time is None:

        def followers(column: str) -> float:
            received = received_in(sample, completed(column), settings)
            later = (minutes_after(sample, x, received, settings)[0] for x in others)
            return sum(float(((minutes > 0) & (minutes < 360)).mean()) for minutes in later)

        column = max(others[:12], key=followers)
        record.notes.append(
            f"No column is named as the time of the call, so the earliest is taken: {column!r}. "
            "Name another with --time."
        )
        return completed(column)
    if not times:
        raise InputError(
            f"{sample.path}: found no column with the time of the call among "
            f"{listed(sample.columns, 40)}. Name it with --time."
        )
    return completed([*faulty, *times][0])


def _form(sample: Table, column: str) -> str:
    filled = int((~sample.missing(column)).sum())
    if not filled:
        return "nothing"
    if matches(sample.text(column), f"(?i){_TIME_LIKE}").sum() <= filled / 2:
        return "other"
    if is_clock_alone(sample, column):
        return "clock"
    readings = (sample.moments(column, day_first).seconds for day_first in (True, False))
    seconds = max((x[~np.isnan(x)] for x in readings), key=len)
    if len(seconds) <= filled / 2:
        return "other"
    return "timestamp" if (seconds % SECONDS_A_DAY).any() else "date"


def _is_part(sample: Table, role: str, column: str) -> bool:
    values = sample.numbers_or_nan(column, 1)
    if role == "day":  # and not that of the week
        return bool((values > 7).any() or (len(sample) < 50 and (values >= 1).any()))
    return role == "month" or bool((values >= 0).any())


def times_soon_after(
    sample: Table, columns: list[str], received: Moments, settings: ImportSettings
) -> dict[str, Floats]:
    """The minutes after the call, for each of `columns` that could be a stage."""
    found = {}
    for column in columns:
        if matches(sample.text(column), _TIME_LIKE).any():
            minutes, given = minutes_after(sample, column, received, settings)
            if are_soon_after(minutes, given) and np.nanmedian(minutes) >= 0:
                found[column] = minutes
    return found


def stages_by_words(
    later: Mapping[str, Floats], columns: Mapping[str, str], settings: ImportSettings
) -> dict[str, str]:
    """Stages under other names than the usual, if they fall in the right order with the rest."""
    chosen = {
        role: column for role, column in columns.items() if role in STAGES and column in later
    }

    def in_order(stage: str, column: str) -> bool:
        return all(
            np.nansum(np.sign(later[column] - later[other]))
            * (STAGES.index(stage) - STAGES.index(role))
            >= 0
            for role, other in chosen.items()
        )

    for stage, (words, unless) in _STAGE_WORDS.items():
        if stage in columns or getattr(settings.columns, stage) is not None:
            continue
        for column in later:
            key, taken = loose_key(column), column in (*columns.values(), *chosen.values())
            fits = re.search(words, key) and not re.search(f"{unless}|second(?!s)|2nd|last", key)
            if fits and not taken and in_order(stage, column):
                chosen[stage] = column
                break
    return chosen
