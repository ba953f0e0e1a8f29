"""A scenario in a TOML file."""

import tomllib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from simulator.errors import InputError
from simulator.files.atomic import replacing
from simulator.files.toml_files import (
    Name,
    Settings,
    check_format,
    flatten,
    read_toml,
    table_text,
    validate,
)
from simulator.regions.fleet import Crew, Fleet, FleetLike, as_fleet
from simulator.scenario import Scenario
from simulator.what_ifs.what_if import read_what_if

SCENARIO_FORMAT = 1


class _ScenarioFile(Settings):
    format: Literal[1] = 1
    name: Name | None = None
    fleet: tuple[Crew, ...] | None = None
    settings: dict[str, Any] = {}  # noqa: RUF012  Pydantic copies a default.
    what_if: dict[str, Any] = {}  # noqa: RUF012


def read_scenario(path: str | Path, fleet: FleetLike | None = None) -> Scenario:
    """The scenario in the TOML file at `path`. Without a name of its own it has the file's.

    `fleet` is taken if the file has none.
    """
    if not (document := read_toml(path := Path(path))):
        raise InputError(f"{path}: is empty. Give it [settings], [what_if] or a fleet.")
    check_format(document, SCENARIO_FORMAT, path)
    found = validate(_ScenarioFile, document, path)
    read_what_if(found.what_if, f"{path}, [what_if]")
    fleet = fleet if found.fleet is None else Fleet(found.fleet)
    return Scenario(fleet, _by_path(found.settings), found.what_if, name=found.name or path.stem)


def write_scenario(path: str | Path, scenario: Scenario) -> None:
    """Write `scenario` to the TOML file at `path`, which is replaced if it exists."""
    if scenario.region is not None:
        raise InputError(f"{path}: a file holds no region. Store that with save_region.")
    read_what_if(scenario.what_if)
    text = table_text("", {"format": SCENARIO_FORMAT, "name": scenario.name or Path(path).stem})
    for key, value in scenario.settings.items():
        if not _can_be_stored({key: value}):
            raise InputError(
                f"{path}: a file cannot hold {key} = {value!r}. Give each setting by its whole "
                "dotted path, and with a value other than None."
            )
    text += table_text("[settings]", scenario.settings) + table_text("[what_if]", scenario.what_if)
    for crew in as_fleet(scenario.fleet or {}).crews:
        text += table_text("[[fleet]]", {k: v for k, v in asdict(crew).items() if v is not None})
    with replacing(Path(path)) as draft:
        draft.write_text(text, encoding="utf-8")


def _by_path(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML makes tables of `breaks.length = 30`. A path in quotes keeps its value whole."""
    settings: dict[str, Any] = {}
    for key, value in table.items():
        settings |= {key: value} if "." in key else flatten({key: value})
    return settings


def _can_be_stored(setting: Mapping[str, Any]) -> bool:
    try:
        return _by_path(tomllib.loads(table_text("", setting))).keys() == setting.keys()
    except tomllib.TOMLDecodeError:
        return False
