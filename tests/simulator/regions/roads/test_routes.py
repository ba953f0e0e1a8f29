"""Routes on small maps whose times can be worked out by hand, and against OSRM's on real ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import floyd_warshall

from simulator.errors import InputError
from simulator.regions.roads.graph import graph_of, minutes_between, parts_of_routes, reduced
from simulator.regions.roads.routes import find_routes
from tests.maps import CORNER, lat_lon, osm, town

A, B = (0, 0), (6000, 0)
STREET = {"highway": "residential"}  # 2 minutes a km
MAIN = {"highway": "primary"}  # 1 minute a km
FERRY = {"route": "ferry", "motorcar": "yes"}  # 6 minutes a km
DETOUR = ([A, (0, 3000), (6000, 3000), B], {"highway": "living_street"})
CLOSED = 72  # minutes by the detour


def quietly(*_):
    pass


@pytest.fixture
def route(tmp_path):
    def route(ways, places, corner=CORNER, edit=("", ""), encoding="UTF-8", **form):
        text = osm(ways, corner=corner, **form).replace(*edit).replace("UTF-8", encoding)
        (tmp_path / "map.osm").write_text(text, encoding)
        names = [f"P{number}" for number in range(len(places))]
        routes = find_routes(tmp_path / "map.osm", names, lat_lon(places, corner), quietly)
        return routes.matrix(quietly), " ".join(routes.warnings)

    return route


def about(minutes):
    return pytest.approx(np.array(minutes), rel=2e-3, abs=2e-3)


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        (MAIN, 6, 6),
        ({"highway": "trunk_link"}, 7.2, 7.2),
        ({"highway": "footway"}, CLOSED, CLOSED),
        ({"highway": "motorway"}, 3.6, CLOSED),
        ({"highway": "motorway", "oneway": "no"}, 3.6, 3.6),
        (MAIN | {"junction": "roundabout"}, 6, CLOSED),
        (MAIN | {"oneway": "yes"}, 6, CLOSED),
        (MAIN | {"oneway": "-1"}, CLOSED, 6),
        (MAIN | {"oneway": "reversible"}, CLOSED, CLOSED),
        (MAIN | {"maxspeed": "30 mph"}, 7.456, 7.456),
        (MAIN | {"maxspeed": "90", "maxspeed:backward": "40"}, 4, 9),
        (MAIN | {"maxspeed": "signals"}, 6, 6),
        (MAIN | {"maxspeed": "0"}, 6, 6),
        (MAIN | {"access": "private"}, 6, 6),
        (MAIN | {"access": "yes", "motor_vehicle": "agricultural;forestry"}, CLOSED, CLOSED),
        (MAIN | {"access": "no", "emergency": "yes"}, 6, 6),
        ({"route": "ferry", "motorcar": "yes"}, 36, 36),
        ({"route": "ferry", "motor_vehicle": "no"}, CLOSED, CLOSED),
        ({"route": "ferry", "foot": "yes"}, CLOSED, CLOSED),
        ({"route": "shuttle_train", "duration": "9"}, 9, 9),
        *(
            (FERRY | {"duration": x}, 65, 65)
            for x in ("01:05", "1:05:00", "65", "PT1H5M", "65 min")
        ),
        (FERRY | {"duration": "00:12:30", "maxspeed": "5 knots", "oneway": "yes"}, 12.5, CLOSED),
        (FERRY | {"highway": "primary", "duration": "20"}, 20, 20),
        *((FERRY | {"duration": x}, 36, 36) for x in ("00:00", "1", "varies")),
        (FERRY | {"maxspeed": "10 knots"}, 19.438, 19.438),
        (MAIN | {"maxspeed": "walk"}, 60, 60),
        *((MAIN | {"maxspeed": x}, 12, 12) for x in ("DE:zone30", "DE:zone:30", "30|30", "50; 30")),
        (MAIN | {"maxspeed": "GB:zone20"}, 11.185, 11.185),
        (MAIN | {"maxspeed": "GB:nsl_single"}, 3.728, 3.728),
        (MAIN | {"maxspeed": "RO:urban", "maxspeed:backward": "RO:rural"}, 7.2, 4),
        (MAIN | {"maxspeed": "none"}, 2.769, 2.769),
        (MAIN | {"maxspeed:lanes": "90||40"}, 4, 4),
        (MAIN | {"zone:maxspeed": "DE:30"}, 12, 12),
        (STREET | {"source:maxspeed": "DE:rural"}, 12, 12),
        ({"highway": "busway"}, CLOSED, CLOSED),
        ({"highway": "busway", "access": "no", "emergency": "designated"}, 7.2, 7.2),
        ({"highway": "pedestrian", "emergency": "yes", "maxspeed": "50"}, 36, 36),
        ({"highway": "cycleway", "motor_vehicle": "emergency"}, 36, 36),
        ({"highway": "track", "motorcar": "yes"}, 24, 24),
        ({"highway": "path", "access": "yes", "vehicle": "yes"}, CLOSED, CLOSED),
        ({"highway": "footway", "emergency": "no", "motorcar": "yes"}, CLOSED, CLOSED),
        ({"highway": "steps", "emergency": "yes"}, CLOSED, CLOSED),
        ({"highway": "service", "service": "emergency_access", "access": "no"}, 24, 24),
        (MAIN | {"access": "no", "emergency": "ambulance_station"}, CLOSED, CLOSED),
        (MAIN | {"smoothness": "impassable"}, CLOSED, CLOSED),
        (MAIN | {"oneway": "yes", "oneway:emergency": "no"}, 6, 6),
        (MAIN | {"oneway": "yes", "emergency:backward": "yes"}, 6, 6),
        (MAIN | {"oneway": "yes", "emergency": "yes", "oneway:bicycle": "no"}, 6, CLOSED),
        (MAIN | {"oneway:motor_vehicle": "yes"}, 6, CLOSED),
        (MAIN | {"motor_vehicle:forward": "no"}, CLOSED, 6),
    ],
)
def test_tags_decide_speed_direction_and_access(route, tags, there, back):
    matrix, warned = route([([A, B], tags), DETOUR], [A, B])
    assert (matrix, warned) == (about([[0, there], [back, 0]]), "")


def test_parallel_roads_are_not_added_up_and_a_bridge_is_no_junction(route):
    assert route([([A, B], MAIN), ([A, B], STREET)], [A, B])[0][0, 1] == about(6)
    below = ([A, (3000, 0), B], MAIN)
    above = ([B, (6000, 1000), (3000, 1000), (3000, 0, "bridge"), (3000, -1000)], MAIN)
    assert route([below, above], [A, (3000, -1000)])[0][0, 1] == about(12)


def test_two_nodes_at_one_spot_stay_connected(route):
    assert route([([A, (3000, 0), (3000, 0, "twin"), B], MAIN)], [A, B])[0][0, 1] == about(6)


def test_places_join_at_the_nearest_point_and_the_gap_is_timed(route):
    places = [(1000, 300), (4000, -100), (2500, 0)]
    matrix, warned = route([([A, B], MAIN | {"oneway": "yes"}), DETOUR], places)
    assert matrix[0, 1:] == about([0.9 + 3 + 0.3, 0.9 + 1.5])
    assert matrix[1, 2] == about(0.3 + 2 + CLOSED + 2.5)
    assert not warned


def test_a_place_beside_a_motorway_joins_a_street_unless_it_lies_on_it(route):
    ways = [([A, B], {"highway": "motorway"}), ([A, (0, 400), (6000, 400), B], STREET)]
    matrix, _ = route(ways, [(3000, 50), (3000, 0), B])
    assert matrix[:2, 2] == about([1.05 + 6.8, 1.8])


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        *(
            (x, 1.05 + 6.8)
            for x in ({"bridge": "viaduct"}, {"bridge": "yes"}, {"motorroad": "yes"})
        ),
        ({"tunnel": "avalanche_protector"}, 1.05 + 6.8),
        ({"bridge": "no"}, 0.15 + 3),
        ({"tunnel": "building_passage"}, 0.15 + 3),
    ],
)
def test_nobody_turns_off_a_bridge_or_out_of_a_tunnel(route, tags, minutes):
    ways = [([A, B], MAIN | tags), ([A, (0, 400), (6000, 400), B], STREET)]
    assert route(ways, [(3000, 50), B])[0][0, 1] == about(minutes)


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16"])
@pytest.mark.parametrize(
    ("mark", "minutes"),
    [
        ("action='delete'", CLOSED),
        ('visible="false"', CLOSED),
        ("action='modify' user='delete'", 6),
    ],
)
def test_a_way_that_was_deleted_in_an_editor_is_not_driven(route, mark, minutes, encoding):
    edit = ('<way id="1"', f'<way id="1" {mark}')
    matrix, _ = route([([A, B], MAIN), DETOUR], [A, B], edit=edit, encoding=encoding)
    assert matrix[0, 1] == about(minutes)


def test_a_ferry_that_is_mapped_as_a_relation_shares_its_duration_among_its_ways(route):
    legs = [([A, (2000, 0)], {"route": "ferry"}), ([(2000, 0), B], {"route": "ferry"})]
    relation = (
        '<relation id="1"><member type="way" ref="1" role=""/><member type="way" ref="2" role=""/>'
        '<tag k="route" v="ferry"/><tag k="motorcar" v="yes"/><tag k="duration" v="00:15"/>'
        "</relation></osm>"
    )
    matrix, _ = route([*legs, DETOUR], [A, B], edit=("</osm>", relation))
    assert matrix[0, 1] == about(15)


def test_a_far_place_is_named(route):
    matrix, warned = route([([A, B], MAIN), DETOUR], [A, B, (3000, 1400)])
    assert matrix[0, 2] == about(3 + 4.2)
    assert "1 place(s) lie far from any road: 'P2'" in warned


def test_islands_are_named_and_keep_their_own_roads(route):
    near, far = [(0, -1000), (0, -3000)], [(0, -3500), (0, -5000)]
    matrix, warned = route([*town(), (near, MAIN), (far, MAIN)], [A, *near, far[0]])
    assert matrix[0, 1:] == about([6, 8, 11])
    assert matrix[1, 2] == about(2)
    assert "3 place(s) lie on an island" in warned
    assert "'P0'" not in warned


def test_a_place_that_only_a_ferry_reaches_is_named(route):
    ferry = ([A, (0, -1000)], {"route": "ferry", "motorcar": "yes"})
    matrix, warned = route([*town(), ferry, ([(0, -1000), (0, -3000)], MAIN)], [A, (0, -3000)])
    assert matrix[0, 1] == about(8)
    assert "1 place(s) are reached only by ferry: 'P1'" in warned


def test_places_beyond_the_map_are_named_and_a_map_of_elsewhere_is_refused(route):
    matrix, warned = route(town(), [A, B, (12_000, 0), (12_000, 1000)])
    assert "2 place(s) lie beyond the edge of the map" in warned
    assert matrix[[0, 2], [2, 3]] == about([8 + 12, 3])
    with pytest.raises(InputError, match=r"does not cover the area.*'P1'"):
        route(town(), [(50_000, 0), (60_000, 0)])


def test_a_clipped_way_is_not_joined_across_its_missing_nodes(route):
    ways = [([A, (1000, 0), (3000, -500), (5000, 0), B], MAIN), DETOUR]
    assert route(ways, [A, B], without=[(3000, -500)])[0][0, 1] == about(CLOSED)


def test_the_date_line_is_no_obstacle(route):
    matrix, warned = route(town(), [A, (8000, 0), (4500, 100)], corner=(-16.8, 179.96))
    assert (matrix[0, 1:], warned) == (about([8, 4.8]), "")


def test_a_map_of_one_way_stubs_is_refused(route):
    with pytest.raises(InputError, match="both there and back"):
        route([([A, B], {"highway": "motorway"})], [A, B])


@pytest.mark.parametrize("seed", range(4))
def test_the_reduced_graph_agrees_with_floyd_and_warshall(seed):
    rng, size = np.random.default_rng(seed), 250
    tail = np.concatenate([np.arange(size), rng.integers(size, size=400)])
    head = (tail + np.concatenate([np.ones(size, int), rng.integers(-9, 9, 400)])) % size
    parts = rng.integers(1, 4, (len(tail), 2)).astype(float)
    dense = np.full((size, size), np.inf)
    np.minimum.at(dense, (tail, head), parts.sum(axis=1))
    places = rng.integers(60, size=12)
    expected = floyd_warshall(dense)[np.ix_(places, places)]
    graph, nodes = reduced(graph_of(size, tail, head, parts), places)
    assert graph.size < size / 2
    assert minutes_between(graph, nodes, quietly) == pytest.approx(expected)
    origin, destination = rng.integers(12, size=(2, 60))
    along = parts_of_routes(graph, nodes[origin], nodes[destination])
    assert along.sum(axis=1) == pytest.approx(expected[origin, destination])


@pytest.mark.parametrize("name", ["baltimore", "liechtenstein"])
def test_minutes_agree_with_osrm(reference_data, name):
    given = pd.read_csv(reference_data / f"roads/{name}-routes.csv")
    ends = given.iloc[:, :4].to_numpy().reshape(-1, 2)
    routes = find_routes(
        reference_data / f"roads/{name}.osm.pbf", ["end"] * len(ends), ends, quietly
    )
    minutes = routes.matrix(quietly)[::2, 1::2].diagonal()
    assert (abs(minutes / given["minutes"] - 1) <= 0.02).mean() >= 0.98
