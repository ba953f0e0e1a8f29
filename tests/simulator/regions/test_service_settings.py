"""Classes, hospitals and breaks as a region states them: files, means, and what is refused."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import (
    Crew,
    Fleet,
    InputError,
    InputWarning,
    load_region,
    read_fleet,
    save_region,
    write_fleet,
)
from simulator.regions.line_up import line_up
from simulator.regions.settings.durations import Duration
from simulator.what_ifs.what_if import WhatIf
from tests.simulator.small_regions import URGENT, road


@pytest.fixture
def service():
    return load_region("demo-service")


def test_a_service_and_its_fleet_come_back_from_their_files(service, tmp_path):
    added = WhatIf(add_hospital={"St. Anne": "Z001"})
    service = added.region(service, {"hospitals.St. Anne.bays": 2})
    save_region(service, tmp_path)
    write_fleet(tmp_path / "fleet.csv", service.fleet)
    copy = load_region(tmp_path)
    for table in ("vehicle_classes", "call_types", "hospitals", "breaks", "operations"):
        assert getattr(copy.settings, table) == getattr(service.settings, table)
    np.testing.assert_array_equal(copy.hospital_shares, service.hospital_shares)
    assert read_fleet(tmp_path / "fleet.csv", copy) == service.fleet


def test_a_fleets_classes_are_read_or_their_neglect_is_said(service, tmp_path):
    file = tmp_path / "fleet.csv"
    file.write_text("station;vehicles;Class\nS01;1;CAR\nS01;2;\n")
    assert [service.class_of(c).name for c in read_fleet(file, service).crews] == [
        "car",
        "advanced",
    ]
    with pytest.warns(InputWarning, match="the column 'class' is not used"):
        file.write_text("station,vehicles,class\nS0,1,car\n")
        assert read_fleet(file, road([0])).is_plain
    with pytest.warns(InputWarning, match="the column 'type' is not used"):
        file.write_text("station,vehicles,type\nS01,1,car\n")
        read_fleet(file, service)
    with pytest.raises(InputError, match=r"row 2, column 'class'.*Did you mean 'basic'"):
        file.write_text("station,vehicles,class\nS01,1,basik\n")
        read_fleet(file, service)


def two_hospitals(**settings):
    """One call an hour at 10, with a station there, and hospitals 4 and 20 minutes away."""
    kind = {**URGENT, "transport_probability": 1, "handover": 6}
    region = road([10], demand_at={10: 1}, hospitals=[14, 30], call_types=[kind], **settings)
    return replace(region, hospital_shares=np.tile([3.0, 1.0], (41, 1)))


@pytest.mark.parametrize(
    ("settings", "minutes"),
    [
        ({}, 30 + 0.75 * 4 + 0.25 * 20 + 6),
        ({"operations.hospital_choice": "nearest"}, 30 + 4 + 6),
        ({"hospitals.H0.closed": True}, 30 + 20 + 6),
        ({"hospitals.H1.takes": []}, 30 + 4 + 6),
        ({"hospitals.H1.handover": 10, "hospitals.H1.extra_handover": 8}, 44 + 0.25 * 12),
        ({"call_types.0.vehicles": 1.5}, 44 + 15),
        ({"call_types.0.cancel_probability": 0.25}, 33),
    ],
)
def test_the_load_follows_the_hospitals_and_the_calls(settings, minutes):
    assert two_hospitals().with_settings(settings).mean_busy_minutes() == pytest.approx(minutes)


def test_a_new_hospital_takes_the_share_of_the_nearest_where_it_is_nearer():
    chances = WhatIf(add_hospital={"New": "9"}).region(two_hospitals()).destinations(0, 0)
    assert chances[10] == pytest.approx([0.75 / 4, 0.25 / 4, 0.75])
    assert chances[13] == pytest.approx([0.75, 0.25, 0])


@pytest.mark.parametrize(
    "given",
    [
        {"distribution": "gamma", "mean": 30, "sd": 20, "max": 60},
        {"distribution": "lognormal", "median": 20, "sigma": 0.6, "shift": 3},
        {"distribution": "weibull", "shape": 1.5, "scale": 20, "min": 10},
        {"distribution": "normal", "mean": 10, "sd": 10},
        {"distribution": "empirical", "values": [1, 5, 9, 30], "min": 5},
    ],
)
def test_a_durations_quantiles_have_its_mean(given):
    duration = Duration(**given)
    assert duration.quantiles(4096).mean() == pytest.approx(duration.expected(), rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"call_types.urgent.classes": ["basik"]}, "urgent.classes: there is no vehicle class"),
        ({"call_types.routine.classes": ["car"]}, "routine needs an ambulance"),
        ({"call_types.urgent.first_responders": ["basic"]}, "'basic', which transports"),
        ({"call_types.urgent.classes": ["basic", "car"]}, "all its classes must transport"),
        ({"hospitals.Genral.bays": 2}, "hospitals.Genral is unknown. Did you mean 'General'"),
        ({"hospitals.General.takes": ["burns"]}, "General.takes: there is no call type 'burns'"),
        ({"hospitals.General.bays": 0}, "hospitals.General.bays = 0 is not allowed"),
        (
            {"hospitals.General.closed": True, "hospitals.Eastfield.takes": ["cardiac"]},
            "'trauma' can never be served: every hospital",
        ),
        ({"breaks.window": [200, 100]}, r"window = \[200, 100\] is empty"),
        ({"breaks.every": 200}, "leave no time before the next"),
        ({"operations.priority_list": ["S99"]}, "priority_list: station 'S99' is unknown"),
    ],
)
def test_settings_that_cannot_work_are_refused_by_name(service, settings, message):
    with pytest.raises(InputError, match=message):
        service.with_settings(settings)


@pytest.mark.parametrize(
    ("settings", "crews", "message"),
    [
        ({}, {"car": 3}, "'cardiac' can never be served: it needs 2 .* has 0"),
        ({}, {"basic": 1, "car": 3}, "'cardiac' can never be served: it needs 2 .* has 1"),
        ({}, {"lorry": 3}, "unknown vehicle class 'lorry'"),
        (
            {"call_types.routine.classes": ["car", "basic"]},
            {"advanced": 2, "car": 1},
            "'routine' can never be served: it needs 1 of the class 'basic'",
        ),
        ({"operations.reserved": 1}, {"basic": 3}, "'cardiac' .* the reservation leaves it 1"),
        (
            {"operations.reserved": 2, "operations.reservation": "last-free"},
            {"basic": 2, "car": 2},
            "'routine' can never be served: .*operations.reserved = 2",
        ),
        (
            {"operations.urgent_only_last": 120},
            {"basic": 2},
            "'routine' can never be served: under operations.urgent_only_last = 120",
        ),
    ],
)
def test_a_fleet_that_can_never_serve_a_type_is_refused_by_name(service, settings, crews, message):
    fleet = Fleet(Crew("S01", n, start="8", end="10", vehicle_class=c) for c, n in crews.items())
    with pytest.raises(InputError, match=message):
        line_up(fleet, service.with_settings(settings))
