"""The experiments by name, and what their papers say."""

import tomllib
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from simulator.errors import InputError, did_you_mean
from simulator.files.toml_files import Settings

NAMES = (
    "metamodel",
    "integrated",
    "stations",
    "road-safety",
    "dispatch-rules",
    "irtada",
    "dmexclp",
    "redispatch",
    "a0-reservation",
    "call-centre",
)

Trait = Literal["uneven traffic", "a changing map", "replayed calls"]


class Claim(Settings):
    """A statement, made testable: it is true if `measure` lies within the bounds given."""

    section: str
    statement: str
    published: str = ""
    measure: str
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    needs: tuple[Trait, ...] = ()  # of the region; without them the claim is not tested


class PublishedTable(Settings):
    caption: str
    columns: list[str]
    rows: list[list[Any]]


class Paper(Settings):
    """`published` tables are shown under our tables of the same name."""

    title: str
    source: str
    stand_in: str = ""  # what the top of the report says when no region is given
    takes_fleet: bool = False
    assumptions: tuple[str, ...] = ()
    claims: dict[str, Claim]
    published: dict[str, PublishedTable] = Field(default_factory=dict)


def module_name(name: str) -> str:
    if name not in NAMES:
        raise InputError(f"There is no experiment {name!r}. {did_you_mean(name, NAMES)}")
    return name.replace("-", "_")


def read_paper(name: str) -> Paper:
    path = Path(__file__).with_name("experiments") / f"{module_name(name)}.toml"
    return Paper.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
