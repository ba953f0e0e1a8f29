"""Closing a station on the page sends its crews where a what-if would."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import Crew, Fleet, InputError, Scenario, save_region
from simulator.scenario import apply_scenario
from studies.questions.edited_plan import Plan, PlanRequest
from tests.simulator.small_regions import URGENT, road
from tests.town import run_settings

pytestmark = pytest.mark.usefixtures("no_report")

DAY, NIGHT = {"start": "07:00", "end": "19:00"}, {"start": "19:00", "end": "07:00"}


def test_crews_go_by_travel_time_and_room_and_keep_their_shifts(tmp_path):
    region = road([0, 2, 10, 30], capacity=[9, 9, 1, 9], call_types=[URGENT])
    minutes = np.array(region.matrices)
    minutes[:, 0, region.station_zone[1]] = 99  # S1 is next door, but across a river.
    save_region(region := replace(region, matrices=minutes), tmp_path / "region")
    study = {
        "region": "region",
        "space": {"vehicles": 4, "new_stations": {"at_most": 1, "zones": ["1"]}},
        "simulation": {"days": 7, "replications": 1},
        "learning": {"initial": 4, "budget": 4, "confirmation": 0},
    }
    run = run_settings(tmp_path, study)
    plan = Plan(run, PlanRequest(shifts=[DAY, NIGHT], crews={"S0": [2, 1], "S3": [0, 1]}))
    assert plan.rehoused(["S0"]) == [("S2", 0), ("S3", 0), ("S2", 1)]
    _, expected = apply_scenario(Scenario(plan.fleet, what_if={"close_station": "S0"}), region)
    moved = [Crew(station, **[DAY, NIGHT][shift]) for station, shift in plan.rehoused(["S0"])]
    assert Fleet([Crew("S3", **NIGHT), *moved]) == expected
    with pytest.raises(InputError, match="no station has room"):
        plan.rehoused(["S0", "S1", "S3"])


def test_without_a_region_crews_go_where_the_study_has_room(tmp_path):
    study = {
        "oracle": {"by_hand": True},
        "space": {"stations": ["A", "B", "C"], "vehicles": 3, "max_per_station": 2},
    }
    plan = Plan(run_settings(tmp_path, study), PlanRequest(crews={"A": [2], "B": [1]}))
    assert plan.rehoused(["A"]) == [("B", 0), ("C", 0)]
    with pytest.raises(InputError, match="no room"):
        plan.rehoused(["A", "C"])
