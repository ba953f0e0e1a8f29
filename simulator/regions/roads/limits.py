"""Speed limits and the durations of ferries, in the forms that OpenStreetMap's wiki documents."""

import re
from functools import lru_cache

_MPH = 1.609344
_KMH_IN = {"mph": _MPH, "knots": 1.852, "kn": 1.852}
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?) ?(mph|knots|kn|km/h|kmh|kph)?")
_IMPLICIT = re.compile(r"([a-z]{2})(?:-[a-z]+)?:(.+)")
_ZONE = re.compile(r"(?:zone:?)?(\d+)")
_IN_MILES = ("gb", "uk", "us")
# A limit that is named instead of given, as in "DE:urban", with its km/h in most countries.
_NAMED = {
    "walk": 6.0,
    "none": 130.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "cyclestreet": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 100.0,
    "motorway": 120.0,
    "nsl_restricted": 30 * _MPH,
    "nsl_single": 60 * _MPH,
    "nsl_dual": 70 * _MPH,
}
_BY_COUNTRY = {
    "urban": dict.fromkeys(("ru", "by"), 60.0),
    "rural": dict.fromkeys(("at", "de"), 100.0)
    | dict.fromkeys(("ch", "dk", "fi", "fr", "nl", "no"), 80.0),
    "motorway": dict.fromkeys(("at", "cz", "de", "dk", "fr", "hu", "it", "ro", "ua"), 130.0)
    | dict.fromkeys(("ru", "by"), 110.0)
    | dict.fromkeys(("gb", "uk"), 70 * _MPH),
}
_CLOCK = re.compile(r"(\d+):([0-5]?\d)(?::([0-5]\d))?")
_AMOUNT = r"(\d+(?:\.\d+)?)"
_IN_UNITS = re.compile(  # ISO 8601, or in words
    rf"p?(?:{_AMOUNT}d)?t?(?:{_AMOUNT}(?:h|hrs?|hours?))?"
    rf"(?:{_AMOUNT}(?:m|mins?|minutes?)?)?(?:{_AMOUNT}s)?"
)


@lru_cache(maxsize=1024)
def limit_kmh(value: str) -> float | None:
    """None if it names no speed, as "signals" does.

    Of limits for each lane ("80|60") the highest counts, and of several ("50;30") the lowest.
    """
    lanes = (
        [_one_limit(part.strip()) for part in lane.split(";")] for lane in value.lower().split("|")
    )
    return max((min(filter(None, limits)) for limits in lanes if any(limits)), default=None)


def _one_limit(value: str) -> float | None:
    if number := _NUMBER.fullmatch(value):
        return float(number[1].replace(",", ".")) * _KMH_IN.get(number[2], 1)
    if not (implicit := _IMPLICIT.fullmatch(value)):
        return _NAMED.get(value)
    country, kind = implicit.groups()
    if zone := _ZONE.fullmatch(kind):
        return float(zone[1]) * (_MPH if country in _IN_MILES else 1)
    return _BY_COUNTRY.get(kind, {}).get(country) or _NAMED.get(kind)


def duration_minutes(value: str) -> float | None:
    """From "mm", "hh:mm", "hh:mm:ss" or "PT1H15M". None if it is none of these, or zero."""
    value = value.lower().replace(" ", "")
    if clock := _CLOCK.fullmatch(value):
        days, parts = "0", clock.groups("0")
    elif len(value) < 30 and (in_units := _IN_UNITS.fullmatch(value)):
        days, parts = in_units[1] or "0", in_units.groups("0")[1:]
    else:
        return None
    hours, minutes, seconds = map(float, parts)
    return 1440 * float(days) + 60 * hours + minutes + seconds / 60 or None
