"""A user's own travel table, in the forms that routing tools and other services write."""

import warnings
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from simulator import InputError, InputWarning, load_region
from studies.importing.fitting.travel.own_travel import read_own_travel
from studies.importing.record import Record
from studies.importing.settings import ImportSettings

# Five synthetic zones, driven at 30 km/h in a straight line, and 6 s slower towards a lower number.
ZONES = ("1", "2", "3", "4", "5")
XY = np.array([(0, 0), (0, 2225), (0, 4450), (2358, 0), (2358, 2225)], float)
SECONDS = (cdist(XY, XY) * 0.12).round() + 6 * np.tri(5, k=-1)
PAIRS = list(permutations(range(5), 2))
APART = ~np.eye(5, dtype=bool)
GAPS = [(0, 2), (2, 0), (3, 2)]


def square(values, header="zone,1,2,3,4,5"):
    rows = [",".join(map(str, [zone, *row])) for zone, row in zip(ZONES, values, strict=False)]
    return "\n".join([header, *rows]) + "\n"


def long(header, row="{o},{d},{seconds}", without=()):
    rows = [
        row.format(o=o + 1, d=d + 1, seconds=(s := SECONDS[o, d]), minutes=s / 60, hours=s / 3600)
        for o, d in PAIRS
        if (o, d) not in without
    ]
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **settings):
        (tmp_path / "travel.csv").write_text(text)
        record = Record()
        zoning = SimpleNamespace(names=ZONES, xy=XY, width=np.full(5, 2225.0))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            matrices, _ = read_own_travel(
                tmp_path / "travel.csv", zoning, ImportSettings(**settings), record
            )
        return matrices[0], " ".join(record.warnings)

    return read


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (square(SECONDS), {"travel_unit": "seconds"}),
        (square(SECONDS / 3600), {"travel_unit": "hours"}),
        (square(SECONDS / 60, ",X1,X2,X3,X4,X5"), {}),
        ("Drive times\n\n" + square(SECONDS / 60), {}),
        (long("sourceid,dstid,mean_travel_time"), {"travel_unit": "seconds"}),
        (long("to,from,duration_s", "{d},{o},{seconds}"), {}),
        (long("van,naar,reistijd", "{o},{d},{minutes}"), {}),
        (long("DestinationID,OriginID,Total_Kilometers,Total_Hours", "{d},{o},2.5,{hours}"), {}),
        (long("a,b,mean_time,standard_deviation_time", "{o},{d},{minutes},0.4"), {}),
        (
            long("a,b,car_time,bus_time", "{d},{o},{minutes},40"),
            {"travel_columns": {"origin": "b", "time": "car_time"}},
        ),
    ],
)
def test_names_and_units(read, text, settings):
    matrix, warned = read(text, **settings)
    assert matrix[APART] == pytest.approx(SECONDS[APART] / 60)
    assert (matrix[0, 1], matrix[0, 0], warned) == (pytest.approx(4.45), pytest.approx(2.225), "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (square(SECONDS), "walking pace.*look like seconds.*--travel-unit seconds"),
        (long("sourceid,dstid,mean_travel_time"), "--travel-unit seconds"),
        (square(SECONDS / 3600), "look like hours"),
        (square(cdist(XY, XY) * 1.3), "not distances"),
        (long("a,b,car_time,bus_time", "{o},{d},{minutes},40"), "travel_columns.time=COLUMN"),
        (long("from,to,distance_km", "{o},{d},{minutes}"), "holds the travel times"),
        (long("from,to,time", "Z{o},Z{d},{minutes}"), "origin among the zones"),
        (long("from,to,minutes", "{o},{d},"), "every travel time is empty"),
        (long("").lstrip(), "header is missing"),
        (long("origin,destination,minutes", "{o},{d},{minutes}", GAPS), "3 of 20.*--fill-gaps"),
        (square(SECONDS[:4] / 60), "from '5' to '1' is missing.*4 of 20"),
        (square(SECONDS / 60).replace("8.9", "slow"), "row 2.*'slow'"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_stated_unit_is_obeyed_but_questioned(read):
    matrix, warned = read(square(SECONDS), travel_unit="minutes")
    assert matrix[0, 1] == 267
    assert "look like seconds" in warned
    assert "walking pace" in read(square(SECONDS / 10))[1]


@pytest.mark.parametrize("gap", [None, "", "NA", "Inf", "0", "99999"])
def test_gaps_are_filled_through_other_zones_or_from_the_way_back(read, gap):
    cells = (SECONDS / 60).astype(object)
    cells[tuple(zip(*GAPS, strict=True))] = gap
    text = long("from,to,minutes", "{o},{d},{minutes}", GAPS) if gap is None else square(cells)
    matrix, warned = read(text, fill_gaps=True)
    assert "3 of 20" in warned
    assert matrix[[0, 2, 3], [2, 0, 2]] == pytest.approx([8.9, 9.1, SECONDS[2, 3] / 60])
    assert matrix[4][:4] == pytest.approx(SECONDS[4, :4] / 60)


def test_stand_ins_for_no_route_are_pointed_out(read):
    matrix, warned = read(square(SECONDS / 60).replace("8.9", "9999"))
    assert matrix[0, 2] == 9999
    assert "9,999 minutes from '1' to '3'" in warned


def test_a_zone_without_any_time_is_named_and_estimated_from_distance(read):
    text = long("from,to,seconds", without=[pair for pair in PAIRS if 4 in pair])
    matrix, warned = read(text, fill_gaps=True)
    assert "leads to '5', so 8 pairs are ESTIMATED" in warned
    assert matrix[4, :4] == pytest.approx(SECONDS[4, :4] / 60, rel=0.05)


def test_the_command_takes_the_remedies_that_it_names(ambulab, files, log, tmp_path):
    zones = "zone,x,y\n" + "".join(
        f"{z},{x + 1e5},{y + 4e5}\n" for z, (x, y) in zip(ZONES, XY, strict=True)
    )
    paths = files(
        log[["time"]].assign(zone=ZONES * 4),
        stations="station,zone\nA,1\nB,5\n",
        hospitals=None,
        zones=zones,
        travel=long("sourceid,dstid,mean_travel_time", without=GAPS),
    )
    command = ["import", paths.pop("calls"), "--out", tmp_path / "out"]
    command += [f"--{role}={path}" for role, path in paths.items()]
    for remedy in ("--travel-unit seconds", "--fill-gaps"):
        outcome = ambulab(*command)
        assert (outcome.code, remedy in outcome.err) == (2, True)
        command += remedy.split()
    assert ambulab(*command, "--json").json["columns"]["travel"]["origin"] == "sourceid"
    assert load_region(tmp_path / "out").travel(0)[0, 1:3] == pytest.approx([4.45, 8.9])
