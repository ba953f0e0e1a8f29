"""Logs that give how long each stage took, in place of timestamps."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Floats, thinned
from simulator.files.tables import Table
from simulator.files.values.numbers import matches
from studies.importing.record import Record
from studies.importing.settings import ImportSettings

# The minutes that each usually takes: enough to tell seconds from minutes, which are 60 apart.
USUAL = {
    "handling": 2.0,
    "turnout": 1.0,
    "drive": 7.0,
    "response": 10.0,
    "on_scene": 20.0,
    "to_hospital": 15.0,
    "handover": 25.0,
    "total": 50.0,
}
ENDS_AT = {
    "handling": "dispatched",
    "turnout": "en_route",
    "drive": "arrived",
    "response": "arrived",
    "on_scene": "departed",
    "to_hospital": "at_hospital",
    "handover": "available",
    "total": "available",
}
_MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}
_UNIT_IN_NAME = {
    "seconds": r"sec(ond)?s?(?![a-z])|(?<![a-z])s\W*$",
    "minutes": r"min(ute)?s?(?![a-z])",
    "hours": r"(hour|hr)s?(?![a-z])|(?<![a-z])h\W*$",
}
_WITH_COLONS = (
    r"^(?:0 days,? )?(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d(?:\.\d+)?))?$"
)
_FARTHEST_FROM_USUAL = 20


def read_duration(
    table: Table, column: str, role: str, settings: ImportSettings
) -> tuple[Floats, str] | None:
    """Minutes, and how they were written if that had to be judged. None if it is no duration."""
    text = table.text(column)
    if matches(text[:2000], _WITH_COLONS).any():
        parts = pc.extract_regex(text, _WITH_COLONS)
        first, second, third = (
            np.asarray(
                pc.replace_substring_regex(pc.struct_field(parts, at), "^$", "nan").cast(
                    pa.float64()
                )
            )
            for at in range(3)
        )
        values = first + second / 60 + np.nan_to_num(third) / 3600
        readings = {"": 60.0}
        if np.isnan(third).all():
            readings = {"minutes and seconds": 1.0, "hours and minutes": 60.0}
    else:
        values = table.numbers_or_nan(column)
        words = re.sub("(?<=[a-z])(?=[A-Z])", " ", column).lower()
        named = (unit for unit, pattern in _UNIT_IN_NAME.items() if re.search(pattern, words))
        unit = next(named, settings.duration_unit)
        readings = (
            {"": _MINUTES_IN[unit]} if unit else {x: _MINUTES_IN[x] for x in ("seconds", "minutes")}
        )
    if not len(positive := values[values > 0]):
        return None
    middle = np.median(thinned(positive)) / USUAL[role]
    written, factor = min(readings.items(), key=lambda item: abs(np.log(middle * item[1])))
    is_stated = getattr(settings.columns, role) and not written
    if abs(np.log(middle * factor)) > np.log(_FARTHEST_FROM_USUAL) and not is_stated:
        return None
    return np.where(values >= 0, values * factor, np.nan), written


def add_stages(
    stages: dict[str, Floats],
    table: Table,
    columns: dict[str, str],
    settings: ImportSettings,
    record: Record,
) -> None:
    """The stages that durations add to those with a timestamp. Unused columns are removed."""
    lasts: dict[str, Floats] = {}
    for role in (role for role in USUAL if role in columns):
        if not (read := read_duration(table, columns[role], role, settings)):
            record.warn(f"The column {columns.pop(role)!r} is not used: it holds no {role} times.")
            continue
        lasts[role], written = read
        if written:
            record.notes.append(
                f"The column {columns[role]!r} is read as {written}, going by its size. "
                + "If that is wrong, pass --set duration_unit=UNIT." * (" " not in written)
            )
    used = _chain(stages, lasts)
    for role in (role for role in lasts if role not in used):
        record.notes.append(
            f"The column {columns.pop(role)!r} is not used: the log does not show when that "
            "stage began, or has a timestamp for its end."
        )


def _chain(stages: dict[str, Floats], lasts: dict[str, Floats]) -> set[str]:
    """Counts on from the call, and back from the arrival. Returns the durations that it used."""
    used = set()

    def add(stage: str, start: Floats | float | None, role: str, sign: int = 1) -> None:
        if stage not in stages and start is not None and role in lasts:
            stages[stage] = start + sign * lasts[role]
            used.add(role)

    add("dispatched", 0.0, "handling")
    add("arrived", 0.0, "response")
    add("en_route", stages.get("dispatched"), "turnout")
    add("en_route", stages.get("arrived"), "drive", -1)
    add("dispatched", stages.get("en_route"), "turnout", -1)
    add("arrived", stages.get("en_route", stages.get("dispatched")), "drive")
    add("departed", stages.get("arrived"), "on_scene")
    if "to_hospital" in lasts:
        lasts["to_hospital"][lasts["to_hospital"] == 0] = np.nan  # no transport
    add("at_hospital", stages.get("departed"), "to_hospital")
    add("available", 0.0, "total")
    add("available", stages.get("at_hospital"), "handover")
    if {"handover", "on_scene"} <= used:
        stayed = np.isnan(stages["at_hospital"])
        stages["available"][stayed] = stages["departed"][stayed]
    return used
