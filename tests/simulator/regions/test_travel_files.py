"""A region's travel times: the forms of its table, and the compact file of a large one."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import InputError, InputWarning, load_region, save_region
from simulator.regions.matrices.compact import read_compact, write_compact
from simulator.regions.settings.periods import Period
from simulator.regions.travel_files import read_travel

ROWS = "A1,A1,{}\nA1,B1,{}\nB1,A1,{}\nB1,B1,{}\n"


@pytest.fixture
def read(tmp_path):
    def read(text, zones=("A1", "B1")):
        (tmp_path / "travel.csv").write_text(text)
        return read_travel(tmp_path / "travel.csv", zones, [Period(name="all")])[0][0].tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "zone,a1,b1\nA1,2,9\nB1,6,3\n",
        "A1,B1,zone\n2,9,A1\n6,3,B1\n",
        "B1,from/to,A1\n3,B1,6\n9,A1,2\n",
        "From,To,Seconds\n" + ROWS.format(120, 540, 360, 180),
    ],
)
def test_forms_of_the_header(read, text):
    assert read(text) == [[2, 9], [6, 3]]


def test_zones_that_differ_only_in_case_stay_apart(read):
    assert read("zone,A,a\na,9,2\nA,3,6\n", zones=("a", "A")) == [[2, 9], [6, 3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,time\n" + ROWS.format(2, 9, 6, 3), "'time' names no unit"),
        ("A1,B1\n2,9\n6,3\n", "no column names each row's zone"),
        ("zone,A1,C1\nA1,2,9\nB1,6,3\n", "unknown zone 'C1'"),
        ("origin,destination,minutes\n", "no rows"),
    ],
)
def test_faults_are_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_an_unused_column_is_pointed_out(read):
    with pytest.warns(InputWarning, match="'peroid'"):
        read("origin,destination,minutes,peroid\n" + ROWS.format(*["2,night"] * 4))


@pytest.mark.parametrize(("decimals", "most_bytes"), [(2, 2), (3, 4), (None, 8)])
def test_a_compact_matrix_is_exact_and_follows_the_zones_names(tmp_path, decimals, most_bytes):
    matrix = np.random.default_rng(0).uniform(0, 200, (60, 60))
    matrix = matrix if decimals is None else matrix.round(decimals)
    zones = [f"zoné {number}" for number in range(60)]
    write_compact(tmp_path / "a.npz", matrix, zones)
    write_compact(tmp_path / "b.npz", np.asfortranarray(matrix), zones)
    content = (tmp_path / "a.npz").read_bytes()
    assert content == (tmp_path / "b.npz").read_bytes()
    assert len(content) < most_bytes * matrix.size + 3_000
    assert np.array_equal(read_compact(tmp_path / "a.npz", zones), matrix)
    assert np.array_equal(read_compact(tmp_path / "a.npz", zones[::-1]), matrix[::-1, ::-1])
    with pytest.raises(InputError, match="no travel times for zone 'new'"):
        read_compact(tmp_path / "a.npz", [*zones, "new"])
    for spoilt in (b"", content[:-500], content[:4000] + b"xx" + content[4002:], b"zone,1\n1,2\n"):
        (tmp_path / "a.npz").write_bytes(spoilt)
        with pytest.raises(InputError, match="cut short or damaged"):
            read_compact(tmp_path / "a.npz", zones)


def test_a_large_region_is_saved_compactly(tmp_path, monkeypatch):
    city = load_region("demo-city")
    last = np.arange(len(city.periods)) == len(city.periods) - 1
    matrices = np.stack([city.matrices[0], city.matrices[0] * 1.1])
    city = replace(city, matrices=matrices, matrix_of_period=last.astype(int))
    save_region(city, tmp_path / "text")
    monkeypatch.setattr("simulator.regions.travel_files.MOST_ZONES_AS_TEXT", len(city.zones) - 1)
    save_region(city, tmp_path / "compact")
    assert {p.name for p in tmp_path.glob("compact/travel*")} == {"travel.npz", "travel-2.npz"}
    for form in ("text", "compact"):
        loaded = load_region(tmp_path / form)
        assert np.array_equal(loaded.matrices[loaded.matrix_of_period], matrices[last.astype(int)])
    (tmp_path / "text/travel.csv").rename(tmp_path / "compact/travel.csv")
    with pytest.raises(InputError, match="both give the travel times"):
        load_region(tmp_path / "compact")
