"""A small synthetic town whose names are as awkward as users' names can be."""

import pandas as pd
import tomli_w

from studies.running.launch import run_study

MARKUP = '<img src=x onerror="window.injected=1">'
SCRIPT = "</script><b>$x^$ & Co"
FORMULA = "=1+1"
STATIONS = {MARKUP: "z0", "Middle": "z2", "Next door": "z2", SCRIPT: "z4", FORMULA: "z5"}
ZONES = [f"z{number}" for number in range(6)]
BASELINE = {MARKUP: 3, "Middle": 1}


def write_town(folder):
    """Six zones on a road running east, four minutes apart."""
    folder.mkdir()
    tables = {
        "zones": {"zone": ZONES, "lat": 52.0, "lon": [5 + 0.05 * n for n in range(6)], "demand": 1},
        "stations": {"station": list(STATIONS), "zone": list(STATIONS.values()), "capacity": 3},
        "hospitals": {"hospital": ["General"], "zone": ["z2"]},
        "travel": [
            {"origin": a, "destination": b, "minutes": 1 + 4 * abs(i - j)}
            for i, a in enumerate(ZONES)
            for j, b in enumerate(ZONES)
        ],
        "baseline": {"station": list(BASELINE), "vehicles": list(BASELINE.values())},
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    on_scene = {"distribution": "exponential", "mean": 30.0}
    settings = {
        "name": "Town <i>of</i> tests",
        "synthetic": True,
        "demand": {"calls_per_hour": 1.5},
        "call_types": [{"name": "<u>all", "target": 8.0, "on_scene": on_scene}],
    }
    (folder / "region.toml").write_text(tomli_w.dumps(settings))


def run_town(folder, **changes):
    write_town(folder / "town")
    study = {
        "region": "town",
        "baseline": "town/baseline.csv",
        "space": {"vehicles": 4},
        "simulation": {"days": 28, "replications": 4},
        "learning": {"initial": 14, "batch": 2, "budget": 16},
    }
    return run_settings(folder, study | changes)


def run_settings(folder, study):
    given = {key: value for key, value in study.items() if value is not None}
    (folder / "study.toml").write_text(tomli_w.dumps({"format": 1, **given}))
    return run_study(folder / "study.toml", folder / "run", serial=True)
