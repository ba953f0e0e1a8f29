import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from simulator.errors import InputWarning
from studies.importing.building import build_region
from studies.importing.reading.columns import STAGES
from studies.importing.reading.log import read_log
from studies.importing.reading.sites import read_places
from studies.importing.reading.stage_durations import measure_spells
from studies.importing.reading.zoning import make_zones
from studies.importing.record import Record
from studies.importing.settings import ImportSettings, Sources

STATIONS = "station,lat,lon\nNorth,45.54,9.12\nSouth,45.51,9.13\nEast,45.525,9.16\n"
HOSPITALS = "hospital,lat,lon\nGeneral,45.525,9.135\n"


@pytest.fixture
def log():
    """Twenty synthetic calls, one every five hours from Monday 11 March 2024."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": [f"C{number}" for number in range(20)],
            "time": pd.date_range("2024-03-11 01:00", periods=20, freq="5h"),
            "lat": rng.uniform(45.5, 45.55, 20).round(5),
            "lon": rng.uniform(9.1, 9.17, 20).round(5),
            "type": ["Cardiac", "Fall"] * 10,
        }
    )


@pytest.fixture
def files(tmp_path):
    """Saves frames or text as the files of an import. None leaves a file out."""

    def files(calls, **others):
        paths = {}
        contents = {"calls": calls, "stations": STATIONS, "hospitals": HOSPITALS, **others}
        for role, content in contents.items():
            if content is None:
                continue
            if isinstance(content, Path):
                paths[role] = content
                continue
            paths[role] = tmp_path / f"{role}.csv"
            text = content if isinstance(content, str) else content.to_csv(index=False)
            paths[role].write_text(text, encoding="utf-8")
        return paths

    return files


@pytest.fixture
def build(files):
    """An import without its report. Its warnings are in `.record.warnings`."""

    def build(calls, settings=None, **others):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            return build_region(Sources(**files(calls, **others)), ImportSettings(**settings or {}))

    return build


@pytest.fixture
def read_sources():
    """The reading half of an import, which is quick."""

    def read_sources(sources, settings=None):
        settings, record = ImportSettings(**settings or {}), Record(quiet=True)
        places = read_places(sources, settings, record)
        log = read_log(sources.calls, places, settings, record)
        return SimpleNamespace(
            places=places,
            log=log,
            zoning=make_zones(log, places, settings.cell_size, record),
            spells=measure_spells(log, record, has_hospitals=bool(sources.hospitals)),
            record=record,
            columns=record.columns["calls"],
            remarks=" ".join([*record.notes, *record.warnings]),
        )

    return read_sources


@pytest.fixture
def read(files, read_sources):
    return lambda calls, settings=None, **others: read_sources(
        Sources(**files(calls, **others)), settings
    )


@pytest.fixture(scope="session")
def service():
    """Ten synthetic days of nine stations with two units each, of which the nearest free one goes.

    Four patients in five are transported. Copy a frame before you change it.
    """
    rng = np.random.default_rng(1)
    homes = np.array([(x, y) for x in range(3) for y in range(3)]) * 3000 + 100_000
    free, rows = np.zeros(18), []
    for number, time in enumerate(np.sort(rng.uniform(0, 10 * 1440, 1500))):
        xy = rng.uniform(98_500, 107_500, 2).round()
        km = np.repeat(np.hypot(*(homes - xy).T), 2) / 1000
        unit = np.argmin(km + 1e3 * (free > time) + 1e-3 * rng.random(18))
        sent = max(time + 1, free[unit])
        arrived = sent + 1 + (1 + 1.2 * km[unit]) * rng.lognormal(0, 0.2)
        free[unit] = left = arrived + rng.gamma(4, 6)
        if is_taken := rng.random() < 0.8:
            free[unit] += 18
        rows.append(
            {"id": number, "time": time, "x": xy[0], "y": xy[1]}
            | {"unit": f"U{unit}", "station": f"S{unit // 2}", "dispatched": sent}
            | {"en_route": sent + 1, "arrived": arrived, "available": free[unit]}
            | ({"departed": left, "at_hospital": left + 8} if is_taken else {})
            | ({"hospital": "West" if xy[0] < 103_000 else "East"} if is_taken else {})
        )
    calls = pd.DataFrame(rows)
    for column in ("time", *STAGES):
        calls[column] = pd.Timestamp("2031-03-03") + pd.to_timedelta(calls[column] * 60 // 1, "s")
    stations = pd.DataFrame(homes, columns=["x", "y"]).assign(name=[f"S{n}" for n in range(9)])
    hospitals = pd.DataFrame({"name": ["West", "East"], "x": [101_000, 105_000], "y": 103_000})
    return SimpleNamespace(calls=calls, sites={"stations": stations, "hospitals": hospitals})
