import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from simulator.errors import InputWarning
from studies.importing.building import build_region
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
            zoning=make_zones(log, places, None, record),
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
