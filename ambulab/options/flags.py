"""Flags that take lists and pairs, and flags that stand for a setting."""

from collections.abc import Container, Iterable
from typing import Any

import typer


def names(given: Iterable[str] | None, known: Container[str] = ()) -> list[str]:
    """From a flag that is repeated or separated by commas. A known name may hold a comma."""
    from simulator.files.quoting import names_in

    return [name for text in given or () for name in names_in(text, known)]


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
