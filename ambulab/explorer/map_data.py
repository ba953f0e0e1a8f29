"""A region's map as the pages draw it: SVG paths and points in km, with y running south."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.regions.region import NO_DISTRICT, Region
from simulator.week import DAY, HOUR
from studies.presentation.base_map import base_map
from studies.presentation.names import district_name, hospital_name, place_names, station_name

Document = dict[str, Any]


def map_data(region: Region) -> Document:
    drawn = base_map(region)
    west, south, east, north = drawn.bounds
    calls = region.period_share @ region.demand.sum(axis=1) * DAY / HOUR
    return {
        "bounds": [west, -north, east, -south],
        "land": _path(drawn.land, "Z"),
        "zones": {
            "names": region.zones,
            "places": place_names(region),
            "xy": _on_screen(drawn.zones),
            "cells": [_path([cell], "Z") for cell in drawn.cells],
            "areas": drawn.cell_areas.round(6).tolist(),
            "callsADay": calls.round(5).tolist(),
        },
        "stations": [
            {"name": name, "label": station_name(name), "zone": zone}
            for name, zone in zip(region.stations, region.station_zone.tolist(), strict=True)
        ],
        "hospitals": [
            {"label": hospital_name(name), "zone": zone}
            for name, zone, rules in zip(
                region.hospitals, region.hospital_zone.tolist(), region.hospital_rules, strict=True
            )
            if not rules.closed
        ],
        "roads": [{"kind": kind, "path": _path(lines)} for kind, lines in drawn.roads.items()],
        "credit": drawn.credit,
        "districts": [
            {
                "label": district_name(name),
                "path": _path(rings, "Z"),
                "xy": _on_screen(drawn.district_centres[name]),
            }
            for name, rings in drawn.districts.items()
            if name != NO_DISTRICT
        ],
    }


def _on_screen(points: Floats) -> Any:
    return (points * np.array([1, -1])).round(3).tolist()


def _path(lines: Iterable[Floats], close: str = "") -> str:
    strokes = (" ".join(f"{x} {y}" for x, y in _on_screen(line)) for line in lines)
    return "".join(f"M{stroke}{close}" for stroke in strokes if stroke)
