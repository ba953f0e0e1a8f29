"""A scenario in one line of text, as `--policy` and `--what-if` take it."""

import re
from typing import Any, get_args

from simulator.errors import InputError, did_you_mean, warn
from simulator.files.quoting import key_and_value, masked, names_in, split, unquoted, value_of
from simulator.regions.region import Region
from simulator.regions.settings.operations import Operations
from simulator.regions.settings.policy_names import dispatch_names
from simulator.regions.settings.region_settings import RegionSettings
from simulator.scenario import Scenario

_LISTS = ("close_hospital", "close_station", "add_vehicle", "add_car")
# A path may hold a name with spaces, so it runs on to its equals sign.
_PATH = rf"(?:{'|'.join(RegionSettings.model_fields)})\.[^=]*"
_WORD = re.compile(rf"(?:{_PATH}(?==)|\s*=\s*|\[.*\]|[^\s,])+")


def read_policy(words: str) -> Scenario:
    """Each word is a policy's name, a switch, or key=value; `operations.` may be left off."""
    fields = Operations.model_fields
    shorthands: dict[str, tuple[str, Any]] = {
        **{name: ("dispatch", name) for name in dispatch_names()},
        **{name: ("redeployment", name) for name in get_args(fields["redeployment"].annotation)},
        **{name: (name, True) for name, field in fields.items() if field.annotation is bool},
    }
    settings: dict[str, Any] = {}
    for found in _WORD.finditer(masked(words)):
        word = words[found.start() : found.end()]
        key, text = key_and_value(word)
        if key and text:
            value = value_of(text)
        elif word in shorthands:
            key, value = shorthands[word]
        else:
            raise InputError(
                f"--policy {words!r}: there is no policy {word!r}. {did_you_mean(word, shorthands)}"
            )
        _set(settings, f"operations.{key}" if key.partition(".")[0] in fields else key, value)
    return Scenario(settings=settings, name=words)


def read_changes(text: str, region: Region) -> Scenario:
    """Each part between semicolons is key=value. Names stay text, so that zone 007 is not 7."""
    settings: dict[str, Any] = {}
    what_if: dict[str, Any] = {}
    for part in [part for part in split(text, ";") if part.strip()] or [text]:
        key, value = key_and_value(part)
        if not (key and value):
            raise InputError(
                f"--what-if {part.strip()!r} should read key=value, as in close_hospital=General "
                "or extra_handover.General=15."
            )
        table = key.partition(".")[0]
        if table in RegionSettings.model_fields and key != "demand":
            _set(settings, key, value_of(value))
        elif table in _LISTS:
            what_if.setdefault(key, []).extend(names_in(value, region.stations + region.hospitals))
        elif key in what_if:
            raise InputError(f"--what-if {text!r} gives {key} twice. Keep one.")
        else:
            what_if[key] = unquoted(value)
    return Scenario(settings=settings, what_if=what_if, name=text)


def _set(settings: dict[str, Any], key: str, value: Any) -> None:
    if settings.get(key, value) != value:
        warn(f"{key} is given twice, and only {value!r} counts.", stacklevel=3)
    settings[key] = value
