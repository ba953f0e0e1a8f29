"""What a study's [space] allows, checked on the fleets themselves, minute by minute."""

from collections import Counter

import numpy as np
import pytest

from simulator import Crew, Fleet, InputError
from simulator.regions.fleet import on_duty_by_minute
from simulator.regions.line_up import line_up
from studies.definition.crews.rosters import counts_of, fleet_at, weekly_cost
from tests.studies.village import AMBULANCE, CAR, SHIFTS, set_up


def drawn(setup, count=60):
    points = setup.space.sample(count, np.random.default_rng(0))
    return [fleet_at(setup.space, point) for point in points]


def hours(crews):
    return on_duty_by_minute(crews).sum() / 60


def test_generated_shifts_keep_every_limit_at_every_minute(tmp_path):
    space = {
        "hours": 500,
        "vehicles": 4,
        "min_per_station": {"Middle": 1},
        "classes": {"ambulance": {}, "car": {"vehicles": 1, "hours": 70}},
        "generated_shifts": {
            "lengths": [8, 12],
            "starts": [0, 8, 16],
            "days": ["mon-fri", "sat-sun"],
        },
    }
    setup = set_up(tmp_path, space)
    assert sum(duty.offered for duty in setup.space.duties) == 2 * 3 * 2 * 2
    fleets = drawn(setup)
    for fleet in fleets:
        line_up(fleet, setup.region)  # It checks the stations' capacity.
        cars = [crew for crew in fleet.crews if crew.vehicle_class == "car"]
        assert hours(fleet.crews) <= 500
        assert hours(cars) <= 70
        assert on_duty_by_minute(fleet.crews).max() <= 4
        assert on_duty_by_minute(cars).max() <= 1
        assert on_duty_by_minute(c for c in fleet.crews if c not in cars).min() >= 1
        assert on_duty_by_minute(c for c in fleet.crews if c.station == "Middle").min() >= 1
    assert max(hours(fleet.crews) for fleet in fleets) > 480
    assert max(fleet.counts.get("West", 0) for fleet in fleets) > 2  # Capacity is not a week's.


def test_the_baseline_s_shifts_keep_their_crews_and_neighbours_stay(tmp_path):
    rows = (
        "West,2,7,19,mon-fri,\nMiddle,1,07:00,19:00,weekdays,\nWest,0,,,,\nMiddle,1,,,,neighbour\n"
    )
    baseline = f"station,vehicles,start,end,days,service\n{rows}Middle,1,19,7,,\n"
    setup = set_up(tmp_path, {"shifts": "baseline"}, baseline=baseline)
    assert setup.space.contains(setup.baseline)[0]
    fleets = [fleet_at(setup.space, point) for point in setup.space.all_points()]
    assert len(fleets) == 2 * 2  # The day's three stand 2 + 1 or 1 + 2, beside the neighbour.
    for fleet in fleets:
        numbers = Counter()
        for crew in fleet.crews:
            numbers[hours([crew]) / crew.vehicles] += crew.vehicles
            assert crew.service == "own" or crew.station == "Middle"
        assert numbers == {60: 3, 84: 1, 168: 1}


def test_a_fleet_is_a_point_and_back(tmp_path):
    night = {**SHIFTS["night"], "cost_factor": 1.5}
    space = {"cost": 50_000, "opening_cost": {"Middle": 700}, "shifts": SHIFTS | {"night": night}}
    setup = set_up(tmp_path, space)
    fleet = Fleet(
        [
            Crew("West", 1, start="20:00", end="08:00", vehicle_class="ambulance"),
            Crew("Middle", 2, start="08:00", end="20:00", vehicle_class="car"),
        ]
    )
    point = counts_of(setup.space, fleet, setup.region)
    assert fleet_at(setup.space, point) == fleet
    assert weekly_cost(setup.space, point) == 1.5 * AMBULANCE + 2 * CAR + 700
    with pytest.raises(InputError, match="09:00-17:00 ambulance, but the study knows only"):
        counts_of(setup.space, Fleet([Crew("West", start="09:00", end="17:00")]), setup.region)


def test_anywhere_begins_with_the_zone_that_nobody_reaches(tmp_path):
    setup = set_up(tmp_path, {"vehicles": 2, "new_stations": {"at_most": 1}})
    assert setup.region.stations[2] in ("new at d", "new at e")
    assert sorted(setup.study.space.new_stations.zones) == ["b", "d", "e"]
    opened = [sum(name.startswith("new") for name in fleet.counts) for fleet in drawn(setup)]
    assert set(opened) == {0, 1}


def with_day(**changes):
    return {"hours": 500, "shifts": SHIFTS | {"day": SHIFTS["day"] | changes}}


@pytest.mark.parametrize(
    ("space", "cause"),
    [
        ({"hours": 100, "shifts": SHIFTS}, r"space.hours\) must be at most 100; .*on Monday 00:00"),
        ({"cost": 2 * AMBULANCE - 1, "shifts": SHIFTS}, r"space.cost\) must be at most 16,799"),
        (with_day(crews=6), r"space.shifts.day.crews\) must be 6"),
        (with_day(crews=3) | {"vehicles": 2}, r"day.crews\) must be 3; .*space.vehicles\)"),
        (with_day(end=19), "no shift covers Monday 19:00"),
        (with_day(days="weekdays"), "no shift covers Saturday 08:00"),
        (with_day(start="25:00"), r"space.shifts.day.start .* not a time of day"),
        (with_day(days="someday"), r"space.shifts.day.days .* not a day"),
        (with_day(start=20, end=8), "day and night have the same hours"),
        (with_day(classes="van"), "unknown class 'van'"),
        (with_day() | {"classes": ["car"], "shifts": {"all": {"start": 0, "end": 0}}}, "ambulance"),
        (with_day() | {"min_per_station": {"West": 3}}, "vehicles at West"),
        (with_day() | {"opening_cost": 5}, "counts towards space.cost"),
        (with_day() | {"hours": 1e9}, "crews is over the limit"),
        (
            with_day() | {"new_stations": {"at_most": 1, "zones": ["z"]}},
            "new_stations: .* zone 'z'",
        ),
        ({"shifts": SHIFTS}, "nothing limits the crews of day ambulance"),
        ({"hours": 500, "shifts": "today"}, 'Give "baseline", or a table'),
        ({}, 'shifts = "baseline"'),
    ],
)
def test_what_cannot_be_is_refused_with_the_rule_that_clashes(tmp_path, space, cause):
    with pytest.raises(InputError, match=cause):
        set_up(tmp_path, space)
