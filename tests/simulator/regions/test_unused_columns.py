"""No column of a region's or a fleet's file is passed over in silence."""

import pytest

from simulator import load_region, read_fleet
from simulator.errors import InputWarning

FILES = {
    "zones.csv": "zone,x,y\nA,0,0\nB,1000,0\n",
    "stations.csv": "station,zone\nS,A\n",
    "hospitals.csv": "hospital,zone\nH,B\n",
    "hospital_shares.csv": "zone,hospital,share\nA,H,1\nB,H,1\n",
    "travel.csv": "origin,destination,minutes\nA,A,1\nA,B,2\nB,A,2\nB,B,1\n",
    "demand.csv": "zone,calls_per_hour\nA,1\nB,1\n",
    "calls.csv": "time,zone\n10,A\n20,B\n",
    "fleet.csv": "station,vehicles\nS,2\n",
}


def read_with(folder, file, column):
    (folder / "region.toml").write_text(
        'format = 1\n[[call_types]]\nname = "all"\ntarget = 12\non_scene = 20\n'
    )
    for name, text in FILES.items():
        header, *rows = text.splitlines()
        if name == file:
            text = "\n".join([f"{header},{column}", *(f"{row},high" for row in rows)])
        (folder / name).write_text(text)
    return read_fleet(folder / "fleet.csv", load_region(folder))


@pytest.mark.filterwarnings("error::simulator.errors.InputWarning")
@pytest.mark.parametrize("file", FILES)
def test_another_column_gets_a_warning_and_a_note_does_not(tmp_path, file):
    with pytest.warns(InputWarning, match=f"{file}: the column.* 'Level' are not used"):
        assert read_with(tmp_path, file, "Level").size == 2
    assert read_with(tmp_path, file, "Notes").size == 2
