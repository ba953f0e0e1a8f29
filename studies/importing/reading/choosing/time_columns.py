"""The columns that give the time of the call, and those of the stages after it."""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np

from simulator.arrays import Floats, known
from simulator.errors import InputError
from simulator.files.tables import Table
from simulator.files.values.names import loose_key, words_of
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
HOSPITAL_WORDS = "hosp|dest|facility|krankenh|klinik|ziekenh|ospedal"
_LEAVING = "depart|left|leav|clear|enroute"
# For names that are not the usual ones: words that point to a stage, and words that rule it out.
_STAGE_WORDS = {
    "at_hospital": (
        f"(arriv|^at|timeat|ank|lleg|aank).*({HOSPITAL_WORDS})|({HOSPITAL_WORDS}).*(arriv|ankunft)",
        _LEAVING,
    ),
    "departed": (
        f"({_LEAVING}).*(scene|to({HOSPITAL_WORDS}))|scene.*({_LEAVING})|transport",
        "toscene|arriv|complet|end$|clear",
    ),
    "arrived": (
        "arriv|onscene|atscene|llegada|ankunft|eintreff|terplaatse|aankomst",
        f"{HOSPITAL_WORDS}|{_LEAVING}|patient|station|quarter|base|transport",
    ),
    "en_route": (
        "enroute|mobile|responding|rolling|on(the|its)?way|underway|ausru|ausgeru|uitruk",
        f"{HOSPITAL_WORDS}|avail|back|home|return",
    ),
    "dispatched": ("dispatch|assign|allocat|mobili[sz]|alarm(ier|er)|despach|paged", "receiv|clos"),
    "available": ("avail|clear|inservice|close|finish|frei|vrij", "phone"),
}
# Moments that fall between the stages, and are none of them.
_NO_STAGE = (
    rf"{_NOT_OF_THE_CALL}|\back|accept|confirm|page|alert|notif|entry|enter|queue|triage|cancel"
    r"|stag(ed|ing)|second\b|2nd|last|contact|patient|phone|call|estimat|expect|\beta\b|target|due"
)
_LONGEST_USUAL_TURNOUT, _SHORTEST_USUAL_SCENE = 4, 5  # minutes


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
    later: Mapping[str, Floats],
    columns: Mapping[str, str],
    settings: ImportSettings,
    record: Record,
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
    if found := [f"{chosen[x]!r} for {x}" for x in STAGES if x in chosen and x not in columns]:
        record.notes.append(
            "Taken by a word in the name, and because the times fall in order with the other "
            f"stages: {', '.join(found)}. Name another with --set columns.STAGE=COLUMN."
        )
    return chosen


def stages_by_order(
    later: Mapping[str, Floats],
    columns: Mapping[str, str],
    settings: ImportSettings,
    record: Record,
    *,
    has_hospitals: bool,
) -> dict[str, str]:
    """Stages whose names say nothing, if they alone fall between two stages that are known."""
    free = [x for x in later if x not in columns.values() and not re.search(_NO_STAGE, words_of(x))]

    def between(first: str, last: str, *missing: str) -> list[str]:
        is_open = all(x not in columns and getattr(settings.columns, x) is None for x in missing)
        if not (is_open and columns.get(first) in later and columns.get(last) in later):
            return []
        start, end = later[columns[first]], later[columns[last]]
        return [x for x in free if _follows(later[x], start) and _follows(end, later[x])]

    def usual_minutes(first: str, last: str) -> float:
        return float(np.nanmedian(later[last] - later[first]))

    def share_with(column: str, among: str) -> float:
        return float((~np.isnan(later[column]))[~np.isnan(later[among])].mean())

    chosen = {}
    if len(found := between("dispatched", "arrived", "en_route")) == 1:
        turnout = usual_minutes(columns["dispatched"], found[0])
        is_early = turnout <= min(
            _LONGEST_USUAL_TURNOUT, usual_minutes(found[0], columns["arrived"])
        )
        if is_early and share_with(found[0], columns["arrived"]) >= 0.8:
            chosen["en_route"] = found[0]
            record.notes.append(
                f"The column {found[0]!r} is taken for the moment at which the unit set out: its "
                "times fall between dispatch and arrival, soon after dispatch. If that is wrong, "
                "pass --set columns.en_route= to use none."
            )
    found = between("arrived", "available", "departed", "at_hospital")
    if has_hospitals and len(found) == 2:
        left, there = sorted(found, key=lambda x: usual_minutes(columns["arrived"], x))
        if (
            _follows(later[there], later[left])
            and usual_minutes(columns["arrived"], left) >= _SHORTEST_USUAL_SCENE
            and min(share_with(left, there), share_with(there, left)) >= 0.9
            and 0.2 <= share_with(left, columns["arrived"]) <= 0.95
        ):
            chosen |= {"departed": left, "at_hospital": there}
            record.notes.append(
                f"The columns {left!r} and {there!r} are taken for leaving the scene and reaching "
                "the hospital: some calls have both and the others neither, and they fall between "
                "arrival and the job's end. If that is wrong, pass --set columns.departed= to use "
                "neither."
            )
    return chosen


def _follows(later: Floats, earlier: Floats) -> bool:
    """Nearly always, and not as a copy. In whole minutes, many are at the same time."""
    gaps = known(later - earlier)
    return bool(len(gaps) >= 10 and (gaps >= 0).mean() >= 0.95 and (gaps > 0).mean() >= 0.25)
