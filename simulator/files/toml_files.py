"""Settings in TOML files: reading, writing, overriding by path, and errors that name the key."""

import copy
import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, StringConstraints, ValidationError
from pydantic_core import ErrorDetails

from simulator.errors import InputError, did_you_mean, warn
from simulator.files.quoting import split, unquoted

_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")
_A_NAME = "*"  # stands in a path for the name of a hospital, a call type and the like


class Settings(BaseModel):
    """Base of every settings table: frozen, finite, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


# A name is text, also where it was typed as a whole number.
Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1),
    BeforeValidator(lambda name: str(name) if isinstance(name, int) else name),
]

Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    """The document in a TOML file, also as Windows editors save it."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    try:
        text = raw.decode("utf-16" if raw.startswith(_UTF16_MARKS) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
        warn(
            f"{path}: is not UTF-8, so it is read as Windows-1252. If names look wrong, save it "
            "as UTF-8."
        )
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Put text in quotes, write decimals with a point, "
            "and use / in paths."
        ) from error


def table_text(header: str, table: Mapping[str, Any]) -> str:
    """A line for each key, in the given order. `tomli_w` would move the inner tables last."""
    lines = [f"{_key(key)} = {_inline(value)}\n" for key, value in table.items()]
    return "".join([f"\n{header}\n", *lines] if header and lines else lines)


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"[\w-]+", str(key), re.ASCII) else _inline(str(key))


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=lambda number: number.tolist())


def check_format(document: Mapping[str, Any], newest: int, source: str | Path) -> None:
    """Refuse a file from a later version, before its unknown keys are blamed."""
    found = document.get("format", newest)
    if isinstance(found, int) and found > newest:
        raise InputError(
            f"{source}: format = {found}, but this version of ambulab reads up to format "
            f"{newest}. Upgrade ambulab."
        )


def with_overrides(
    document: Mapping[str, Any], overrides: Mapping[str, Any], model: type[BaseModel] = Settings
) -> dict[str, Any]:
    """A copy of `document` with values set by dotted path.

    An entry of a list of tables goes by its name or its position: `call_types.A1.target`.
    """
    changed = copy.deepcopy(dict(document))
    for path, value in overrides.items():
        *parents, last = keys_in(path, value, model)
        table: Any = changed
        for part in parents:
            key = _key_in(table, part, path)
            table = table.setdefault(key, {}) if isinstance(table, dict) else table[key]
        table[_key_in(table, last, path)] = copy.deepcopy(value)
    return changed


def keys_in(path: str, value: Any, model: type[BaseModel]) -> list[str]:
    """A name with dots needs no quotes where `model` shows its end: `hospitals.St. Mary.bays`."""
    parts, known = [unquoted(part) for part in split(path, ".")], _known_paths(model)
    for start in range(1, len(parts)):
        if (entry := (*parts[:start], _A_NAME)) in known:
            keys = {other[-1] for other in known if other[:-1] == entry}
            end = len(parts)
            if places := [place for place in range(start + 1, end) if parts[place] in keys]:
                end = places[-1]
            elif keys and not isinstance(value, Mapping) and end > start + 1:
                end -= 1  # The last part is a misspelt key.
            return [*parts[:start], ".".join(parts[start:end]), *parts[end:]]
    return parts


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Values by dotted path. A distribution stays whole, as it replaces another."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and not isinstance(value.get("distribution"), str):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _key_in(table: object, part: str, path: str) -> str | int:
    if isinstance(table, dict):
        return part
    if not isinstance(table, list):
        raise InputError(f"Cannot set {path}: {table!r} has no part {part!r}. Shorten the key.")
    names = [str(entry.get("name")) for entry in table if isinstance(entry, dict)]
    if part in names:
        return names.index(part)
    if part.isdecimal() and int(part) < len(table):
        return int(part)
    choices = names or [str(position) for position in range(len(table))]
    raise InputError(f"Cannot set {path}: there is no {part!r}. {did_you_mean(part, choices)}")


def validate(model: type[Model], document: Mapping[str, Any], source: str | Path) -> Model:
    """Turn a document into settings, or raise an `InputError` that lists every fault."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        faults = [fault for fault in error.errors() if fault["type"] == "extra_forbidden"]
        lines = [f"{source}: {_describe(fault, model)}" for fault in faults or error.errors()]
        raise InputError("\n".join(dict.fromkeys(lines))) from None


def _describe(fault: ErrorDetails, model: type[BaseModel]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    value = fault["input"]
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key} = {value!r}. {_suggest_key(fault['loc'], model)}"
    if fault["type"] == "missing":
        return f"the key {key} is missing. Add it."
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    reason = reason.rstrip(".") + ("" if reason.endswith("?") else ".")
    if isinstance(value, dict | list) and fault["type"] == "value_error":
        return f"{key}: {reason}" if key else reason
    return f"{key} = {value!r} is not allowed. {reason}"


def _suggest_key(location: Sequence[str | int], model: type[BaseModel]) -> str:
    *parents, name = (part for part in location if isinstance(part, str))
    known = [tuple(key for key in path if key != _A_NAME) for path in _known_paths(model)]
    if elsewhere := [path for path in known if path[-1] == name]:
        return f"Did you mean {'.'.join(elsewhere[0])!r}?"
    siblings = [path[-1] for path in known if list(path[:-1]) == parents]
    return did_you_mean(name, list(dict.fromkeys(siblings or [path[-1] for path in known])))


@cache
def _known_paths(model: type[BaseModel]) -> list[tuple[str, ...]]:
    return list(_key_paths(model))


def _key_paths(annotation: Any) -> Iterator[tuple[str, ...]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (name,)
            yield from ((name, *rest) for rest in _key_paths(field.annotation))
        return
    origin, arguments = get_origin(annotation), get_args(annotation)
    inner = [path for argument in arguments for path in _key_paths(argument)]
    if (origin is tuple and inner) or (origin is dict and Any not in arguments):
        inner = [(_A_NAME, *path) for path in [(), *inner]]
    yield from inner
