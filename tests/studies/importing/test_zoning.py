"""Zones that keep stations apart and small districts alive. All logs here are synthetic."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

from simulator import simulate
from studies.presentation.base_map import base_map, borders_between

CORNER = 100_000
NINE = 3_000.0 * np.indices((3, 3)).reshape(2, -1).T


def calls_at(xy, **columns):
    time = pd.date_range("2031-03-03", periods=len(xy), freq="80min")
    return pd.DataFrame({"time": time, **placed(xy), **columns})


def placed(xy):
    return {"x": xy[:, 0].round() + CORNER, "y": xy[:, 1].round() + CORNER}


def sites(xy, kind="station"):
    return pd.DataFrame({kind: [f"{kind[0].upper()}{n}" for n in range(len(xy))], **placed(xy)})


@pytest.fixture
def zoned(read):
    def zoned(calls, stations=NINE, settings=None, **others):
        lists = {"stations": sites(stations), "hospitals": sites(NINE[:1], "hospital")}
        return read(calls, settings, **lists | others)

    return zoned


def evenly(count, seed=1):
    return np.random.default_rng(seed).uniform(-1_500, 7_500, (count, 2))


def test_sites_keep_their_positions_and_zones_lie_at_the_centre_of_their_calls(zoned):
    stations = np.vstack([NINE, NINE[4] + 150, NINE[0]])
    read = zoned(calls_at(evenly(4_000)), stations, hospitals=sites(NINE[:2] + 40, "hospital"))
    zoning = read.zoning
    assert (zoning.xy[zoning.of_station] == read.places.stations.xy).all()
    assert (zoning.xy[zoning.of_hospital] == read.places.hospitals.xy).all()
    assert len(set(zoning.of_station)) == 10
    calls = pd.DataFrame(read.log.xy).groupby(zoning.of_call)
    centres = calls.mean()[(calls.size() > 2) & (calls.var(ddof=0).sum(axis=1) > 60**2)]
    assert len(centres) > 380
    np.testing.assert_allclose(zoning.xy[centres.index], centres, atol=1)


def test_zones_are_smaller_where_calls_are_many_and_where_stations_stand_close(zoned):
    rng = np.random.default_rng(2)
    spread = rng.uniform(0, 40_000, (20_000, 2))
    lattice = 2_000.0 + 4_000 * np.indices((10, 10)).reshape(2, -1).T
    crowded = np.vstack([spread[:4_000], spread[4_000:] * (0.5, 1)])
    sparse_east = lattice[(lattice[:, 0] < 20_000) | (lattice % 16_000 == 2_000).all(axis=1)]
    for xy, stations in ((crowded, lattice), (spread, sparse_east)):
        read = zoned(calls_at(xy), stations)
        width, is_west = read.zoning.width[read.zoning.of_call], xy[:, 0] < 20_000
        assert np.median(width[is_west]) < 0.85 * np.median(width[~is_west])


def test_the_order_of_the_rows_does_not_matter(zoned):
    xy = evenly(3_000)
    district = np.where(xy[:, 0] < 2_000, "West", "East")
    order = np.random.default_rng(0).permutation(len(xy))
    one = zoned(calls_at(xy, district=district)).zoning
    other = zoned(calls_at(xy[order], district=district[order]), NINE[::-1]).zoning
    assert (one.xy == other.xy).all()
    assert (one.of_call[order] == other.of_call).all()
    assert (one.district == other.district).all()


@pytest.mark.parametrize("calls", [1, 7, 300])
def test_no_zone_gives_away_an_address(zoned, calls):
    home = np.array([[20_017.0, 20_043]])
    read = zoned(calls_at(np.vstack([evenly(200), home.repeat(calls, axis=0)])))
    assert 30 < cdist(read.log.xy[-1:], read.zoning.xy).min() < 250


def three_districts(xy, radius=800):
    sides = np.where(xy[:, 0] < 3_000, "West", "East")
    return np.where(np.hypot(*(xy - 3_000).T) < radius, "Old Town", sides)


@pytest.mark.parametrize(("calls", "radius"), [(400, 800), (400, 400), (8_000, 150)])
def test_a_small_district_is_kept_with_its_calls(zoned, calls, radius):
    xy = evenly(calls)
    district = three_districts(xy, radius)
    read = zoned(calls_at(xy, district=district))
    reported = np.array(read.zoning.districts)[read.zoning.district[read.zoning.of_call]]
    assert set(reported[district == "Old Town"]) == {"Old Town"}
    assert (reported == district).mean() > 0.98
    assert not read.record.warnings


def test_stray_and_missing_labels_make_no_zones_of_their_own(zoned):
    xy = evenly(4_000)
    true = three_districts(xy).astype(object)
    district = true.copy()
    district[::50], district[1::10], district[2::400] = "West", "", "Unknown"
    read = zoned(calls_at(xy, district=district))
    reported = np.array(read.zoning.districts)[read.zoning.district[read.zoning.of_call]]
    assert (reported == true).mean() > 0.98
    (warning,) = read.record.warnings
    assert "'Unknown'" in warning
    assert "scattered" in warning


@pytest.mark.parametrize("remedy", ["a smaller --cell-size", "smaller zones"])
def test_a_district_that_the_chosen_zones_lose_is_named(build, remedy):
    xy = evenly(400)
    settings, zones = {"cell_size": 3_000}, None
    if "zones" in remedy:
        settings, zones = {}, sites(NINE, "zone")
    calls = calls_at(xy, district=three_districts(xy))
    built = build(calls, settings, stations=sites(NINE), hospitals=None, zones=zones)
    assert built.region.districts == ("East", "West")
    assert any("'Old Town'" in text and remedy in text for text in built.record.warnings)


def test_a_grid_keeps_stations_of_one_cell_apart(build):
    stations = sites(np.array([[2_100.0, 2_100], [3_900, 3_900], [6_500, 500]]))
    built = build(calls_at(evenly(200)), {"cell_size": 2_000}, stations=stations, hospitals=None)
    region = built.region
    assert (region.xy[region.demand.any(axis=(0, 1))] % 2_000 == 1_000).all()
    corner = cdist(region.xy, [[CORNER + 1_000] * 2]).argmin()
    near, far, _ = region.matrices[0, region.station_zone, corner]
    assert far > near + 1


def test_listed_zones_that_merge_stations_are_kept_with_a_warning(zoned):
    read = zoned(calls_at(evenly(50)), np.vstack([NINE, NINE[4] + 900]), zones=sites(NINE, "zone"))
    assert len(read.zoning.names) == 9
    (warning,) = read.record.warnings
    assert "'S4', 'S9' each share a zone" in warning


def test_sites_leave_no_holes_in_the_map(build):
    region = build(calls_at(evenly(300)), stations=sites(NINE), hospitals=None).region
    base = base_map(region)
    assert not region.demand[..., region.station_zone].any()
    shaded = shapely.union_all([shapely.Polygon(cell) for cell in base.cells]).buffer(1e-3)
    assert shapely.contains_xy(shaded, *base.stations.T).all()
    assert not base.cell_areas[region.station_zone].any()
    assert base.cell_areas.sum() == pytest.approx(81, rel=0.2)
    assert borders_between(region, np.arange(len(region.zones)))


@pytest.mark.parametrize("names_stations", [True, False])
def test_closing_stations_that_stand_close_to_others_costs_what_it_truly_does(
    build, names_stations
):
    """A response takes 3 minutes and 1.3 a km, and four stations stand amid a lattice of 4 km."""
    rng = np.random.default_rng(1)
    lattice = 200 + 4_000.0 * np.indices((4, 4)).reshape(2, -1).T
    stations = np.vstack([lattice, 1_800 + 8_000.0 * np.indices((2, 2)).reshape(2, -1).T])
    xy = rng.uniform(0, 13_000, (3_000, 2))
    km = cdist(xy, stations) / 1000
    seconds = 60 * (3 + 1.3 * km.min(axis=1)) * rng.lognormal(-0.03, 0.25, len(xy))
    calls, listed = calls_at(xy, response_seconds=seconds.round()), sites(stations)
    if names_stations:
        calls["station"] = listed["station"].to_numpy()[km.argmin(axis=1)]
    built = build(calls, {"hold_out": False}, stations=listed.assign(vehicles=2), hospitals=None)
    fleets = built.fleet, dict.fromkeys(listed["station"][:16], 2)
    run = {"days": 200, "replications": 4, "keep_calls": True}
    region = built.region.with_settings({"worlds.count": 4})
    before, after = (simulate(region, fleet, **run).call_log for fleet in fleets)
    by_zone = (after["response"] - before["response"]).groupby(before["zone"], observed=True).mean()
    is_near = km.argmin(axis=1) >= 16
    predicted = by_zone.reindex(np.array(region.zones)[region.history.zone[is_near]]).mean()
    true = 1.3 * (km[:, :16].min(axis=1) - km.min(axis=1))[is_near].mean()
    assert predicted == pytest.approx(true, rel=0.15)


def test_a_long_logs_two_fits_give_side_by_side_what_they_give_in_turn(build, monkeypatch):
    xy = evenly(1_200)
    calls = calls_at(xy, response_seconds=(200 + 0.08 * cdist(xy, NINE).min(axis=1)).round())
    calls["time"] = pd.date_range("2031-03-03", periods=len(xy), freq="18min")
    given = calls, {"cell_size": 3_000, "learn_travel": False}
    in_turn = build(*given, stations=sites(NINE), hospitals=None)
    monkeypatch.setattr("studies.importing.building._LONG_LOG", 0)
    together = build(*given, stations=sites(NINE), hospitals=None)
    assert together.comparison.is_held_out
    assert together.record.notes == in_turn.record.notes
    simulated = [[c.simulated for c in built.comparison.checks] for built in (together, in_turn)]
    assert simulated[0] == pytest.approx(simulated[1], rel=1e-3)
