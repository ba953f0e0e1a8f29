"""Road maps as a user meets them, and speeds fitted to drives whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from simulator import load_region, save_region
from simulator.regions.travel_files import read_travel
from studies.importing.fitting.travel.roads import read_roads
from studies.importing.record import Record
from studies.presentation.base_map import base_map, in_km
from studies.presentation.svg_map import draw_map
from tests.maps import lat_lon, osm, town

XY = np.array([(x, y) for x in range(0, 9000, 1000) for y in range(0, 9000, 1000)], float)
ZONES = tuple(f"z{number}" for number in range(len(XY)))
APART = ~np.eye(len(XY), dtype=bool)


def roads_at(folder, **kmh):
    ways = [(points, tags | {"maxspeed": kmh.get(tags["highway"], "")}) for points, tags in town()]
    (folder / "town.osm").write_text(osm(ways))
    return read_roads(folder / "town.osm", ZONES, lat_lon(XY), np.full(len(XY), 1e3), Record())


def drives(matrices, count=6000):
    """Skewed, and one in twenty from somewhere else than the log says."""
    rng = np.random.default_rng(0)
    origin, destination = rng.choice([3, 20, 38, 60, 77], count), rng.integers(len(XY), size=count)
    period = rng.integers(len(matrices), size=count)
    minutes = np.array(matrices)[period, origin, destination] * rng.lognormal(0, 0.15, count)
    minutes += (rng.random(count) < 0.05) * rng.uniform(5, 30, count)
    return origin, destination, minutes, np.ones(count), period, len(matrices)


def test_speeds_by_class_are_found_and_change_the_routes(tmp_path):
    truth = roads_at(tmp_path, primary=36, residential=40).matrix + 1.5
    fit = roads_at(tmp_path).refit(*drives([truth * 0.8, truth * 1.2]))
    assert (fit.slowness["primary"], fit.slowness["street"]) == pytest.approx((60 / 36, 0.75), 0.05)
    assert fit.fixed == pytest.approx(1.5, abs=0.3)
    assert fit.slowness["motorway"] == pytest.approx(1.2, rel=0.1)  # unseen, so like the others
    assert fit.matrix_of_period.tolist() == [0, 0]  # An overall speed needs no matrix.
    assert fit.matrices[0][APART] == pytest.approx(truth[APART], rel=0.06)


def test_a_period_with_jammed_main_roads_gets_a_matrix_of_its_own(tmp_path):
    jammed, usual = roads_at(tmp_path, primary=35).matrix, (roads := roads_at(tmp_path)).matrix
    fit = roads.refit(*drives([usual, usual, jammed, usual, usual], 10_000))
    own, other = fit.matrices[fit.matrix_of_period[[2, 0]]]
    assert np.count_nonzero(fit.matrix_of_period == fit.matrix_of_period[2]) == 1
    assert np.std(np.log(own / jammed)[APART]) < 0.5 * np.std(np.log(other / jammed)[APART])


def test_a_few_drives_leave_the_maps_speeds(tmp_path):
    roads = roads_at(tmp_path)
    assert np.array_equal(roads.refit(*drives([roads.matrix * 2], 10)).matrices[0], roads.matrix)
    assert "too few" in roads.record.notes[-1]


def test_a_region_keeps_its_roads_and_draws_them_in_place(tmp_path):
    city = load_region("demo-city")
    # Its x and y are turned against north, as in a national grid.
    turn = np.array([[np.cos(0.1), np.sin(0.1)], [-np.sin(0.1), np.cos(0.1)]])
    degrees = lat_lon(city.xy @ turn.T)
    save_region(replace(city, lat_lon=degrees, roads=roads_at(tmp_path).lines), tmp_path / "a")
    save_region(region := load_region(tmp_path / "a"), tmp_path / "b")
    first, second = ((tmp_path / name / "road-lines.geojson").read_bytes() for name in "ab")
    assert first == second
    drawn = np.vstack(base_map(region).roads["primary"])
    for corner in in_km(region, np.array([(0, 0), (8000, 0), (8000, 8000)]) @ turn):
        assert np.hypot(*(drawn - corner).T).min() < 0.01
    assert "OpenStreetMap contributors" in draw_map(region, []).notes[0]


@pytest.fixture
def command(tmp_path, ambulab):
    (tmp_path / "town.osm").write_text(osm(town()))
    places = lat_lon([(0, 0), (8000, 0), (11_000, 0)])
    frame = pd.DataFrame({"zone": ["A", "B", "Far"], "lat": places[:, 0], "lon": places[:, 1]})
    frame.to_csv(tmp_path / "zones.csv", index=False)
    files = [tmp_path / "zones.csv", "--roads", tmp_path / "town.osm"]
    return lambda out, *more: ambulab("travel-times", *files, "--out", tmp_path / out, *more)


@pytest.mark.filterwarnings("ignore:town.osm")
@pytest.mark.parametrize("name", ["travel.csv", "travel.npz"])
def test_the_command_writes_a_matrix_that_a_region_reads(command, tmp_path, name):
    found = command(name, "--json").json
    assert found["metres_to_road"] == pytest.approx({"A": 0, "B": 0, "Far": 3000}, abs=1)
    assert "'Far'" in found["warnings"][0]
    periods = load_region("demo-city").settings.periods[:1]
    matrix = read_travel(tmp_path / name, ("A", "B", "Far"), periods)[0][0]
    assert matrix[0] == pytest.approx([4, 8, 17], abs=0.01)
    assert "already exists" in command(name).err
    assert "OpenStreetMap contributors" in command(name, "--overwrite").out


def test_a_cut_short_map_writes_nothing(command, tmp_path):
    (tmp_path / "town.osm").write_text(osm(town())[:-900])
    outcome = command("travel.csv")
    assert (outcome.code, "cut short" in outcome.err) == (2, True)
    assert {path.name for path in tmp_path.iterdir()} == {"town.osm", "zones.csv"}


@pytest.mark.filterwarnings("ignore:The region rests on")
def test_an_import_follows_the_roads_or_writes_nothing(ambulab, files, log, tmp_path):
    def listing(kind, points):
        return pd.DataFrame(lat_lon(points), columns=["lat", "lon"]).assign(**{kind: ["A", "B"]})

    ends = [(0, 0), (8000, 8000)]
    paths = files(
        log[["time"]].assign(zone=["A", "B"] * 10),
        stations=listing("station", ends),
        hospitals=None,
        zones=listing("zone", ends),
    )
    command = [
        "import",
        paths.pop("calls"),
        "--out",
        tmp_path / "out",
        "--roads",
        tmp_path / "m.osm",
    ]
    command += [f"--{role}={path}" for role, path in paths.items()]
    (tmp_path / "m.osm").write_text(osm(town())[:-900])
    before, outcome = set(tmp_path.iterdir()), ambulab(*command)
    assert (outcome.code, "cut short" in outcome.err, set(tmp_path.iterdir())) == (2, True, before)
    (tmp_path / "m.osm").write_text(osm(town()))
    assert "OpenStreetMap contributors" in ambulab(*command).out
    region = load_region(tmp_path / "out")
    assert region.travel(0)[0, 1] == pytest.approx(16, rel=0.01)
    assert set(region.roads.by_class) == {"primary", "street"}
