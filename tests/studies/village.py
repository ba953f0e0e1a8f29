"""A synthetic road of five zones, with ambulances, response cars and a quiet night."""

import pandas as pd
import tomli_w

from studies.running.launch import prepare

SHIFTS = {
    "day": {"start": 8, "end": 20},
    "night": {"start": "20:00", "end": "08:00", "classes": "ambulance"},
}
AMBULANCE, CAR = 84 * 100, 84 * 40  # what a crew costs a week
TODAY = "station,vehicles,start,end,class\nWest,1,8,20,ambulance\nWest,1,8 pm,8 am,\n"


def write_study(folder, space, *, baseline=TODAY, **tables):
    zones = list("abcde")
    files = {
        "zones": {"zone": zones, "x": range(0, 15000, 3000), "y": 0, "demand": [3, 1, 2, 1, 4]},
        "stations": {"station": ["West", "Middle"], "zone": ["a", "c"], "capacity": [2, 3]},
        "hospitals": {"hospital": ["General"], "zone": ["c"]},
        "travel": [
            {"origin": a, "destination": b, "minutes": 2 + 4 * abs(i - j)}
            for i, a in enumerate(zones)
            for j, b in enumerate(zones)
        ],
    }
    for name, table in files.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    on_scene = {"distribution": "exponential", "mean": 25.0}
    calls = {"on_scene": on_scene, "transport_probability": 0.5, "first_responders": ["car"]}
    region = {
        "synthetic": True,
        "demand": {"calls_per_hour": 0.6},
        "periods": [{"name": "day", "hours": [8, 20]}, {"name": "night", "demand_factor": 0.4}],
        "vehicle_classes": [
            {"name": "ambulance", "cost_per_hour": 100},
            {"name": "car", "cost_per_hour": 40, "transports": False},
        ],
        "call_types": [{"name": "all", "target": 8.0, **calls}],
    }
    (folder / "region.toml").write_text(tomli_w.dumps(region))
    (folder / "today.csv").write_text(baseline)
    study = {"region": ".", "baseline": "today.csv", "space": space, **tables}
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


def set_up(folder, space, **tables):
    return prepare(write_study(folder, space, **tables), {})
