"""A study and a small synthetic region for a new user to edit."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from simulator.errors import InputError
from simulator.files.tables import write_table
from simulator.regions.fleet_files import write_fleet
from simulator.regions.travel_files import write_square

_TEXTS = Path(__file__).with_name("starter_files")
_COLUMNS, _ROWS, _SPACING_METRES = "ABCDEF", 4, 3000
_METRES_A_MINUTE = 800
_STATIONS = {
    "Centre": "C2",
    "West": "A2",
    "North": "C4",
    "South": "D1",
    "East": "F3",
    "Ring road": "E2",
    "Hills": "A4",
    "Airfield": "E4",
}
_BASELINE = {"Centre": 3, "West": 2, "South": 2}


def write_starter(folder: Path) -> Path:
    """Returns the study file. Nothing that exists is overwritten."""
    study, baseline, region = (folder / name for name in ("study.toml", "baseline.csv", "region"))
    for path in (study, baseline, region):
        if path.exists():
            raise InputError(f"{path} exists already. Nothing was changed; give another folder.")
    region.mkdir(parents=True)
    _write_tables(region)
    write_fleet(baseline, _BASELINE)
    shutil.copyfile(_TEXTS / "region.toml", region / "region.toml")
    shutil.copyfile(_TEXTS / "study.toml", study)
    return study


def _write_tables(region: Path) -> None:
    """A grid of zones, busiest around the centre."""
    zones = [f"{column}{row + 1}" for column in _COLUMNS for row in range(_ROWS)]
    xy = _SPACING_METRES * np.array(list(np.ndindex(len(_COLUMNS), _ROWS)))
    metres = np.linalg.norm(xy[:, None] - xy, axis=2)
    from_centre = metres[zones.index(_STATIONS["Centre"])] / _SPACING_METRES
    demand = np.round(100 / (1 + from_centre**2)).astype(int)
    tables = {
        "zones.csv": {"zone": zones, "x": xy[:, 0], "y": xy[:, 1], "demand": demand},
        "stations.csv": {"station": list(_STATIONS), "zone": list(_STATIONS.values())},
        "hospitals.csv": {"hospital": ["General"], "zone": ["C3"]},
    }
    for name, columns in tables.items():
        write_table(region / name, pd.DataFrame(columns))
    write_square(region / "travel.csv", np.round(1.5 + metres / _METRES_A_MINUTE, 1), zones)
