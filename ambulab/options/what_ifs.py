"""The text of `--what-if`, as settings and a what-if."""

from typing import Any

from ambulab.options.flags import names
from ambulab.terminal import note, parse_overrides
from simulator import InputError, Region
from simulator.regions.settings.region_settings import RegionSettings

_LISTS = ("close_hospital", "close_station", "add_vehicle", "add_car")


def read_changes(text: str, region: Region) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each part between semicolons is key=value. Names stay text, so that zone 007 is not 7."""
    settings: dict[str, Any] = {}
    what_if: dict[str, Any] = {}
    for part in [part for part in text.split(";") if part.strip()] or [text]:
        key, _, value = (word.strip() for word in part.partition("="))
        if not (key and value):
            raise InputError(
                f"--what-if {part.strip()!r} should read key=value, as in close_hospital=General "
                "or extra_handover.General=15."
            )
        table = key.partition(".")[0]
        if table in RegionSettings.model_fields and key != "demand":
            settings |= parse_overrides([part], "--what-if")
        elif table in _LISTS:
            what_if.setdefault(key, []).extend(names([value], region.stations + region.hospitals))
        elif key in what_if:
            raise InputError(f"--what-if {text!r} gives {key} twice. Keep one.")
        else:
            what_if[key] = value
    is_crowded = "extra_handover" in text or "bays" in text
    if "close_hospital" in what_if and not (
        is_crowded or any(h.bays for h in region.hospital_rules)
    ):
        note(
            "No hospital has a limit of bays, so closing one changes only the drives. If the "
            "others would get slower, add '; extra_handover=MINUTES' or hospitals.NAME.bays."
        )
    return settings, what_if


def with_changes(region: Region, texts: list[str] | None) -> tuple[Region, dict[str, Any]]:
    """The region under the settings among `texts`, and the what-if that the rest make."""
    settings, what_if = read_changes(";".join(texts), region) if texts else ({}, {})
    return region.with_settings(settings) if settings else region, what_if
