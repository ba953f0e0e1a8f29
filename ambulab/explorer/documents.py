"""The JSON that the explorer takes and gives."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, StrictInt

from ambulab.explorer.what_if import WhatIf, model_warnings, most_vehicles
from simulator.measures.intervals import Estimate
from simulator.measures.metrics import is_maximised
from simulator.regions.region import Region
from studies.definition.crews.rosters import duties_of, has_duties, stations_of
from studies.presentation.maps import outlines_in_km, scale_bar_km, station_sites
from studies.presentation.numbers import format_interval, format_metric, metric_label
from studies.presentation.wording import SYNTHETIC, as_text
from studies.questions.fleets import is_simulated
from studies.report.contrast import Contrast
from studies.report.evidence import finalists
from studies.runs.caveats import caveats
from studies.runs.run import Run
from surrogate.objective import Objective
from surrogate.spaces.space import Space

Document = dict[str, Any]

_MEANINGS = {
    "demand_scale": "Demand, as a multiple of the region's",
    "location_change": "Change in where calls come from",
    "traffic_error": "Error in the traffic estimate",
    "travel_noise": "Variation in driving times",
}


class FleetRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    fleet: dict[str, StrictInt] = {}
    at: dict[str, float] = {}


class SuggestRequest(FleetRequest):
    closed: list[str] = []
    max_moves: StrictInt | None = None


def comparison(what_if: WhatIf, results: Mapping[str, Contrast], *, simulated: bool) -> Document:
    """The answer of `predict` and of `confirm`."""
    return {
        "metrics": [_metric(what_if.run, name, result) for name, result in results.items()],
        "replications": what_if.replications if simulated else 0,
        "warnings": [] if simulated else _outside(what_if),
    }


def page_data(run: Run, *, can_confirm: bool) -> Document:
    """What the page starts from. It is written into the page, and is no public format."""
    space, region = run.space, run.region
    rooms = np.full(len(space.sites), most_vehicles(run))
    if region is not None:
        rooms = np.minimum(rooms, region.capacity.repeat(space.kinds))
    best = finalists(run).candidates[0].point
    return {
        "stations": [
            {"name": name, "room": room, "trainedRoom": trained}
            for name, room, trained in zip(space.sites, rooms.tolist(), space.capacity, strict=True)
        ],
        "places": stations_of(space),
        "duties": [
            {"name": duty.name, "hours": duty.hours}
            for duty in duties_of(space)
            if has_duties(space)
        ],
        "mostVehicles": most_vehicles(run),
        "parameters": [
            {
                "name": name,
                "label": _MEANINGS.get(name, name) if is_simulated(run) else name,
                "low": low,
                "high": high,
                "stops": _stops(space, name),
                "isUncertain": name in space.conditions,
            }
            for name, (low, high) in space.parameters.items()
        ],
        "best": list(best),
        "baseline": None if run.baseline is None else run.baseline.tolist(),
        "map": region and _map(region),
        "canConfirm": can_confirm,
        "cautions": _cautions(run),
    }


def _stops(space: Space, name: str) -> list[tuple[float, str]] | None:
    """The value at each of a slider's 101 positions, unless they are evenly spread."""
    if name not in space.spacing:
        return None
    values = space.spacing[name].at(np.linspace(0, 1, 101), space.parameters[name]).tolist()
    return [(value, as_text(space.shown(name, value))) for value in values]


def _metric(run: Run, name: str, result: Contrast) -> Document:
    """Another oracle's further outputs have no direction, and so no verdict."""
    verdict = None
    if name == run.objective.output:
        verdict = result.verdict(run.objective)
    elif is_simulated(run):
        verdict = result.verdict(Objective(name, is_maximised(name)))
    parts = {
        part: value and _estimate(name, value, difference=part == "change")
        for part, value in result._asdict().items()
    }
    return {"metric": name, "label": metric_label(name), **parts, "verdict": verdict}


def _estimate(metric: str, value: Estimate, *, difference: bool) -> Document:
    numbers = {end: x if math.isfinite(x) else None for end, x in value._asdict().items()}
    text = {
        "mean": format_metric(metric, value.mean, difference=difference),
        "interval": format_interval(metric, value, difference=difference),
    }
    return {**numbers, "text": text}


def _outside(what_if: WhatIf) -> list[str]:
    return [
        f"{who} is outside what the model was trained on: {reason}. Its prediction may be wrong "
        "by more than the interval says, so confirm it by simulation."
        for who, reason in zip(("This fleet", "The baseline"), what_if.why_outside(), strict=False)
        if reason
    ]


def _cautions(run: Run) -> list[str]:
    cautions = caveats(run.simulation, run.objective.output) + model_warnings(run)
    if run.confirmation is None:
        cautions.insert(0, "The run is not finished, so its model may still improve.")
    if run.region and run.region.settings.synthetic:
        cautions.insert(0, SYNTHETIC)
    return [*(run.region.settings.verdict if run.region else ()), *cautions]


def _map(region: Region) -> Document:
    """In km, with y running south as on a screen."""
    flip = np.array([1, -1])
    calls = region.period_share @ region.demand.sum(axis=1)
    return {
        "zones": [(outline * flip).round(3).tolist() for outline in outlines_in_km(region)],
        "demand": (calls / calls.max()).round(3).tolist(),
        "stations": (station_sites(region) * flip).round(3).tolist(),
        "scaleBar": scale_bar_km(region),
    }
