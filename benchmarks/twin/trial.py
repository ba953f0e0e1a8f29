"""One log: import it, run its starter study, and score the advice in the world that made it."""

import json
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import tomli_w

import ambulab
from benchmarks.common import TINY, reference_data, sized
from benchmarks.twin.export import dispatch_log, write_sites

BEST = "best"
WEEKS = sized(12, 1)
# Amorim's symmetric noise, which is not the law that an import fits.
NOISE = 0.4
_SCORING_CALLS = sized(2_000_000, 20_000)
TINY_STUDY = {
    "worlds.count": 4,
    "simulation.replications": 4,
    "learning.initial": 6,
    "learning.budget": 6,
}
_MOST_DRAWN = 3  # vehicles at one station


class Case(NamedTuple):
    region: str
    noisy: bool
    today: str  # "published", "even", "drawn" or BEST
    seed: int
    roads: bool = False


class Outcome(NamedTuple):
    """Gains are in points of late calls."""

    attainable: float
    true: float
    claimed: float
    low: float
    high: float
    moves: int


@contextmanager
def without_reports() -> Iterator[None]:
    """They would take a third of the time, and change no advice."""
    with (
        patch("studies.report.write_report"),
        patch("studies.importing.writing.report.write_report"),
    ):
        yield


def _folder(name: str) -> Path:
    return reference_data() / "regions" / name


@cache
def world(name: str, noisy: bool) -> ambulab.Region:
    return ambulab.load_region(_folder(name), {"uncertainty.travel_noise": NOISE * noisy})


def late_points(region: ambulab.Region, fleet: ambulab.Fleet) -> float:
    """Every fleet meets the same calls."""
    days = 7 * round(_SCORING_CALLS / (10 * 168 * region.calls_per_hour))
    simulation = _scoring(region, days)
    runs = [
        simulation.replicate(fleet, 999, n, ["late_fraction"])["late_fraction"] for n in range(10)
    ]
    return 100 * sum(runs) / len(runs)


@cache
def _scoring(region: ambulab.Region, days: int) -> ambulab.Simulation:
    return ambulab.Simulation(region, days=days)


def best_fleet(name: str, noisy: bool, keep: Path) -> ambulab.Fleet:
    """The better of any known best, and what a long study finds in the true world."""
    region, path = world(name, noisy), keep / f"best-{name}{'-noisy' * noisy}.csv"
    if TINY:
        return known_fleet(region, name, "even")
    if not path.exists():
        published = known_fleet(region, name, "published")
        known = [
            ambulab.read_fleet(f, region)
            for f in _folder(name).glob(f"fleets/best-known-{published.size}.csv")
        ]
        study = {
            "region": str(_folder(name)),
            "uncertainty": {"travel_noise": NOISE * noisy},
            "space": {"vehicles": published.size},
            "simulation": {"days": 112, "replications": 10},
        }
        with tempfile.TemporaryDirectory() as scratch, without_reports():
            (file := Path(scratch) / "study.toml").write_text(
                tomli_w.dumps(study), encoding="utf-8"
            )
            run = ambulab.run_study(file, Path(scratch) / "run", serial=True)
            found = ambulab.read_fleet(run.folder / "best-fleet.csv", region)
        ambulab.write_fleet(
            path, min([*known, published, found], key=lambda f: late_points(region, f))
        )
    return ambulab.read_fleet(path, region)


def known_fleet(region: ambulab.Region, name: str, kind: str, seed: int = 0) -> ambulab.Fleet:
    published = ambulab.read_fleet(min(_folder(name).glob("fleets/published-*.csv")), region)
    if kind == "published":
        return published
    if kind == "drawn":  # A station for each vehicle, by the calls that it is nearest to.
        nearest = region.mean_travel()[region.station_zone].argmin(axis=0)
        calls = np.bincount(nearest, region.demand.sum(axis=(0, 1)), len(region.stations))
        places = np.repeat(np.arange(len(calls)), np.minimum(region.capacity, _MOST_DRAWN))
        chances = np.sqrt(calls[places]) / np.sqrt(calls[places]).sum()
        drawn = np.random.default_rng(seed).choice(places, published.size, replace=False, p=chances)
        return ambulab.Fleet(ambulab.Crew(region.stations[station]) for station in drawn)
    # As many vehicles, dealt out to the stations in turn.
    stations = (region.stations[n % len(region.stations)] for n in range(published.size))
    return ambulab.Fleet(ambulab.Crew(station) for station in stations)


def run_trial(case: Case, keep: Path) -> Outcome:
    warnings.simplefilter("ignore", ambulab.InputWarning)
    region, best = world(case.region, case.noisy), best_fleet(case.region, case.noisy, keep)
    today = best if case.today == BEST else known_fleet(region, case.region, case.today, case.seed)
    with tempfile.TemporaryDirectory() as name, without_reports():
        folder = Path(name)
        dispatch_log(region, today, WEEKS, case.seed).to_csv(folder / "calls.csv", index=False)
        write_sites(folder, region)
        ambulab.import_region(
            folder / "calls.csv",
            stations=folder / "stations.csv",
            hospitals=folder / "hospitals.csv",
            roads=reference_data() / "roads" / f"{case.region}.osm.pbf" if case.roads else None,
            out=folder / "region",
            overrides={
                "hold_out": False,
                "types": {kind.name: {"target": kind.target} for kind in region.call_types},
            },
        )
        run = ambulab.run_study(
            folder / "region" / "study.toml",
            folder / "run",
            serial=True,
            overrides=sized({}, TINY_STUDY),
        )
        advised = ambulab.read_fleet(run.folder / "best-fleet.csv", region)
        assert run.results
        gain, moves = run.results["gain"], run.results["candidates"][0]["moves"]
    before, after, least = (late_points(region, fleet) for fleet in (today, advised, best))
    claim = (100 * gain[end] for end in ("mean", "low", "high"))
    return Outcome(before - least, before - after, *claim, moves)


def stored_trial(keep: Path, case: Case) -> Outcome:
    path = keep / f"{'-'.join(map(str, case))}.json"
    if not path.exists():
        path.write_text(json.dumps(run_trial(case, keep)), encoding="utf-8")
    return Outcome(*json.loads(path.read_text(encoding="utf-8")))
