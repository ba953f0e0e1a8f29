"""Users' names in a sentence. A bare number gets the word that it stands for."""

import re

_CODE = re.compile(r"[-+]?\d[\d.]*[A-Za-z]?|[A-Za-z]")


def with_noun(noun: str, name: str) -> str:
    return f"{noun} {name}" if _CODE.fullmatch(name) else name


def type_name(name: str) -> str:
    """Gives "priority 3" for the call type "3", and "cardiac" for "cardiac"."""
    return with_noun("priority", name)


def calls_of(name: str) -> str:
    """Such as "priority 3 calls"."""
    return name if name.lower().endswith("calls") else f"{type_name(name)} calls"
