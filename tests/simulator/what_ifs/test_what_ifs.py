"""What-ifs: what each changes, what stays paired, and what is refused."""

import pickle

import numpy as np
import pytest
from scipy import stats

from simulator import Crew, Fleet, InputError, InputWarning, Simulation, load_region, simulate
from simulator.what_ifs.what_if import read_what_if
from tests.simulator.small_regions import URGENT, road

SERVICE = load_region("demo-service")
CARRIED = URGENT | {"on_scene": 10, "transport_probability": 1, "handover": 20}
SETTLED = {"dispatch_en_route": False}
TOWN = road(
    [0, 8, 30], hospitals=[5, 20], demand_at={2: 1}, call_types=[CARRIED], operations=SETTLED
)
CALL = ["replication", "time", "zone", "type", "cancelled"]


def log_of(what_if, region=SERVICE, fleet=SERVICE.fleet, **options):
    run = {"days": 7, "replications": 2, **options}
    return simulate(region, fleet, what_if=what_if, keep_calls=True, **run).call_log


@pytest.mark.parametrize(
    ("what_if", "response", "job"),
    [
        ({}, 2, 2 + 10 + 3 + 20),
        ({"extra_handover.H0": 15}, 2, 2 + 10 + 3 + 35),
        ({"extra_handover": 15, "extra_handover.H0": 1}, 2, 2 + 10 + 3 + 36),
        ({"extra_handover": 15, "close_hospital": "H0"}, 2, 2 + 10 + 18 + 35),
        ({"extra_handover": {"H1": 15}}, 2, 2 + 10 + 3 + 20),
        ({"close_hospital": "H0"}, 2, 2 + 10 + 18 + 20),
        ({"add_hospital.St. Mary": 3, "extra_handover.St. Mary": 1}, 2, 2 + 10 + 1 + 21),
        ({"close_station": "S0"}, 6, 6 + 10 + 3 + 20),
        ({"close_station": ["S0", "S1"]}, 28, 28 + 10 + 3 + 20),
        ({"close_station": "S0", "add_station.New": "12"}, 10, 10 + 10 + 3 + 20),
    ],
)
def test_a_what_if_changes_the_times_as_worked_out_by_hand(what_if, response, job):
    log = log_of(what_if, TOWN, {"S0": 12})
    np.testing.assert_allclose(log["response"], response)
    np.testing.assert_allclose(log["finished"] - log["dispatched"], job)
    assert log["time"].equals(log_of({}, TOWN, {"S0": 12})["time"])


def test_vehicles_are_added_moved_and_rehoused_where_there_is_room():
    classes = [{"name": "ambulance"}, {"name": "car", "transports": False}]
    region = road([0, 8, 30], capacity=[5, 2, 9], vehicle_classes=classes)
    nights = {"start": "20", "end": "8"}
    what_if = read_what_if(
        {"close_station": "S0", "add_vehicle.car": "S2", "move_vehicle.S2": "S1"}
    )
    fleet = what_if.fleet(Fleet([Crew("S0", 2, **nights), Crew("S2")]), what_if.region(region))
    assert set(fleet.crews) == {
        Crew("S1"),
        Crew("S1", **nights),
        Crew("S2", **nights),
        Crew("S2", vehicle_class="car"),
    }
    with pytest.warns(InputWarning, match="'New' has no vehicle"):
        log_of({"add_station.New": "3"}, TOWN, {"S0": 9})


def test_a_region_without_cars_gets_some_that_go_first_to_urgent_calls_alone():
    types = [CARRIED | {"share": 0.5}, CARRIED | {"name": "other", "priority": 2, "share": 0.5}]
    classes = [{"name": "own"}, {"name": "private"}]
    region = road(
        [0, 8, 30],
        hospitals=[5],
        demand_at={2: 1},
        call_types=types,
        vehicle_classes=classes,
        operations=SETTLED,
    )
    fleet = Fleet([Crew("S2", 9, vehicle_class="own"), Crew("S1", 12, vehicle_class="private")])
    log = log_of({"add_car": ["S0"] * 9}, region, fleet)
    np.testing.assert_allclose(log["response"], np.where(log["type"] == "other", 6, 2))
    np.testing.assert_allclose(log["ambulance_response"], 6)
    assert log_of({"add_car": "S05"}).equals(log_of({"add_vehicle.car": "S05"}))


def test_growth_without_a_name_is_that_of_every_type():
    each = log_of({f"type_demand.{name}": 1.2 for name in SERVICE.type_names})
    assert log_of({"type_demand": 1.2}).equals(each) and len(each) > 1.1 * len(log_of({}))


def test_growth_adds_to_the_usual_calls_and_decline_drops_some():
    run = {"days": 28, "replications": 4}
    usual = log_of({}, **run)
    changed = log_of({"district_demand.North": 1.5, "type_demand.routine": 0.5}, **run)
    north = np.take(SERVICE.zones, np.flatnonzero(SERVICE.zone_district == 1))
    for in_north, routine, factor in [(0, 0, 1), (1, 0, 1.5), (0, 1, 0.5), (1, 1, 0.75)]:
        before, after = (
            log[(log["zone"].isin(north) == in_north) & ((log["type"] == "routine") == routine)]
            for log in (usual, changed)
        )
        assert len(before[CALL].merge(after[CALL])) == min(len(before), len(after))
        assert len(after) / len(before) == pytest.approx(factor, rel=0.05)


def test_added_calls_leave_a_poisson_process_and_the_usual_calls_their_own_luck():
    spread = {"distribution": "exponential", "mean": 10}
    region = road(
        [0],
        call_types=[URGENT | {"on_scene": spread}],
        operations=SETTLED,
        uncertainty={"travel_noise": 0.5},
    )
    usual, grown = (
        log_of({"type_demand.urgent": factor}, region, {"S0": 30}, days=70, replications=1)
        for factor in (1, 3)
    )
    assert stats.kstest(np.diff(grown["time"]), "expon", args=(0, 20)).pvalue > 0.01
    both = usual.merge(grown, on="time")
    assert len(both) == len(usual)
    np.testing.assert_allclose(both["finished_x"], both["finished_y"])


def test_a_what_if_that_takes_a_number_may_vary_by_replication():
    what_if = {"extra_handover.General": 10.0, "district_demand.West": 1.4}
    names = ["mean_response", "hospital_hours_per_week"]
    simulation = Simulation(SERVICE, days=7)
    plain = simulation.replicate(SERVICE.fleet, 0, 0, names)
    varied = simulation.replicate(SERVICE.fleet, 0, 0, names, what_if)
    held = simulate(SERVICE, SERVICE.fleet, days=7, replications=1, what_if=what_if).metrics
    assert varied == pytest.approx({name: held[name].mean for name in names})
    assert varied[names[1]] > plain[names[1]]
    assert simulation.replicate(SERVICE.fleet, 0, 0, names) == plain
    copy = pickle.loads(pickle.dumps(simulation))
    assert copy.replicate(SERVICE.fleet, 0, 0, names, what_if) == varied


@pytest.mark.parametrize(
    ("what_if", "message"),
    [
        ({"close_hospitl": "General"}, "Did you mean 'close_hospital'"),
        ({"close_hospital": "Genral"}, "no hospital 'Genral'. Did you mean 'General'"),
        ({"close_hospital.General": True}, "Write close_hospital=General"),
        ({"close_hospital": ["General", "Eastfield"]}, "cardiac"),
        ({"add_station": "Z001"}, "Write add_station.NAME=ZONE"),
        ({"add_car": "S99"}, "add_car: there is no station 'S99'"),
        ({"extra_handover.General": -1}, "extra_handover.General = -1 is not allowed"),
        ({"add_station.S01": "Z001"}, "'S01' already"),
        ({"add_station.New": "nowhere"}, "no zone 'nowhere'"),
        ({"close_station": list(SERVICE.stations)}, "no station has room"),
        ({"close_station": "S01", "add_vehicle": "S01"}, "'S01', which is closed"),
        ({"add_vehicle.bike": "S01"}, "no vehicle class 'bike'"),
        ({"district_demand.Nort": 1.2}, "Did you mean 'North'"),
        ({"type_demand.urgent": "20%"}, "type_demand.urgent = '20%' is not allowed"),
    ],
)
def test_a_wrong_what_if_is_refused_by_name(what_if, message):
    with pytest.raises(InputError, match=message):
        log_of(what_if)


def test_a_replay_takes_no_change_of_demand():
    city = load_region("demo-city")
    with pytest.raises(InputError, match="no sense with a replay"):
        simulate(city, city.fleet, replay=True, what_if={"type_demand.urgent": 2})
