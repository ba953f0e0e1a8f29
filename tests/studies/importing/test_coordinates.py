"""Coordinate systems, and polygons as zones or districts."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from shapely.geometry import mapping

from simulator import load_region, save_region
from simulator.errors import InputError

SITES = pd.DataFrame(
    {"name": list("NSE"), "lat": [45.54, 45.51, 45.525], "lon": [9.12, 9.13, 9.16]}
)
UTM, MERCATOR, MONTE_MARIO = 32632, 3857, 3003


def projection(code):
    return pyproj.Transformer.from_crs(4326, code, always_xy=True).transform


def projected(frame, code):
    x, y = projection(code)(frame.lon, frame.lat)
    return frame.drop(columns=["lat", "lon"]).assign(x=x, y=y)


def geojson(records, shapes, code):
    shapes = shapely.transform(list(shapes), projection(code), interleaved=False)
    features = [
        {"properties": record, "geometry": mapping(shape)}
        for record, shape in zip(records, shapes, strict=True)
    ]
    system = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    return json.dumps({"crs": system, "features": features}, default=str)


def points(frame, code):
    records = frame.drop(columns=["lat", "lon"]).to_dict("records")
    return geojson(records, shapely.points(frame.lon, frame.lat), code)


@pytest.mark.parametrize(
    ("calls", "stations", "crs"),
    [
        (lambda log: projected(log, UTM), SITES, UTM),
        (
            lambda log: projected(log, UTM),
            projected(SITES, MERCATOR),
            {"all": UTM, "stations": 3857},
        ),
        (lambda log: points(log, MERCATOR), points(SITES, MONTE_MARIO), {}),
        (lambda log: projected(log, MERCATOR), points(SITES, MERCATOR), {}),
        (lambda log: points(log, UTM), projected(SITES, UTM), {}),
        (lambda log: projected(log, UTM), projected(SITES, UTM).merge(SITES), {}),
        (lambda log: points(log, UTM).replace("32632", "3857"), SITES, {"calls": "EPSG:32632"}),
    ],
)
def test_calls_land_where_they_are_in_any_system(read, log, calls, stations, crs):
    found = read(calls(log), {"crs": crs}, stations=stations, hospitals=None)
    np.testing.assert_allclose(
        found.places.map.lat_lon(found.log.xy), log[["lat", "lon"]], atol=2e-4
    )
    north, south, _ = found.places.stations.xy
    assert np.hypot(*(north - south)) == pytest.approx(3425, rel=0.002)


def test_stations_in_metres_use_the_logs_metres(read, log):
    both = projected(log, UTM).merge(log)
    found = read(both, stations=projected(SITES, UTM), hospitals=None)
    np.testing.assert_allclose(found.log.xy, both[["x", "y"]])


@pytest.mark.parametrize(
    ("crs", "message"),
    [
        ({}, "EPSG code of calls.csv"),
        (1, "not a known"),
        (27700, "outside the area"),
        (3857, "apart"),
    ],
)
def test_a_missing_or_wrong_code_is_named(read, log, crs, message):
    with pytest.raises(InputError, match=message):
        read(projected(log, UTM), {"crs": crs})


def test_web_mercator_is_never_taken_for_metres(read, log):
    with pytest.raises(InputError, match="declares no coordinate system"):
        read(points(log, MERCATOR), stations=projected(SITES, MERCATOR), hospitals=None)


# A ring around a core, so that their centres cannot tell them apart; and a strip beside them.
CORE = shapely.box(9.115, 45.51, 9.135, 45.54)
AREAS = {
    "ring": shapely.box(9.09, 45.49, 9.16, 45.56) - CORE,
    "core": CORE,
    "strip": shapely.box(9.16, 45.49, 9.165, 45.56),
}


@pytest.mark.parametrize(
    "areas",
    [
        geojson([{"NAAM": name} for name in AREAS], AREAS.values(), UTM),
        pd.DataFrame({"the_geom": [area.wkt for area in AREAS.values()], "Label": list(AREAS)}),
    ],
    ids=["geojson", "wkt"],
)
def test_calls_belong_to_the_polygon_that_they_lie_in(read, log, areas):
    in_core = log.lon.between(9.115, 9.135) & log.lat.between(45.51, 45.54)
    expected = np.where(in_core, "core", np.where(log.lon > 9.16, "strip", "ring")).tolist()
    assert len(set(expected)) == 3
    zoned = read(log, zones=areas)
    assert [zoned.zoning.names[zone] for zone in zoned.zoning.of_call] == expected
    assert f"{(log.lon > 9.165).sum()} of the 20 calls lie in no polygon" in zoned.remarks
    found = read(log, districts=areas).log
    assert [found.districts[district] for district in found.district] == expected


def test_districts_must_be_polygons(read, log):
    with pytest.raises(InputError, match="row 2: is not a polygon"):
        read(log, districts=SITES)


def test_a_region_keeps_the_outlines_of_its_districts(build, log, tmp_path):
    areas = geojson([{"name": name} for name in ("A", "B", "B")], AREAS.values(), UTM)
    save_region(build(log, districts=areas).region, tmp_path / "region")
    outlines = load_region(tmp_path / "region").district_outlines
    ring, hole = (shapely.Polygon(points).area for points in outlines["A"])
    assert hole == pytest.approx(0.02 * 0.03 * 111_195**2 * np.cos(np.radians(45.525)), rel=0.01)
    assert ring / hole == pytest.approx(49 / 6, rel=0.01)
    assert len(outlines["B"]) == 2
