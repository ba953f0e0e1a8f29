from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely

from simulator import load_region
from studies.presentation.base_map import base_map
from studies.presentation.labels import shared_words, shortened
from studies.presentation.names import place_names
from studies.presentation.shading import by_change, by_level
from studies.presentation.svg_map import draw_map, fleet_marks

CITY = load_region("demo-city")
GRID = 500.0 * np.indices((9, 10)).reshape(2, -1).T
SHAPES = {
    "one place": np.zeros((90, 2)),
    "a line": np.outer(np.arange(90), [300.0, 400]),
    "a grid": GRID,
    "a far island": np.vstack([GRID[:-1], [90_000, 0]]),
    "shared places": GRID[np.arange(90) % 7],
    "scattered": np.random.default_rng(1).lognormal(7, 1, (90, 2)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_zone_lies_in_its_cell_and_no_marker_covers_another(shape):
    region = replace(CITY, xy=SHAPES[shape], districts=("1", "2"), zone_district=np.arange(90) % 2)
    base = base_map(region)
    cells = [shapely.Polygon(cell) for cell in base.cells]
    assert shapely.contains_xy(cells, *base.zones.T).all()
    drawing = draw_map(region, fleet_marks(dict.fromkeys(region.stations, 12)))
    assert len(drawing.boxes) > 10
    for one, other in combinations(drawing.boxes, 2):
        apart = abs(one.x - other.x), abs(one.y - other.y)
        assert 2 * apart[0] > one.width + other.width or 2 * apart[1] > one.height + other.height


def test_a_districts_own_outline_is_drawn_and_names_its_places():
    ring = np.array([[0.0, 0], [2000, 0], [0, 3000], [0, 0]])
    districts = {"districts": ("7",), "zone_district": np.zeros(90, int)}
    region = replace(CITY, xy=GRID, district_outlines={"7": [ring]}, **districts)
    assert base_map(region).districts["7"][0] == pytest.approx(ring / 1000)
    assert place_names(region)[region.station_zone[3]] == f"near {region.stations[3]}, district 7"


def test_a_short_label_keeps_what_tells_stations_apart():
    assert shared_words([*(f"Fire Station #{n}" for n in range(5)), "Airport"]) == "Fire Station "
    assert shared_words(["North Gate", "North End", "South", "West"]) == ""
    assert shortened("Ambulance post of the harbour 12").endswith("\u2026 12")


@pytest.mark.parametrize("shade", [by_level, by_change])
@pytest.mark.parametrize("values", [[0, 0], [np.nan], [3, 3], [-0.004, 0.2, 41, np.nan]])
def test_each_value_gets_the_colour_that_the_key_shows_for_it(shade, values):
    shading = shade("", np.array(values, float))
    edges = [-np.inf, *map(float, shading.edges), np.inf]
    assert len(edges) == len(shading.colours) + 1
    for value, place in zip(values, shading.classes, strict=True):
        assert np.isnan(value + place) or edges[int(place)] <= value < edges[int(place) + 1]
