"""Settings that a replay overrides, because its calls bring their own times, types and so on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simulator.errors import InputError, warn
from simulator.files.toml_files import flatten, keys_in
from simulator.regions.history import History
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import RegionSettings


def refusal_under_replay(key: str) -> InputError:
    return InputError(
        f"A change of {key} makes no sense with a replay, whose calls are given. "
        "Generate the calls."
    )


def check_replayed(
    settings: Mapping[str, Any], region: Region, history: History | None, *, refuse: bool = False
) -> None:
    """Warn of each of `settings` that the history overrides. With `refuse`, it must act on some."""
    if history is None:
        return
    for path, value in flatten(settings).items():
        share = _share_overridden(keys_in(path, value, RegionSettings), value, region, history)
        if refuse and share == 1:
            raise refusal_under_replay(path)
        if share:
            which = "the replayed calls" if share == 1 else f"{share:.0%} of the replayed calls"
            message = f"{path} does not change {which}, which stay as they were recorded."
            warn(f"{message} To see its effect, generate the calls.")


def _share_overridden(keys: list[str], value: Any, region: Region, history: History) -> float:
    """Of the calls that the setting is about."""
    transport = history.known.get("transport", np.full(len(history), np.nan))
    match keys:
        case ["demand", "replay"]:
            return float(not value)
        case ["demand", _] | ["worlds", "calls_seen"]:
            return 1.0
        case ["periods", _, "demand_factor"] | ["call_types", _, "share"]:
            return 1.0
        case ["hospitals", _, "handover", *_]:
            column, about = "handover", transport != 0
        case ["call_types", name, key, *_] if name in region.type_names or name.isdecimal():
            column = {"transport_probability": "transport"}.get(key, key)
            types = region.type_names
            about = history.type == (types.index(name) if name in types else int(name))
            if key == "handover":
                about &= transport != 0
            elif key == "cancel_probability":  # A call that was reached cannot be cancelled.
                reached = ~np.isnan(history.known.get("on_scene", np.nan)) | (transport == 1)
                return float(reached[about].all())
        case _:
            return 0.0
    if column not in history.known or not about.any():
        return 0.0
    return float(np.mean(~np.isnan(history.known[column][about])))
