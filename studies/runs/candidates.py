"""Confirmed fleets as JSON and as DataFrames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from active_learning.confirming.confirmed import Candidate, Confirmation
from studies.definition.crews.rosters import (
    RosterSpace,
    by_site,
    by_station,
    crew_rows,
    weekly_cost,
    weekly_hours,
)
from studies.runs.outcome import OverWorlds
from surrogate.spaces.moves import Within
from surrogate.spaces.space import Space
from surrogate.spaces.spacing import Value


def fleet_of(space: Space, candidate: Candidate) -> dict[str, int]:
    """Vehicles by station, whatever their duties. Empty stations are left out."""
    return by_station(space, candidate.point)


def parameters_of(space: Space, candidate: Candidate, found: Confirmation) -> dict[str, Value]:
    """The parameters that have one value. A condition that was averaged over has none."""
    averaged = [name for name, (low, high) in found.conditions.items() if low < high]
    values = zip(space.parameters, candidate.point[len(space.sites) :], strict=True)
    return {
        name: space.shown(name, value)
        for name, value in values
        if found.worst_case or name not in averaged
    }


def moves_of(space: Space, point: ArrayLike, today: ArrayLike) -> int:
    return int(Within.around(space, np.asarray(today)).distance(np.asarray(point)))


def candidate_json(space: Space, candidate: Candidate, found: Confirmation) -> dict[str, Any]:
    document = {
        "fleet": by_site(space, candidate.point),
        "parameters": parameters_of(space, candidate, found),
        **candidate.model_dump(exclude={"point"}),
    }
    if isinstance(space, RosterSpace):
        document["crews"] = crew_rows(space, candidate.point)
        document["hours"] = weekly_hours(space, candidate.point)
        document["cost"] = weekly_cost(space, candidate.point)
    if found.baseline and space.sites:
        document["moves"] = moves_of(space, candidate.point, found.baseline.point)
    return document


def candidates_json(space: Space, found: Confirmation) -> dict[str, Any]:
    """The document of `run --json` and `suggest --json`, but for its count of evaluations."""
    document: dict[str, Any] = {
        "candidates": [candidate_json(space, candidate, found) for candidate in found.candidates],
        "baseline": found.baseline and candidate_json(space, found.baseline, found),
        "gain": found.gain and found.gain.model_dump(),
        "tied": found.tied,
        "conditions": found.conditions,
        "worst_case": found.worst_case,
        "replications": found.replications,
        "failed": found.failed,
    }
    if isinstance(found, OverWorlds):
        steps = [
            candidate_json(space, step.candidate, found) | step.model_dump(exclude={"candidate"})
            for step in found.by_moves
        ]
        document |= {"worlds": found.worlds, "chance": found.chance, "by_moves": steps}
    return document


def candidates_frame(space: Space, found: Confirmation) -> pd.DataFrame:
    """A row per candidate. `gain` is measured for the first alone."""
    frame = frame_of(candidates_json(space, found)["candidates"])
    if found.gain:
        frame.loc[0, ["gain", "gain_low", "gain_high"]] = list(found.gain.model_dump().values())
    if isinstance(found, OverWorlds) and found.chance is not None:
        frame.loc[0, "chance"] = found.chance
    return frame


def frame_of(documents: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """A metric is simulated, with `_low` and `_high`; `_predicted` and `_sd` are the model's."""
    return pd.DataFrame([_row(**document) for document in documents])


def _row(
    *,
    fleet: dict[str, int],
    simulated: dict[str, dict[str, float]],
    predicted: dict[str, dict[str, float]],
    **others: Any,
) -> dict[str, Any]:
    stations = {crew["station"] for crew in others.get("crews", ())} or fleet
    row: dict[str, Any] = {"vehicles": sum(fleet.values()), "stations": len(stations)}
    for metric, interval in simulated.items():
        row[metric] = interval["mean"]
        row |= {f"{metric}_{end}": interval[end] for end in ("low", "high")}
        if forecast := predicted.get(metric):
            row |= {f"{metric}_predicted": forecast["mean"], f"{metric}_sd": forecast["sd"]}
    return {**row, **others, "fleet": fleet}
