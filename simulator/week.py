"""The week: days and clock times as people write them, and the minutes that they cover."""

import re
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

from simulator.arrays import Bools, Floats
from simulator.errors import did_you_mean

HOUR = 60
DAY = 24 * HOUR
WEEK = 7 * DAY  # Minute 0 is Monday 00:00.
DAYS_A_YEAR = 365.25

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun", "all": "mon-sun"}
_DASH = r"\s*[-\u2013]\s*"
_CLOCK = re.compile(
    # Spreadsheets and databases put a time that has no date on their first day.
    r"(?:(?:1899-12-3[01]|1900-01-0[01]|1970-01-01)[ t])?"
    # 7.25 and 7.50 are left out, as they may be hours with decimals.
    r"(\d{1,2}?)(?:(?:[:h]|\.(?!25$|50$))?([0-5]\d)(?:[:.]?([0-5]\d)(?:\.\d+)?)?|h)?"
    r"\s*(?:([ap])\.? ?m\.?)?"
)
PART_OF_A_DAY = re.compile(r"0[.,](5|[27]5|\d{3,})")  # as a spreadsheet stores a time


def parse_days(days: str | Sequence[str]) -> list[int]:
    """Day numbers, Monday being 0, from text such as "Mon-Fri", "sat, sun" or "weekdays"."""
    text = days if isinstance(days, str) else " ".join(days)
    numbers: set[int] = set()
    for word in re.split(r"[\s,;+/]+", re.sub(_DASH, "-", text.strip().lower())):
        first, _, last = _DAY_GROUPS.get(word, word).partition("-")
        start = _day_number(first)
        length = (_day_number(last or first) - start) % 7 + 1
        numbers.update((start + step) % 7 for step in range(length))
    return sorted(numbers)


def _day_number(word: str) -> int:
    for number, name in enumerate(DAY_NAMES):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise ValueError(f"{word!r} is not a day. {did_you_mean(word, [*DAY_NAMES, *_DAY_GROUPS])}")


def parse_clock(time: object) -> int:
    """Minutes after midnight, from a number of hours or a time such as 07:30, 0730 or 7:30 pm."""
    # A spreadsheet's cell that shows 24:00 holds a whole day.
    text = str(time).strip().lower().replace("1 day, 0:", "24:")
    if isinstance(time, Real) and (0 <= float(time) <= 24 or time % 1):
        minutes = round(float(time) * HOUR)
    elif PART_OF_A_DAY.fullmatch(text):
        minutes = round(float(text.replace(",", ".")) * DAY)
    elif match := _CLOCK.fullmatch(text.removesuffix(".0")):
        hour, half = int(match[1]), match[4]
        if half:
            hour = hour % 12 + 12 * (half == "p") if hour <= 12 else -2
        minutes = hour * HOUR + round(int(match[2] or 0) + int(match[3] or 0) / 60)
    else:
        minutes = -1
    if not 0 <= minutes <= DAY:
        raise ValueError(f"{time!r} is not a time of day. Write it as 7 or 07:30, up to 24:00.")
    return minutes


def minutes_covered(days: Iterable[int], start: int, end: int) -> Bools:
    """Which minutes of the week lie in a daily window. It belongs to the day on which it starts."""
    covered = np.zeros(WEEK, dtype=bool)
    length = (end - start) % DAY or DAY
    for day in days:
        covered[(day * DAY + start + np.arange(length)) % WEEK] = True
    return covered


def spells(minutes: Bools) -> Floats:
    """(spells, 2): the start and the length of each unbroken one. A whole week has none."""
    before = np.roll(minutes, 1)
    starts, ends = np.flatnonzero(minutes & ~before), np.flatnonzero(before & ~minutes)
    found = [(first, ((ends - first) % WEEK).min()) for first in starts]
    return np.array(found, dtype=float).reshape(-1, 2)


def clock_text(minutes: int) -> str:
    return f"{minutes // HOUR % 24:02}:{minutes % HOUR:02}"


def describe_minute(minute: int) -> str:
    return f"{DAY_NAMES[minute // DAY].title()} {clock_text(minute)}"


def accumulated(per_minute: Floats, times: Floats) -> Floats:
    """The integral, from time 0 to each of `times`, of a rate that repeats every week."""
    weeks, within = np.divmod(times, WEEK)
    minute = np.minimum(within.astype(np.int64), WEEK - 1)
    before = np.concatenate(([0.0], np.cumsum(per_minute)))
    total: Floats = weeks * before[-1] + before[minute] + (within - minute) * per_minute[minute]
    return total
