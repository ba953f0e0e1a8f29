"""`ambulab import` as a user runs it, and the folder that it writes."""

import numpy as np
import pytest

from simulator import load_region, read_fleet
from simulator.errors import InputError
from studies.importing import import_region
from studies.importing.building import build_region
from studies.importing.settings import ImportSettings, Sources
from studies.importing.writing import report, starter_files

pytestmark = pytest.mark.filterwarnings("ignore::simulator.errors.InputWarning")


@pytest.fixture
def without_figures(monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda path, built: path.write_text("report"))


def arguments(paths, out):
    sites = (f"--{role}={path}" for role, path in paths.items() if role != "calls")
    return ("import", paths["calls"], *sites, "--out", out)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_names_stay_text_and_private_columns_stay_out(ambulab, files, log, tmp_path):
    names = ["=cmd|' /C calc'!A0", "<script>alert(1)</script>", "$x_{$"]
    stations = "name,lat,lon,phone\n" + "".join(f"{name},45.5,9.1,555-0100\n" for name in names)
    paths = files(log.assign(type=(names * 7)[:20], address="12 Secret Lane"), stations=stations)
    outcome = ambulab(*arguments(paths, out := tmp_path / "new" / "region"), "--name", names[1])
    assert outcome.code == 0, outcome.err
    assert "time = 'time'" in outcome.out
    region = load_region(out)
    assert (region.stations, set(region.type_names)) == (tuple(names), set(names))
    assert len(region.history) == 20
    assert read_fleet(out / "fleet.csv", region).size > 0
    written = contents(out)
    assert b"<script>" not in written["report.html"]
    assert b"&lt;script&gt;" in written["report.html"]
    for content in written.values():
        assert not any(text in content for text in (b"Secret", b"555-0100", b",=cmd", b"\n=cmd"))


def test_without_hospitals_no_transport_is_assumed(ambulab, files, log, tmp_path, without_figures):
    result = ambulab(*arguments(files(log, hospitals=None), tmp_path / "out"), "--json").json
    assert any("No transport is simulated" in warning for warning in result["warnings"])
    assert {kind.transport_probability for kind in load_region(tmp_path / "out").call_types} == {0}


def test_the_written_mapping_repeats_the_import(ambulab, files, log, tmp_path, without_figures):
    paths = files(log.rename(columns={"time": "Klok"}))
    flags = ["--time", "Klok", "--where", "type!=Fall", "--since", "2024-03-12", "--vehicles", 3]
    first = ambulab(*arguments(paths, tmp_path / "a"), *flags, "--json").json
    assert (first["calls"], sum(first["dropped"].values()), sum(first["fleet"].values())) == (
        7,
        13,
        3,
    )
    ambulab(*arguments(paths, tmp_path / "b"), "--mapping", tmp_path / "a" / "import.toml")
    assert contents(tmp_path / "b") == contents(tmp_path / "a")


def test_nothing_is_overwritten_unasked_or_half_written(
    files, log, tmp_path, without_figures, monkeypatch
):
    paths, out = files(log), tmp_path / "region"
    import_region(**paths, out=out)
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    with pytest.raises(InputError, match="--overwrite"):
        import_region(**paths, out=out)
    with pytest.raises(InputError, match="would be replaced"):
        import_region(**paths, out=tmp_path, overwrite=True)

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(starter_files, "write_rows", disk_full)
        for folder in (out, tmp_path / "other" / "deep"):
            with pytest.raises(OSError, match="No space"):
                import_region(**paths, out=folder, overwrite=True)
    assert contents(out) == before
    assert set(tmp_path.iterdir()) == {out, *paths.values()}

    import_region(**files(log[:10]), out=out, overwrite=True)
    assert len(load_region(out).history) == 10
    assert (out / "notes.txt").read_text() == "mine"


def test_the_reference_forms(reference_data):
    folder = reference_data / "raw" / "forms"
    sites = {name: folder / f"{name}.csv" for name in ("stations", "hospitals")}
    causes = {
        "refuse_ambiguous_dates": "--day-first",
        "refuse_no_decimal_point": "decimal point",
        "refuse_unquoted_comma": "has 5 fields",
    }

    def build(path):
        return build_region(Sources(calls=path, **sites), ImportSettings())

    clean = build(folder / "clean.csv").region
    assert len(clean.history) == 40
    for path in set(folder.iterdir()) - set(sites.values()):
        if path.stem in causes:
            with pytest.raises(InputError, match=causes[path.stem]):
                build(path)
            continue
        built = build(path)
        np.testing.assert_equal(vars(built.region.history), vars(clean.history))
        np.testing.assert_equal(built.region.demand, clean.demand)
        assert built.region.type_names == clean.type_names
        if path.stem == "failed_geocodes":
            assert sorted(np.concatenate([*built.record.dropped.values()])) == [42, 43, 44]


def test_san_francisco_on_a_week_held_back(ambulab, reference_data, tmp_path):
    folder = reference_data / "raw" / "san_francisco"
    paths = {name: folder / f"{name}.csv" for name in ("calls", "hospitals")}
    paths["stations"] = folder / "stations.geojson"
    flags = ["--where", "Unit Type=MEDIC,PRIVATE", "--check-from", "2020-04-14", "--json"]
    result = ambulab(*arguments(paths, tmp_path), *flags).json
    assert result["calls"] == 4051
    known = load_region(tmp_path).history.known
    assert np.nanmean(known["handling"]) == pytest.approx(2.4, abs=0.05)
    assert known["transport"].mean() == pytest.approx(0.64, abs=0.005)
    for metric in ("mean_response", "p90_response"):
        assert abs(result["validation"][metric]["difference"]) < 0.1
    assert "2020-04-14 to 2020-04-20" in (tmp_path / "report.html").read_text(encoding="utf-8")
