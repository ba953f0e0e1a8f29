"""Naming what has changed in a study's settings."""

import json
from collections.abc import Iterator
from typing import Any


def refused_changes(stored: dict[str, Any], given: dict[str, Any]) -> list[str]:
    """All differences but a larger budget, and settings that only a later version knows."""
    tables = {name: given[name] | stored[name] for name in ("learning", "model")}
    tables["learning"]["budget"] = max(stored["learning"]["budget"], given["learning"]["budget"])
    return list(differences(stored | tables, given))


def differences(stored: object, given: object, key: str = "") -> Iterator[str]:
    """A phrase for each value in which two JSON documents differ."""
    if isinstance(stored, dict | None) and isinstance(given, dict | None):
        stored, given = stored or {}, given or {}
        for name in stored | given:
            yield from differences(stored.get(name), given.get(name), f"{key}.{name}".lstrip("."))
    elif (
        isinstance(stored, list)
        and isinstance(given, list)
        and len(stored) == len(given)
        and not _is_range(stored)
    ):
        for position, pair in enumerate(zip(stored, given, strict=True)):
            yield from differences(*pair, key=f"{key}.{position}")
    elif stored != given:
        yield f"{key} was {_shown(stored)} and is now {_shown(given)}"


def _is_range(values: list[object]) -> bool:
    return len(values) == 2 and all(isinstance(value, int | float) for value in values)


def _shown(value: object) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False, default=str)[:80]
