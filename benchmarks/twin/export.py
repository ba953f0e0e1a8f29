"""The files that a service in a known world would have: a dispatch log, and lists of sites."""

from pathlib import Path

import numpy as np
import pandas as pd

from ambulab import Fleet, Region, Simulation
from simulator.simulation import trace_replication

_BLUR = 150.0  # metres
_METRES_A_DEGREE = 111_200
_MONDAY = pd.Timestamp("2025-03-03")


def _positions(region: Region, zones: np.ndarray, shift: np.ndarray | float = 0.0) -> dict:
    east, north = np.broadcast_to(shift, (len(zones), 2)).T
    if region.lat_lon is None:
        return {"x": region.xy[zones, 0] + east, "y": region.xy[zones, 1] + north}
    lat, lon = region.lat_lon[zones].T
    across = _METRES_A_DEGREE * np.cos(np.radians(lat))
    return {"lat": lat + north / _METRES_A_DEGREE, "lon": lon + east / across}


def _stamps(minutes: np.ndarray) -> pd.Index:
    return (_MONDAY + pd.to_timedelta(minutes, unit="min")).round("s")


def dispatch_log(
    region: Region, fleet: Fleet, weeks: int, seed: int, *, with_zone: bool = False
) -> pd.DataFrame:
    """A row a call. It names neither the hospital nor the place that a vehicle set out from.

    `with_zone` adds each call's true zone, which is for scoring and not for the import.
    """
    trace = trace_replication(Simulation(region, days=7 * weeks, replay=False), fleet, seed, 0)
    measured = slice(trace.stream.warmup_calls, None)
    calls, outcomes = trace.stream.calls[measured], trace.outcomes[measured]
    blur = np.random.default_rng(seed).normal(0, _BLUR, (len(calls), 2))
    carried = np.where(calls["transport"], 1, np.nan)
    log = pd.DataFrame(
        {
            "call": np.arange(len(calls)),
            "received": _stamps(calls["time"]),
            "priority": np.array(region.type_names)[calls["type"]],
            **_positions(region, calls["zone"], blur),
            "unit": [f"A{number}" for number in outcomes["vehicle"]],
            "station": [trace.line_up[number].station for number in outcomes["vehicle"]],
            "dispatched": _stamps(outcomes["dispatched"]),
            "on scene": _stamps(outcomes["arrived"]),
            "left scene": _stamps(carried * (outcomes["arrived"] + calls["on_scene"])),
            "at hospital": _stamps(trace.at_hospital[measured]),
            "available": _stamps(outcomes["finished"]),
        }
    )
    return log.assign(zone=calls["zone"]) if with_zone else log


def write_sites(folder: Path, region: Region) -> None:
    for kind, names, zones in (
        ("station", region.stations, region.station_zone),
        ("hospital", region.hospitals, region.hospital_zone),
    ):
        table = pd.DataFrame({kind: names, **_positions(region, zones)})
        if kind == "station":
            table["capacity"] = region.capacity
        table.to_csv(folder / f"{kind}s.csv", index=False)
