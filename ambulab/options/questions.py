"""What the commands that open a run read from the command line."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated

import typer

from ambulab.options.flags import names

RunArgument = Annotated[Path, typer.Argument(help="The folder of a run.", metavar="RUN")]
TrustOption = Annotated[
    bool, typer.Option("--trust-oracle", help="Execute the function or command a stored run names.")
]
AtOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE",
        help="Hold a parameter at a value. Uncertainty parameters are otherwise averaged over.",
    ),
]

_SIZES = re.compile(r"\[?\s*(\d+)\s*(?:(?:-|\.\.|,|:)\s*(\d+))?\s*\]?")
# A comma may be that of 3,360, so it does not make a range here.
_BUDGET = re.compile(r"(\d+(?:\.\d+)?)\s*(?:(?:-|\.\.|:)\s*(\d+(?:\.\d+)?))?")


def parse_sizes(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = _SIZES.fullmatch(text.strip())
    if match is None or int(match[1]) > int(match[2] or match[1]):
        raise typer.BadParameter(
            f"{text!r} should be a whole number, or a range such as 17-23.", param_hint="--vehicles"
        )
    return int(match[1]), int(match[2] or match[1])


def parse_budget(text: str | None, flag: str) -> float | tuple[float, float] | None:
    if text is None:
        return None
    match = _BUDGET.fullmatch(text.strip())
    if match is None or float(match[1]) > float(match[2] or match[1]):
        raise typer.BadParameter(
            f"{text!r} should be a number such as 3360, or a range such as 3000-3600.",
            param_hint=flag,
        )
    return (float(match[1]), float(match[2])) if match[2] else float(match[1])


def parse_fixed(texts: Iterable[str] | None, stations: Collection[str]) -> dict[str, int | None]:
    fixed: dict[str, int | None] = {}
    for text in names(texts, stations):
        station, equals, count = (part.strip() for part in text.rpartition("="))
        if text in stations or not equals:
            station, wanted = text, None
        elif count.isdecimal():
            wanted = int(count)
        else:
            raise typer.BadParameter(
                f"{text!r} should read STATION=N, with a whole number.", param_hint="--fix"
            )
        if fixed.setdefault(station, wanted) != wanted:
            raise typer.BadParameter(f"{station!r} is fixed twice. Choose one.", param_hint="--fix")
    return fixed
