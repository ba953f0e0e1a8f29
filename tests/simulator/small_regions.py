"""Small regions for tests: one laid out by hand, and random ones for Hypothesis."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from simulator import Crew, Fleet, Region, simulate
from simulator.regions.history import History
from simulator.regions.region import UNLIMITED
from simulator.regions.settings.region_settings import RegionSettings

URGENT = {"name": "urgent", "priority": 1, "life_threatening": True, "target": 8, "on_scene": 30}
ROUTINE = {"name": "routine", "priority": 2, "target": 15, "on_scene": 30}


def make_region(xy, matrices, stations, *, hospitals=(), weights=None, capacity=None, **settings):
    """Zones are named by their numbers, and stations S0, S1, ... in the order given."""
    kinds = settings.get("call_types", [URGENT])
    settings["call_types"] = [{"share": 1 / len(kinds), **kind} for kind in kinds]
    settings = RegionSettings.model_validate({"demand": {"calls_per_hour": 1.0}, **settings})
    return Region(
        settings=settings,
        zones=tuple(str(zone) for zone in range(len(xy))),
        xy=np.array(xy, dtype=float),
        weights=np.ones(len(xy)) if weights is None else np.array(weights, dtype=float),
        stations=tuple(f"S{number}" for number in range(len(stations))),
        station_zone=np.array(stations),
        capacity=np.full(len(stations), UNLIMITED) if capacity is None else np.array(capacity),
        hospitals=tuple(f"H{number}" for number in range(len(hospitals))),
        hospital_zone=np.array(hospitals, dtype=np.int64),
        matrices=np.array(matrices, dtype=float),
        matrix_of_period=np.arange(len(settings.periods)) % len(matrices),
    )


def road(stations, *, length=41, demand_at=None, **settings):
    """A straight road on which zone a is |a - b| minutes from zone b."""
    miles = np.arange(length)
    if demand_at is not None:
        settings["weights"] = [demand_at.get(zone, 0) for zone in miles]
    xy = np.column_stack([1000 * miles, 0 * miles])
    return make_region(xy, [abs(miles[:, None] - miles)], stations, **settings)


def play(region, fleet, calls, **known):
    """Replay (time, zone) or (time, zone, type name) calls, and return the result."""
    kinds = [region.type_names.index(call[2]) if len(call) > 2 else 0 for call in calls]
    history = History(
        time=np.array([call[0] for call in calls], dtype=float),
        zone=np.array([call[1] for call in calls]),
        type=np.array(kinds),
        known={name: np.array(values, dtype=float) for name, values in known.items()},
    )
    return simulate(region, fleet, replay=history, keep_calls=True)


def _random_call_type(rng, number, priorities):
    def duration(mean):
        return {"distribution": "gamma", "mean": mean, "sd": mean / 2}

    return {
        "name": f"T{number}",
        "priority": number % priorities,
        "life_threatening": number == 0 or bool(rng.random() < 0.2),
        "target": rng.uniform(9, 20),
        "survival": {"intercept": rng.uniform(-1, 1), "slope": rng.uniform(0.05, 0.3)},
        "speed": rng.choice([1.0, 0.8, 1.25]),
        "handling": duration(2.0) if rng.random() < 0.4 else 0,
        "turnout": duration(1.0) if rng.random() < 0.4 else 0,
        "on_scene": duration(15.0),
        "transport_probability": rng.choice([0.0, 0.6, 1.0]),
        "handover": duration(15.0),
    }


_PERIODS = [
    {
        "name": "rush",
        "hours": [[1, 2.5], [7, 9], [16, 18]],
        "speed_factor": 0.5,
        "demand_factor": 2,
    },
    {"name": "night", "days": "Sun-Thu", "hours": [22, 1], "demand_factor": 0.5},
    {"name": "rest"},
]


@st.composite
def random_cases(draw, operations=None, *, priorities=(1, 3), crews=False):
    """A region and a fleet. Travel times are whole minutes, so that ties are common."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    zones, stations = draw(st.integers(1, 12)), draw(st.integers(1, 5))
    levels = draw(st.integers(*priorities))
    xy = rng.uniform(0, 20_000, (zones, 2))
    apart = np.linalg.norm(xy[:, None] - xy, axis=2) / 1000
    matrices = (apart * rng.uniform(0.7, 1.4, (2, zones, zones)) + rng.integers(0, 2)).round()
    fleet = [Crew(f"S{rng.integers(stations)}") for _ in range(draw(st.integers(2, 7)))]
    if crews:
        fleet += [_random_crew(rng, stations) for _ in range(draw(st.integers(1, 4)))]
        fleet = fleet[draw(st.integers(0, 1)) :]
    fleet = Fleet(fleet)
    kinds = [_random_call_type(rng, n, levels) for n in range(levels + draw(st.integers(0, 1)))]
    region = make_region(
        xy,
        matrices,
        rng.integers(zones, size=stations),
        hospitals=rng.integers(zones, size=2),
        weights=rng.uniform(0.1, 1, zones),
        capacity=[fleet.counts.get(f"S{n}", 0) + rng.integers(3) for n in range(stations)],
        demand={"calls_per_hour": fleet.size * draw(st.sampled_from([0.3, 0.6, 1.0]))},
        periods=_PERIODS if draw(st.booleans()) else [{"name": "all"}],
        call_types=kinds,
        operations={
            "return_speed": draw(st.sampled_from([1.0, 0.5])),
            "when_busy": draw(st.sampled_from(["queue", "queue", "lose"])),
            **(operations or {}),
        },
        uncertainty={
            name: draw(st.sampled_from([0.0, 0.0, 0.7]))
            for name in ("location_change", "traffic_error", "travel_noise")
        },
    )
    return region, fleet


SERVICE_RULES = (
    "classes",
    "first responders",
    "several vehicles",
    "hospitals",
    "shares",
    "bays",
    "breaks",
    "urgent only",
    "turnout",
    "cancellations",
    "spread",
    "diversion",
)


def with_service_rules(region, fleet, rules, rng):
    """A random case with some of `SERVICE_RULES`. Its fleet may be unable to serve some type."""
    settings, types = {}, [f"call_types.{name}" for name in region.type_names]

    def pick(*values):
        return values[rng.integers(len(values))]

    if {"classes", "first responders"} & set(rules):
        speeds = {name: pick(1.0, rng.uniform(0.7, 1.4)) for name in ("als", "bls", "car")}
        settings["vehicle_classes"] = [
            {"name": name, "speed": speed, "transports": name != "car"}
            for name, speed in speeds.items()
        ]
        crews = [replace(crew, vehicle_class=pick(*speeds)) for crew in fleet.crews]
        crews += [Crew(pick(*region.stations), vehicle_class=name) for name in speeds]
        fleet = Fleet(crews)
        region = replace(region, capacity=region.capacity + len(speeds))
        for kind in types:
            choices = [None, ["als"], ["bls", "als"], ["als", "bls"]]
            if "first responders" in rules and pick(True, True, False):
                settings[f"{kind}.first_responders"] = ["car"]
            else:
                choices += [["car", "bls"], ["als", "car", "bls"]]
            settings[f"{kind}.classes"] = pick(*choices)
            settings[f"{kind}.prefer_within"] = pick(None, 0, 6.3)
    if "diversion" in rules:
        zones = np.append(region.hospital_zone, rng.integers(len(region.zones), size=2))
        region = replace(region, hospitals=("H0", "H1", "H2", "H3"), hospital_zone=zones)
        for name in region.hospitals:
            night = {"types": pick(None, ["T0"]), "hours": pick([20, 8], [2, 14])}
            settings[f"hospitals.{name}.closed_to"] = pick([], [night])
        for name in region.hospitals[1:]:
            settings |= {
                f"hospitals.{name}.bays": 1,
                f"hospitals.{name}.queue_limit": pick(0, 0, 1),
            }
    if "shares" in rules:
        shares = rng.random((len(region.zones), len(region.hospitals)))
        region = replace(region, hospital_shares=shares * (shares > 0.3))
    for kind in types:
        if "several vehicles" in rules:
            settings[f"{kind}.vehicles"] = pick(1, 1.5, 2, 2.2)
        if "cancellations" in rules:
            settings[f"{kind}.cancel_probability"] = pick(0.1, 0.5)
    if "hospitals" in rules:
        settings["hospitals.H0.takes"] = pick(None, ["T0"], ["T1"])
        settings["hospitals.H0.closed"] = pick(False, False, True)
        settings["hospitals.H0.extra_handover"] = pick(0, 7)
        settings["hospitals.H1.handover"] = {"distribution": "gamma", "mean": 9, "sd": 6}
    if "bays" in rules:
        settings |= {"hospitals.H0.bays": pick(None, 1), "hospitals.H1.bays": pick(1, 2)}
    if "breaks" in rules:
        settings["breaks"] = {
            "length": pick(20, 45),
            "window": pick([60, 100], [30, 240]),
            "every": pick(420, 720),
            "stagger": pick(0, 0.5, 1),
            "at": pick("base", "anywhere"),
            "interruptible": pick(True, False),
        }
    if "urgent only" in rules:
        settings["operations.urgent_only_last"] = pick(30, 200)
    if "turnout" in rules:
        settings["operations.turnout_from"] = "station"
        settings[f"{types[0]}.turnout"] = {"distribution": "gamma", "mean": 2.3, "sd": 1}
    if "spread" in rules:
        settings["drive_spread"] = {"long": 0.2, "short": pick(0, 0.4)}
    return region.with_settings(settings), fleet


def _random_crew(rng, stations):
    return Crew(
        f"S{rng.integers(stations)}",
        days=str(rng.choice(["all", "Mon-Fri", "Sun, Tue"])),
        start=f"{rng.integers(24)}:{rng.choice(['00', '20'])}",
        end=f"{rng.integers(24)}:00",
        service=str(rng.choice(["own", "own", "neighbour", "other"])),
    )
