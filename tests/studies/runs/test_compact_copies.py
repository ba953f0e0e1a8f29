"""A run's copy of a region whose matrix is large enough to be stored compactly."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import InputError
from studies.definition.setups import read_study, set_up
from studies.runs.folder import settle_in, stored_setup
from tests.town import write_town


def test_a_run_goes_on_whichever_way_its_matrix_was_stored(tmp_path, monkeypatch):
    write_town(tmp_path / "town")
    (study := tmp_path / "study.toml").write_text('region = "town"\n[space]\nvehicles = 4\n')
    setup = set_up(read_study(study), study)
    slower = replace(setup, region=replace(setup.region, matrices=setup.region.matrices + 1))
    for name in ("travel.csv", "travel.npz"):
        (folder := tmp_path / f"run with {name}").mkdir()
        settle_in(folder, setup, accept_oracle_change=False)
        assert (folder / "region" / name).exists()
        monkeypatch.setattr("simulator.regions.travel_files.MOST_ZONES_AS_TEXT", 1)
        assert np.array_equal(stored_setup(folder).region.matrices, setup.region.matrices)
        settle_in(folder, setup, accept_oracle_change=False)
        with pytest.raises(InputError, match=r"travel\.npz has changed"):
            settle_in(folder, slower, accept_oracle_change=False)
