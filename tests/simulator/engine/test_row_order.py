"""The order of rows decides nothing, and a reservation holds at every hour."""

from dataclasses import replace

import numpy as np
import pytest

from planning.erlang.regions import region_bases
from planning.queueing.model import QueueingModel
from simulator import Crew, Fleet, InputWarning, simulate
from simulator.engine.service import roster
from simulator.measures.metrics import check_metric
from simulator.regions.line_up import line_up
from simulator.regions.operating.reservation import dedicated_minutes
from tests.simulator.engine.test_service import replay
from tests.simulator.small_regions import ROUTINE, URGENT, play, road

pytestmark = pytest.mark.filterwarnings("ignore:The fleet is too small")

DAY, NIGHT = {"start": "07:00", "end": "19:00"}, {"start": "19:00", "end": "07:00"}
PEAK = {"start": "09:00", "end": "21:00", "days": "Mon-Fri"}
CREWS = [
    *(Crew(name, count, **DAY) for name, count in {"S0": 1, "S1": 2, "S2": 2}.items()),
    *(Crew(name, count, **NIGHT) for name, count in {"S0": 1, "S1": 2, "S2": 1}.items()),
    Crew("S2", **PEAK),
    Crew("S1", service="neighbour"),
]


def town(**settings):
    """Zones 5 and 15 are equally far from two stations."""
    demand = {"calls_per_hour": 4}
    return road([0, 10, 20], length=21, call_types=[URGENT, ROUTINE], demand=demand, **settings)


def responses(region, crews, **options):
    result = simulate(region, Fleet(crews), days=7, replications=2, keep_calls=True, **options)
    return result.call_log["response"].tolist()


@pytest.mark.parametrize("operations", [{}, {"reserved": 2}, {"dispatch": "survival"}], ids=str)
def test_changes_that_change_no_crew_change_no_response(operations):
    region = town(breaks={"length": 30}, operations=operations)
    before = responses(region, CREWS)
    assert responses(region, CREWS[::-1]) == before
    assert responses(region, CREWS, what_if={"move_vehicle.S1": "S1"}) == before
    rebuilt = {"close_station": "S1", "add_station.New": "10"}
    assert responses(region, CREWS, what_if=rebuilt) == before


def breaks_due(region, crews, key):
    vehicles = line_up(Fleet(crews), region)
    events = roster.time_breaks(roster.build_roster(vehicles, region), key)
    due = events[events["kind"] == roster.BREAK_DUE]
    return {(vehicles[number], minute) for number, minute in due[["vehicle", "minute"]].tolist()}


@pytest.mark.parametrize("added", [Crew("S0", **DAY), Crew("S0"), Crew("S1", **PEAK)])
def test_one_more_crew_leaves_the_others_breaks_as_they_were(added):
    region = town(breaks={"length": 30})
    assert breaks_due(region, CREWS, 2**62 // 3) < breaks_due(region, [added, *CREWS], 2**62 // 3)


@pytest.mark.parametrize(("shift", "first", "span"), [(DAY, 600, 90), ({}, 0, 720)])
def test_over_replications_a_break_falls_due_evenly(shift, first, span):
    region, keys = town(breaks={"length": 30}), np.random.default_rng(0).integers(2**63, size=1000)
    due = [min(m for _, m in breaks_due(region, [Crew("S1", **shift)], key)) for key in keys]
    quartiles = np.quantile((np.array(due) - first) / span, [0, 0.25, 0.5, 0.75, 1])
    assert quartiles == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=0.06)


def backwards(region):
    turned = ("stations", "station_zone", "capacity", "hospitals", "hospital_zone")
    return replace(region, **{name: getattr(region, name)[::-1] for name in turned})


@pytest.mark.parametrize(
    "settings",
    [
        {"operations.reserved": 1},
        {"operations.redeployment": "priority-list", "call_types.0.target": 15},
        {"call_types.0.transport_probability": 1, "hospitals.H0.extra_handover": 30},
    ],
    ids=["equally full stations", "equally good posts", "equally near hospitals"],
)
def test_the_order_of_stations_and_hospitals_settles_no_choice(settings):
    """No zone is equally far from both stations."""
    region = road([0, 5], length=6, hospitals=[3, 3], call_types=[URGENT, ROUTINE])
    region, crews = region.with_settings(settings), [Crew("S0"), Crew("S1")]
    assert responses(backwards(region), crews) == responses(region, crews)


def test_the_order_of_call_types_does_not_decide_what_a_post_covers():
    kinds = [URGENT, URGENT | {"name": "slow", "handling": 6}]
    for order in (kinds, kinds[::-1]):
        operations = {"redeployment": "dmexclp"}
        region = road([0, 12], demand_at={1: 1, 17: 3}, call_types=order, operations=operations)
        # After its handling, the slow type leaves 2 minutes to drive.
        assert replay(region, {"S1": 1}, [(0, 17)]).vehicles["post"].tolist() == [0]


def test_so_many_vehicles_are_reserved_at_every_minute():
    region = town(operations={"reserved": 2})
    vehicles = line_up(Fleet(CREWS), region)
    dedicated = dedicated_minutes(vehicles, region)
    assert set(sum(vehicles[n].on_duty() & when for n, when in dedicated.items())) == {2}
    assert {vehicles[number].service for number in dedicated} == {"own"}


def test_each_shift_keeps_its_own_vehicle_for_urgent_calls():
    region = road([0], call_types=[URGENT, ROUTINE], operations={"reserved": 1})
    fleet = Fleet([Crew("S0", 2, **DAY), Crew("S0", 2, **NIGHT)])
    for start in (100, 600):
        calls = [(start + n, 0, kind) for n, kind in enumerate(["routine", "urgent"] * 2)]
        assert (play(region, fleet, calls).call_log["dispatched"] - start).tolist() == [
            0,
            1,
            30,
            31,
        ]


def test_the_setting_is_the_same_as_marking_a_crew_on_each_shift():
    crews = [Crew("S0", **DAY), Crew("S0", **NIGHT), Crew("S1", **DAY), Crew("S1", **NIGHT)]
    more = [replace(crew, vehicles=2) for crew in crews[2:]]
    marked = [*crews, *crews[2:], *(replace(crew, reserved=True) for crew in crews[2:])]
    region = town(operations={"reserved": 1})
    assert responses(region, [*crews, *more]) == responses(town(), marked)
    assert responses(region, marked) == responses(town(), marked)
    periods = [{"name": "day", "hours": [7, 19]}, {"name": "night"}]
    bases = region_bases(town(operations={"reserved": 1}, periods=periods), Fleet([*crews, *more]))
    assert bases.reserved.tolist() == [[0, 1], [0, 1]]


def test_the_queueing_features_reserve_as_the_simulator_does():
    def approximations(region, duties, counts):
        conditions = {name: np.array([value]) for name, value in region.settings.uncertainty}
        model = QueueingModel(region, duties, np.zeros(1))
        return model(np.array([counts], float), conditions, check_metric("late_fraction", region))

    duties, untied = [Crew("", **NIGHT), Crew("", **DAY)], {"demand_at": {3: 1, 12: 2, 17: 1}}
    marked = [*duties, *(replace(duty, reserved=True) for duty in duties)]
    expected = approximations(town(**untied), marked, [[0, 1, 1, 0], [1, 1, 1, 1], [1, 1, 0, 1]])
    region, counts = town(operations={"reserved": 2}, **untied), np.array([[1, 1], [2, 2], [1, 2]])
    assert approximations(region, duties, counts) == pytest.approx(expected, rel=1e-4)
    turned = approximations(backwards(region), duties[::-1], counts[::-1, ::-1])
    assert turned == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("reserved", "crews", "message"),
    [
        (2, [Crew("S0", 4, **DAY), Crew("S0", 2, **NIGHT)], "Monday 00:00, 2 of the 2 vehicles"),
        (0, [Crew("S0", 3), Crew("S0", reserved=True, **NIGHT)], "Monday 07:00, 0 of the 3"),
    ],
)
def test_hours_at_which_a_reservation_cannot_work_are_named(reserved, crews, message):
    with pytest.warns(InputWarning, match=message):
        responses(town(operations={"reserved": reserved}), crews)


def test_with_nobody_to_reserve_any_vehicle_takes_an_urgent_call():
    region = road([0], call_types=[URGENT, ROUTINE], operations={"reserved": 1})
    fleet = Fleet([Crew("S0", 2, **DAY), Crew("S0", service="neighbour", **NIGHT)])
    assert replay(region, fleet, [(100, 0)]).outcomes["dispatched"].tolist() == [100]
