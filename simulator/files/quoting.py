"""Typed text such as `hospitals."St. Mary".bays=2`, in which TOML's quotes may hold any name."""

import re
import tomllib
from collections.abc import Container
from typing import Any

# A quote opens and closes only at the edge of a word, so King's Cross and 't Zand need none.
_QUOTED = re.compile(r"""(?<![^\s.,;=\[{])("(?:[^"\\]|\\.)*"|'[^']*')(?![^\s.,;=\]}])""")


def masked(text: str) -> str:
    """Of the same length, with nothing left of what stands in quotes."""
    return _QUOTED.sub(lambda found: "_" * len(found[0]), text)


def split(text: str, separator: str) -> list[str]:
    """At each `separator` outside quotes."""
    cuts = [place for place, letter in enumerate(masked(text)) if letter == separator]
    return [text[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def key_and_value(text: str) -> tuple[str, str]:
    """The two sides of the first equals sign outside quotes. Either may be empty."""
    key, *rest = split(text, "=")
    return key.strip(), "=".join(rest).strip()


def names_in(text: str, known: Container[str] = ()) -> list[str]:
    """Separated by commas, unless the whole text is a known name, or that and `=N`."""
    if text in known or text.rpartition("=")[0] in known:
        return [text]
    return [unquoted(part.strip()) for part in split(text, ",") if part.strip()]


def unquoted(text: str) -> str:
    return str(value_of(text)) if _QUOTED.fullmatch(text.strip()) else text


def value_of(text: str) -> Any:
    """Read as TOML where it is TOML, and else as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
