"""Flags that take lists and pairs, and flags that stand for a setting."""

from collections.abc import Container, Iterable
from typing import Any

import typer


def names(given: Iterable[str] | None, known: Container[str] = ()) -> list[str]:
    """From a flag that is repeated or separated by commas. A known name may hold a comma."""
    parts = (
        part for text in given or () for part in ([text] if text in known else text.split(","))
    )
    return [part.strip() for part in parts if part.strip()]


def pairs(given: Iterable[str] | None, flag: str, example: str) -> dict[str, str]:
    found = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if not (name and equals):
            raise typer.BadParameter(f"{text!r} should read like {example}.", param_hint=flag)
        found[name] = value
    return found


def those_given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value not in (None, [], {})}
