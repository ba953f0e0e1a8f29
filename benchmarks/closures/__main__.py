"""Closing each station in turn: the change near it, as an import predicts it and as it truly is.

    python -m benchmarks.closures [--cities NAME ...] [--logs KIND ...] [--seed N] [--cell-size M]

A station's calls are those that it is the nearest staffed one to. The change is in their mean
response. Each city and each kind of log can be run alone, and gives the same figures.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import ambulab
from benchmarks.closures.cities import CITIES, known_city
from benchmarks.common import find_reference_data, report, sized
from benchmarks.twin.export import dispatch_log, write_sites
from simulator.measures.measuring import responses_of
from simulator.simulation import trace_replication
from studies.importing.building import Built, build_region
from studies.importing.settings import ImportSettings, Sources

_REAL = ("utrecht", "auckland")
# The columns that each kind of log lacks. A bare one does not say when jobs end, so its error
# also holds that of the default durations, and it has no target.
_LOGS = {
    "full": [],
    "unnamed": ["unit", "station"],
    "bare": ["unit", "station", "left scene", "at hospital", "available"],
}
_WEEKS = sized(52, 2)
_CALLS_A_STATION = sized(4_000, 50)  # simulated, for each closure
_REPLICATIONS = sized(32, 4)  # one in each plausible world


def world(name: str, seed: int) -> tuple[ambulab.Region, ambulab.Fleet] | None:
    if name in CITIES:
        return known_city(name, seed)
    if (data := find_reference_data()) is None:
        return None
    region = ambulab.load_region(folder := data / "regions" / name)
    return region, ambulab.read_fleet(min(folder.glob("fleets/published-*.csv")), region)


def changes(region: ambulab.Region, fleet: ambulab.Fleet, near: np.ndarray) -> np.ndarray:
    """For each staffed station, the minutes that its closure adds to the calls near it.

    `near` is (stations, zones): the share of each zone's calls that count for a station.
    """
    days = _CALLS_A_STATION * len(near) / _REPLICATIONS / (24 * region.calls_per_hour)
    simulation = ambulab.Simulation(region, days=days, replay=False)
    closed = [ambulab.Fleet(fleet.counts | {station: 0}) for station in fleet.counts]
    added, calls = np.zeros(len(near)), np.zeros(len(near))
    for number in range(_REPLICATIONS):
        today = trace_replication(simulation, fleet, 5, number)
        zone = today.stream.calls["zone"][today.stream.warmup_calls :]
        before = responses_of(today)[0]
        for index, without in enumerate(closed):
            after = responses_of(trace_replication(simulation, without, 5, number))[0]
            weights = near[index, zone] * ~np.isnan(after - before)
            added[index] += weights @ np.nan_to_num(after - before)
            calls[index] += weights.sum()
    return added / np.where(calls > 0, calls, np.nan)


def imported(
    region: ambulab.Region, fleet: ambulab.Fleet, log: str, options: argparse.Namespace
) -> tuple[Built, np.ndarray]:
    """With each logged call's true zone. The fleet is stated, so only the places are on trial."""
    calls = dispatch_log(region, fleet, _WEEKS, options.seed, with_zone=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        calls.drop(columns=["zone", *_LOGS[log]]).to_csv(folder / "calls.csv", index=False)
        write_sites(folder, region)
        ambulab.write_fleet(folder / "fleet.csv", fleet)
        sources = Sources(**{file.stem: file for file in folder.iterdir()})
        built = build_region(sources, ImportSettings(hold_out=False, cell_size=options.cell_size))
    return built, calls["zone"].to_numpy()[built.log.rows - 2]  # The header is row 1.


def judge(name: str, options: argparse.Namespace) -> bool:
    if (known := world(name, options.seed)) is None:
        return True
    region, fleet = known
    staffed = region.station_zone[[region.stations.index(station) for station in fleet.counts]]
    nearest = region.mean_travel()[staffed].argmin(axis=0)
    true, met = changes(region, fleet, nearest == np.arange(len(staffed))[:, None]), []
    print(f"{name}: {len(true)} closures add {np.nanmedian(true):.2f} minutes in the median")
    for log in options.logs:
        built, true_zone = imported(region, fleet, log, options)
        near = np.zeros((len(staffed), len(built.region.zones)))
        np.add.at(near, (nearest[true_zone], built.region.history.zone), 1)
        ratio = changes(built.region, fleet, near / near.sum(axis=0).clip(min=1)) / true
        low, middle, high = np.nanquantile(ratio, [0.1, 0.5, 0.9])
        print(f"  {log} log: predicted over true is {middle:.2f}; 80% lie in {low:.2f}-{high:.2f}")
        error, target = 100 * np.nanmedian(abs(ratio - 1)), None if log == "bare" else 20
        met.append(report("    error, median %", error, at_most=target))
    return all(met)


def main() -> None:
    parser, names = argparse.ArgumentParser(description=__doc__), [*CITIES, *_REAL]
    parser.add_argument("--cities", choices=names, nargs="+", default=sized(names, ["town"]))
    parser.add_argument("--logs", choices=_LOGS, nargs="+", default=sized(list(_LOGS), ["full"]))
    parser.add_argument("--seed", type=int, default=11, help="of the city's layout and its log")
    parser.add_argument("--cell-size", type=float, help="to see what a grid would predict")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ambulab.InputWarning)
    verdicts = [judge(name, options) for name in options.cities]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
