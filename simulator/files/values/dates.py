"""One date or one time of day, in the spellings that exports use."""

import re
from datetime import date

from simulator.files.values.names import loose_key

_EPOCH = date(1970, 1, 1).toordinal()
YEARS = range(1950, 2200)  # 1900-01-01 and 9999-12-31 stand for "none"
# How the months begin in English, Dutch, German, French, Spanish, Portuguese and Italian.
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar maa mrt mrz maer",
    "apr avr abr",
    "may mei mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dez dic",
)
_ZONE_NAMES = (
    ("gmt", "bst", 0),
    ("wet", "west", 0),
    ("cet", "cest", 1),
    ("mez", "mesz", 1),
    ("eet", "eest", 2),
    ("aest", "aedt", 10),
    ("nzst", "nzdt", 12),
    ("ast", "adt", -4),
    ("est", "edt", -5),
    ("cst", "cdt", -6),
    ("mst", "mdt", -7),
    ("pst", "pdt", -8),
)
_SUFFIX = re.compile(r"(?:([ap])\.? ?m\.?)?\s*([a-z]*)\s*(?:([+-])(\d\d?):?(\d\d)?)?")


def read_date(text: str) -> tuple[int | None, int | None]:
    """Days since 1970 when read with the day first, and with the month first."""
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(text) == 8 == len(numbers[0]):
        numbers = [text[:4], text[4:6], text[6:]]
    months = [month for word in re.findall(r"[^\W\d_]{3,}", text) if (month := read_month(word))]
    if months and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return (_days(year, str(months[-1]), day),) * 2  # "mardi" and "martes" come first
    if len(numbers) != 3 or (months and not text[0].isalpha()):
        return None, None
    first, second, third = numbers
    if len(first) == 4:
        return (_days(first, second, third),) * 2
    return _days(third, second, first), _days(third, first, second)


def read_month(word: str) -> int | None:
    key = loose_key(word)
    starts = (tuple(names.split()) for names in _MONTHS)
    return next((month for month, start in enumerate(starts, 1) if key.startswith(start)), None)


def _days(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full_year = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
    try:
        days = date(full_year, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
    return days if full_year in YEARS else None


def read_clock(text: str) -> int | None:
    """Seconds since midnight, from 21:50, 21:50:42, 21.50.42 or 21h50. The hour may be 24."""
    hours, minutes, seconds = (*map(int, re.findall(r"\d+", text)), 0, 0, 0)[:3]
    total = 3600 * hours + 60 * minutes + seconds
    return total if minutes < 60 and seconds <= 60 and hours <= 24 else None


def read_half_day(suffix: str) -> int | None:
    """The seconds that AM or PM adds to a time on the twelve-hour clock."""
    match = _SUFFIX.fullmatch(suffix.lower())
    return {"a": 0, "p": 43_200}[match[1]] if match and match[1] else None


def read_offset(suffix: str) -> int | None:
    """Seconds ahead of UTC."""
    match = _SUFFIX.fullmatch(suffix.lower())
    if match and match[3]:
        return int(f"{match[3]}1") * (3600 * int(match[4]) + 60 * int(match[5] or 0))
    return 0 if match and match[2] in ("z", "ut", "utc", "gmt") else None


def read_zone_name(suffix: str) -> tuple[int, bool] | None:
    """The seconds ahead of UTC that an abbreviation stands for, and whether it is summer time."""
    match = _SUFFIX.fullmatch(suffix.lower())
    for winter, summer, hours in _ZONE_NAMES:
        if match and match[2] in (winter, summer):
            return 3600 * (hours + (match[2] == summer)), match[2] == summer
    return None
