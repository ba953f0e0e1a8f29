"""Synthetic files in the shapes of real exports, each of which was once misread or refused."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from simulator.errors import InputError, InputWarning
from simulator.files.formats import cells
from studies.importing.building import build_region
from studies.importing.settings import ImportSettings, Sources

pytestmark = pytest.mark.filterwarnings("ignore::simulator.errors.InputWarning")
CASES = Path(__file__).parent / "cases"


def sources(case, **names):
    files = {path.stem: path for path in (CASES / case).glob("*.csv")}
    return Sources(**files | {role: CASES / case / name for role, name in names.items()})


@pytest.fixture
def case(read_sources):
    return lambda name, settings=None, **names: read_sources(sources(name, **names), settings)


def test_a_date_in_three_columns(case):
    log = case("day-month-year-columns").log
    assert len(log.time) == 24
    assert (log.date_of(log.time[0]), log.date_of(log.time[-1])) == ("2024-03-18", "2024-03-25")


@pytest.mark.parametrize(("suffix", "metres"), [("", 6_680), ("_ft", 6_096)])
def test_a_declared_coordinate_system(case, suffix, metres):
    names = {role: f"{role}{suffix}.geojson" for role in ("calls", "stations")}
    north, south = case("declared-crs-ignored", **names).places.stations.xy
    assert np.hypot(*(north - south)) == pytest.approx(metres, rel=0.005)


def test_values_that_mean_a_transport(case):
    column = {"columns": {"transported": "Disposition"}}
    for listed in ({"transported_if": "Transported*"}, {"transported_unless": "*no transport"}):
        assert case("disposition-text", column | listed).log.transported.mean() == 0.75
    for settings in (column, {}):
        (warning,) = case("disposition-text", settings).record.warnings
        assert "--transported 'Disposition=" in warning
        assert "'Treated, No Transport'" in warning


def test_a_national_grid_beside_degrees_with_gaps(case):
    by_degrees = case("grid-columns-beside-degrees").log
    grid = {"columns": {"x": "Easting_rounded", "y": "Northing_rounded"}}
    by_grid = case("grid-columns-beside-degrees", grid).log
    assert len(by_degrees.time) == len(by_grid.time) == 40
    np.testing.assert_allclose(by_grid.xy, by_degrees.xy, atol=100)


def test_hours_that_run_from_1_to_24(case):
    log = case("hour-24").log
    assert log.rows.tolist() == list(range(2, 22))
    assert {17, 41, 5} <= set(log.time % 1440)


def test_midnight_for_none_is_no_transport(case):
    means = case("midnight-placeholder-counts-as-transport").spells.means()
    assert (means["transported"], means["to_hospital"]) == (0.75, 15)


def test_a_geometry_from_r_without_quotes(case):
    read = case("r-geometry-unquoted")
    assert len(read.log.time) == 24
    np.testing.assert_allclose(read.places.map.lat_lon(read.log.xy)[0], [45.00827, -93.0145])


@pytest.mark.parametrize("name", ["stations.zip", "stations.shp", "stations.dbf"])
def test_stations_in_a_shapefile(case, name):
    assert case("shapefile-message", stations=name).places.stations.names == (
        "North",
        "South",
        "East",
    )


def test_stand_by_jobs_are_not_the_most_urgent():
    built = build_region(sources("standby-ranked-most-urgent"), ImportSettings(target=9))
    real, standby = built.region.call_types
    assert (real.priority, real.target, real.life_threatening, real.speed) == (1, 9, True, 1)
    assert (standby.priority, standby.life_threatening) == (2, False)
    assert any("'3'" in text and "stand-by" in text for text in built.record.warnings)


def test_stray_rows_do_not_dilute_the_demand(case):
    built = build_region(sources("stragglers-dilute-demand"), ImportSettings())
    assert 24 * built.region.calls_per_hour == pytest.approx(28, abs=1)
    assert any("row 58, 59, 60" in text and "--until" in text for text in built.record.warnings)
    assert len(case("stragglers-dilute-demand", {"until": "2024-04-01"}).log.time) == 59


def test_stages_with_long_names(case):
    means = case("timestamp-columns-ignored").spells.means()
    assert [means[name] for name in ("transported", "on_scene", "to_hospital")] == [0.75, 12, 15]


def test_where_by_prefix(case):
    assert len(case("where-by-prefix", {"where": {"title": "EMS*"}}).log.time) == 18


@pytest.mark.parametrize("settings", [{"columns": {"zone": "LOCALIDAD"}}, {}])
def test_zones_named_by_a_column_that_both_files_have(case, settings):
    assert np.bincount(case("zone-column-shared-name", settings).log.zone).tolist() == [6] * 4


def test_the_flags_for_systems_and_transports(ambulab, tmp_path):
    paths = sources("disposition-text")
    sites = ["--stations", paths.stations, "--hospitals", paths.hospitals]
    flags = ["--transported", "Disposition=Transported*", "--crs", 3857, "--crs", "calls=EPSG:4326"]
    result = ambulab("import", paths.calls, *sites, *flags, "--out", tmp_path, "--json").json
    assert result["observed"]["transported"] == 0.75
    written = ImportSettings(**tomllib.loads((tmp_path / "import.toml").read_text()))
    assert written.crs == {"all": "3857", "calls": "EPSG:4326"}
    assert written.transported_if == ("Transported*",)


def test_a_list_without_a_header_keeps_its_first_row(case):
    with pytest.warns(InputWarning, match="has no header"):
        hospitals = case("headerless-list").places.hospitals
    assert (len(hospitals.names), hospitals.names[0]) == (6, "North General")
    assert hospitals.table.rows.tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    "row", ["Hospital,45.525,9.135", "A;45.525;9.135", "A,POINT (9.135 45.525)"]
)
def test_a_list_of_one_row_without_a_header(read, log, row):
    found, usual = read(log, hospitals=row), read(log)
    np.testing.assert_allclose(found.places.hospitals.xy, usual.places.hospitals.xy)


@pytest.mark.parametrize("preview", [5, 100])
def test_a_log_without_a_header_keeps_its_first_call(read, log, monkeypatch, preview):
    monkeypatch.setattr(cells, "PREVIEW_ROWS", preview)
    found = read(log.to_csv(index=False, header=False)).log
    np.testing.assert_equal((found.time, found.xy), (read(log).log.time, read(log).log.xy))


def test_a_row_that_ends_in_a_comma(case):
    assert case("trailing-empty-field").places.stations.names == ("North", "South")


@pytest.mark.parametrize("code", ["102697", "EPSG:102697", "esri:102697"])
def test_a_code_of_esris(case, code):
    found = case("esri-code-blames-stations", {"crs": code})
    assert "Missouri_Central" in found.remarks
    assert np.hypot(*(found.log.xy[1] - found.log.xy[0])) == pytest.approx(1099, rel=0.005)


def test_an_unknown_code_is_blamed_on_the_flag(case):
    with pytest.raises(InputError, match=r"^--crs: '999999' is not a known"):
        case("esri-code-blames-stations", {"crs": "999999"})


def test_a_log_as_a_folder_of_parquet_files(read, service, tmp_path):
    service.calls.to_parquet(tmp_path / "log", partition_cols=["station"])
    found, usual = (read(calls, **service.sites).log for calls in (tmp_path / "log", service.calls))
    for part in ("time", "xy", "stages", "station", "hospital", "transported"):
        np.testing.assert_equal(getattr(found, part), getattr(usual, part))


def test_a_spoilt_first_row_is_not_taken_for_the_missing_header(read, log):
    with pytest.raises(InputError, match=r"row 1.*#REF!"):
        columns = {"lat": "column 2", "lon": "column 3"}
        read(log, {"hospital_columns": columns}, hospitals="A,#REF!,9.135\nB,45.525,9.136\n")
