"""What the explorer starts from. It is written into the page, and is no public format."""

import uuid
from dataclasses import asdict

import numpy as np

from ambulab.explorer.map_data import Document, map_data
from simulator.regions.region import Region
from simulator.week import HOUR, clock_text, parse_clock
from studies.advice.answer import advise
from studies.advice.proposal import finalists
from studies.definition.crews.rosters import (
    Duty,
    duties_of,
    fleet_at,
    stations_of,
    unit_of,
)
from studies.presentation.names import station_name
from studies.presentation.shading import BETTER_TO_WORSE, WARM
from studies.presentation.wording import SYNTHETIC, as_text
from studies.questions.edited_plan import PlannedShift, on_duty_by_hour
from studies.questions.fleets import is_simulated
from studies.questions.tried_fleet import model_warnings, most_vehicles
from studies.runs.caveats import caveats
from studies.runs.outcome import worlds_of
from studies.runs.run import Run
from surrogate.spaces.space import Space

_MEANINGS = {
    "demand_scale": "Demand, as a multiple of the region's",
    "location_change": "Change in where calls come from",
    "traffic_error": "Error in the traffic estimate",
    "travel_noise": "Variation in driving times",
}


def page_data(run: Run, *, can_confirm: bool) -> Document:
    space, region, today, advice = run.space, run.region, run.baseline, advise(run)
    return {
        "key": uuid.uuid4().hex,  # under which the browser keeps plans
        "unit": unit_of(space),
        "stations": _stations(run),
        "shifts": [_shift(duty) for duty in duties_of(space)],
        "classes": region.class_names if region and len(region.class_names) > 1 else [],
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
        "best": list(finalists(run).candidates[0].point),
        "today": None if today is None else today.tolist(),
        "todayByHour": None if today is None else on_duty_by_hour(fleet_at(space, today).crews),
        "loadByHour": region and _load_by_hour(region),
        "map": region and map_data(region),
        "palettes": {"late": WARM, "change": BETTER_TO_WORSE},
        "isSimulated": run.simulation is not None,
        "worlds": worlds_of(run.simulation),
        "canConfirm": can_confirm,
        "advice": f"{advice.headline} {advice.who_loses}",
        "cautions": _cautions(run),
        "verdict": region.settings.verdict if region else (),
    }


def _stations(run: Run) -> list[Document]:
    names, region, most = stations_of(run.space), run.region, most_vehicles(run)
    return [
        {
            "name": name,
            "label": station_name(name),
            "zone": region and int(region.station_zone[place]),
            "room": min(most, int(region.capacity[place])) if region else most,
        }
        for place, name in enumerate(names)
    ]


def _shift(duty: Duty) -> Document:
    """A field for a time takes only the 24-hour clock."""
    shift = {
        key: value for key, value in asdict(duty.crew).items() if key in PlannedShift.model_fields
    }
    times = {key: clock_text(parse_clock(shift[key])) for key in ("start", "end")}
    return shift | times | {"name": duty.shift, "label": duty.name}


def _load_by_hour(region: Region) -> list[float]:
    load = region.load()[region.period_of_minute]
    means: list[float] = load.reshape(-1, HOUR).mean(axis=1).round(2).tolist()
    return means


def _stops(space: Space, name: str) -> list[tuple[float, str]] | None:
    """The value at each of a slider's 101 positions, unless they are evenly spread."""
    if name not in space.spacing:
        return None
    values = space.spacing[name].at(np.linspace(0, 1, 101), space.parameters[name]).tolist()
    return [(value, as_text(space.shown(name, value))) for value in values]


def _cautions(run: Run) -> list[str]:
    cautions = caveats(run.simulation, run.objective.output) + model_warnings(run)
    if run.confirmation is None:
        cautions.insert(0, "The run is not finished, so its model may still improve.")
    if run.region and run.region.settings.synthetic:
        cautions.insert(0, SYNTHETIC)
    return cautions
