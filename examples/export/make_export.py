"""Writes a synthetic dispatch export, in the form that real ones take, for the tutorial."""

from pathlib import Path

import numpy as np
import pandas as pd

from ambulab import load_region, simulate

SOUTH_WEST = np.array([52.0, 5.0])
METRES_PER_DEGREE = np.array([111_200, 68_500])
FIRST_DAY = pd.Timestamp("2025-03-03")


def degrees(xy):
    return dict(
        zip(
            ("Latitude", "Longitude"),
            (SOUTH_WEST + xy[:, ::-1] / METRES_PER_DEGREE).T.round(5),
            strict=True,
        )
    )


def stamps(minutes):
    return (FIRST_DAY + pd.to_timedelta(minutes, unit="min")).dt.strftime("%d/%m/%Y %H:%M:%S")


def main():
    folder = Path("export")
    folder.mkdir()
    city = load_region("demo-city")
    handling = {"distribution": "gamma", "mean": 1.5, "sd": 0.7}
    city = city.with_settings({f"call_types.{name}.handling": handling for name in city.type_names})
    log = simulate(city, city.fleet, days=56, replications=1, keep_calls=True).call_log
    rng = np.random.default_rng(0)
    places = city.xy[[city.zones.index(zone) for zone in log["zone"]]]
    calls = pd.DataFrame(
        {
            "Incident": 100_000 + log["call"],
            "Received": stamps(log["time"]),
            "Priority": np.where(log["type"] == "other", "P2", "P1"),
            **degrees(places + rng.normal(0, 120, places.shape)),
            "Unit": "A" + log["vehicle"].astype(str),
            "Station": log["station"],
            "Dispatched": stamps(log["dispatched"]),
            "On Scene": stamps(log["time"] + log["response"]),
            "Available": stamps(log["finished"]),
        }
    )
    failed_geocodes = rng.choice(len(calls), 12, replace=False)
    calls.loc[failed_geocodes, ["Latitude", "Longitude"]] = 0
    stations = {
        "Station": city.stations,
        **degrees(city.xy[city.station_zone]),
        "Vehicles": [city.fleet.counts.get(station, 0) for station in city.stations],
    }
    hospitals = {"Hospital": city.hospitals, **degrees(city.xy[city.hospital_zone])}
    for name, table in (("calls", calls), ("stations", stations), ("hospitals", hospitals)):
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", sep=";", decimal=",", index=False)
    print(f"Wrote {len(calls):,} synthetic calls, with stations and hospitals, to {folder}/")


if __name__ == "__main__":
    main()
