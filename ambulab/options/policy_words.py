"""The words of `--policy`, as settings."""

import re
from typing import Any, get_args

from ambulab.terminal import parse_overrides
from simulator import InputError
from simulator.errors import did_you_mean
from simulator.regions.settings.operations import Operations
from simulator.regions.settings.policy_names import dispatch_names


def _shorthands() -> dict[str, tuple[str, Any]]:
    fields = Operations.model_fields
    return {
        **{name: ("dispatch", name) for name in dispatch_names()},
        **{name: ("redeployment", name) for name in get_args(fields["redeployment"].annotation)},
        **{name: (name, True) for name, field in fields.items() if field.annotation is bool},
    }


def settings_for(words: str) -> dict[str, Any]:
    """Each word is a policy's name, a switch, or key=value; `operations.` may be left off."""
    shorthands, settings = _shorthands(), {}
    for word in re.findall(r"(?:\[.*\]|[^\s,])+", re.sub(r"\s*=\s*", "=", words)):
        if "=" in word:
            [(key, value)] = parse_overrides([word]).items()
        elif word in shorthands:
            key, value = shorthands[word]
        else:
            raise InputError(
                f"--policy {words!r}: there is no policy {word!r}. {did_you_mean(word, shorthands)}"
            )
        is_operation = key.partition(".")[0] in Operations.model_fields
        settings[f"operations.{key}" if is_operation else key] = value
    return settings
