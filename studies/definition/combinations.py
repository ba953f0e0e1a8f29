"""The combinations of settings that a study's [sweep] stands for."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.files.toml_files import check_format, flatten, read_toml
from studies.definition.setups import blaming
from studies.definition.study import STUDY_FORMAT

_MOST_RUNS = 1000
_LONGEST_NAME = 80

Combinations = dict[str, dict[str, Any]]
"""The swept settings of each run, by the name of its folder."""


def combinations(path: Path, overrides: Mapping[str, Any]) -> Combinations:
    """Empty if the study sweeps nothing. A setting that is overridden is not swept."""
    document = read_toml(path)
    check_format(document, STUDY_FORMAT, path)
    own = {key: value for key, value in overrides.items() if key.partition(".")[0] == "sweep"}
    in_file = flatten({"sweep": document.get("sweep", {})})
    swept = in_file | flatten(own)
    values = {key.removeprefix("sweep."): listed for key, listed in swept.items()}
    values = {key: listed for key, listed in values.items() if key not in overrides}
    with blaming(path):
        _check(values)
    found = [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]
    return {_folder_name(settings): settings for settings in found if settings}


def _check(values: Mapping[str, Any]) -> None:
    for key, listed in values.items():
        if not isinstance(listed, list) or not listed:
            raise InputError(f"[sweep] {key} = {listed!r} must be a list, as in seed = [1, 2, 3].")
    if (count := math.prod(map(len, values.values()))) > _MOST_RUNS:
        raise InputError(f"[sweep] has {count:,} combinations. Keep to {_MOST_RUNS:,}.")


def _folder_name(settings: Mapping[str, Any]) -> str:
    """It depends on no other combination, so a sweep that grows finds its earlier runs."""
    exact = ",".join(f"{key}={as_cell(value)}" for key, value in sorted(settings.items()))
    safe = re.sub(r"[^a-z0-9_.,=-]+", "_", exact.lower())[:_LONGEST_NAME].strip(".")
    return safe if safe == exact else f"{safe}-{hashlib.sha256(exact.encode()).hexdigest()[:6]}"


def as_cell(value: Any) -> Any:
    return json.dumps(value, default=str) if isinstance(value, list | dict) else value
