"""The loss model against exact arithmetic, brute force and the simulator."""

import re
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from planning import Bases, allocate, erlang_b, erlang_loss, region_bases, vehicles_needed
from simulator import Crew, Fleet, InputError, simulate
from tests.planning.regions import one_station, random_region


def exact_loss(vehicles, reserved, urgent, other):
    """The birth-death chain in fractions: the loss of urgent calls and of the others."""
    states = [Fraction(1)]
    for busy in range(vehicles):
        states.append(states[-1] * (urgent + other * (busy < vehicles - reserved)) / (busy + 1))
    total = sum(states)
    return float(states[-1] / total), float(sum(states[vehicles - reserved :]) / total)


def losses(bases):
    return erlang_loss(bases)[["urgent_loss", "other_loss"]].to_numpy()[0]


def one_base(urgent, other, **figures):
    rate = urgent + other
    return Bases(
        ["A"], calls_per_hour=rate, service_minutes=60, urgent_share=urgent / rate, **figures
    )


def test_the_example_of_the_thesis():
    assert erlang_b(2, [2, 1.5]) == pytest.approx([0.4, 9 / 29])
    bases = Bases(["A", "B"], calls_per_hour=[2, 1.5], service_minutes=60)
    assert vehicles_needed(bases, 0.05)["needed"].tolist() == [5, 4]


def test_the_city_of_groningen_loses_far_less_than_the_thesis_reports():
    city = Bases(["Groningen"], calls_per_hour=43.7 / 24, service_minutes=70, vehicles=9)
    row = erlang_loss(city).iloc[0]
    assert (row["load"], row["loss"]) == pytest.approx((2.12, 0.00029), rel=0.01)


@pytest.mark.parametrize("load", [500, 950, 1000, 5000])
def test_a_thousand_vehicles_lose_no_accuracy(load):
    expected = exact_loss(1000, 0, load, 0)[0]
    assert erlang_b(1000, load) == pytest.approx(expected, rel=1e-12, abs=0)
    bases = one_base(load / 5, load * 4 / 5, vehicles=1000, reserved=30, reservation="last-free")
    expected = exact_loss(1000, 30, load // 5, load * 4 // 5)
    assert losses(bases) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("reservation", "reserved"), [("dedicated", 0), ("dedicated", 2), ("last-free", 2)]
)
def test_agrees_with_the_simulator_in_loss_mode(reservation, reserved):
    region = one_station(4, 0.3, reservation=reservation, reserved=reserved)
    fleet = {"S0": 6}
    simulated = simulate(region, fleet, days=300, replications=10).metrics
    for name, loss in zip(("A0", "A1"), losses(region_bases(region, fleet)), strict=True):
        found = simulated[f"lost_fraction.{name}"]
        assert found.mean == pytest.approx(loss, abs=found.high - found.low)
        assert found.mean == pytest.approx(loss, abs=0.005)


def test_a_regions_load_is_the_simulators_when_nobody_is_ever_short():
    hospital = {"hospitals": ("H",), "hospital_zone": np.array([7]), "capacity": np.full(6, 50)}
    transport = {"call_types.other.transport_probability": 0.6, "call_types.other.handover": 20}
    region = random_region(2, **hospital).with_settings(transport)
    load = vehicles_needed(region_bases(region), 0.1).groupby("period")["load"].sum()
    assert load.to_numpy() == pytest.approx(region.load())


def test_without_dispatch_on_the_road_the_drive_home_is_service_time():
    region = random_region(2, stations=1)
    slow = region.with_settings(
        {"operations.dispatch_en_route": False, "operations.return_speed": 0.5}
    )
    added = vehicles_needed(region_bases(slow), 0.1)["load"] - region.load()
    drive_home = (region.demand.sum(axis=1) * region.matrices[:, :, 0]).sum(axis=1)
    assert added.to_numpy() == pytest.approx(2 * drive_home / 60)


def test_rosters_count_by_period_and_must_follow_the_periods():
    region = random_region(0)
    crews = [Crew("S0"), Crew("S0", start="06:00", end="22:00")]
    assert erlang_loss(region_bases(region, Fleet(crews)))["vehicles"].tolist() == [2, 1]
    with pytest.raises(InputError, match="between 0 and 1 vehicles on duty in period 'day'"):
        region_bases(region, Fleet([Crew("S0", start="08:00", end="16:00")]))


@pytest.mark.parametrize(
    ("reservation", "reserved"), [("dedicated", 0), ("dedicated", 2), ("last-free", 1)]
)
def test_the_allocation_equals_brute_force(reservation, reserved):
    rng = np.random.default_rng(reserved)
    bases = Bases(
        "ABC",
        periods=("day", "night"),
        period_hours=(16, 8),
        calls_per_hour=rng.uniform(0.2, 3, (2, 3)),
        service_minutes=rng.uniform(40, 90, 3),
        urgent_share=0.1,
        reserved=reserved,
        reservation=reservation,
        capacity=(6, 3, 6),
    )

    def lost(allocated):
        return erlang_loss(allocated)["lost_per_day"].sum()

    for total in (4, 9):
        rivals = [c for c in product(range(7), range(4), range(7)) if sum(c) == total]
        best = allocate(bases, total)
        assert tuple(best.vehicles[0]) in rivals
        assert lost(best) == pytest.approx(min(lost(bases.replace(vehicles=c)) for c in rivals))


@pytest.mark.parametrize("reservation", ["dedicated", "last-free"])
def test_the_reserve_chosen_meets_both_targets_with_the_fewest_vehicles(reservation):
    bases = one_base(1, 4, reservation=reservation)
    row = vehicles_needed(bases, 0.2, urgent_target=0.002).iloc[0]
    first = next(
        (vehicles, reserved)
        for vehicles in range(1, 20)
        for reserved in range(reservation == "dedicated", vehicles)
        if (losses(bases.replace(vehicles=vehicles, reserved=reserved)) <= (0.002, 0.2)).all()
    )
    assert (row["needed"], row["to_reserve"]) == first


def test_a_table_of_bases_by_period(ambulab, tmp_path):
    table = tmp_path / "bases.csv"
    table.write_text(
        "Base;Period;Hours;Calls per hour;Vehicles\n0421;day;16;2;2\nB;night;8;0;2\n"
        "B;day;16;1,5;2\n0421;night;8;1;1\n"
    )
    found = ambulab("erlang", table, "--service-minutes", 60, "--json").json
    assert [row["loss"] for row in found["bases"]] == pytest.approx([0.4, 0.5, 9 / 29, 0])
    assert [row["needed"] for row in found["bases"]] == [5, 4, 4, 0]
    assert found["lost_fraction"] == pytest.approx((32 * 0.4 + 8 * 0.5 + 24 * 9 / 29) / 64)
    out = tmp_path / "fleet.csv"
    shown = ambulab("erlang", table, "--service-minutes", 60, "--vehicles", 9, "--out", out).out
    assert out.read_text().split() == ["station,vehicles", "0421,5", "B,4"]
    assert "takes 9 vehicles" in shown


def test_many_bases_are_summed_up(ambulab, tmp_path):
    rates = [("night", 0.5), ("day", 1)]
    rows = [f"B{n}x,{when},{n * rate},60,20" for n in range(1, 41) for when, rate in rates]
    table = tmp_path / "bases.csv"
    table.write_text("\n".join(["base,period,calls_per_hour,service_minutes,vehicles", *rows]))
    brief = ambulab("erlang", table).out
    assert re.findall(r"B(\d+)x +(\w+)", brief) == [(str(n), "day") for n in range(40, 30, -1)]
    assert "than they need: 25." in brief  # 20 vehicles lose 5% at a load of 15.25.
    assert len(re.findall(r"B\d+x", ambulab("erlang", table, "--all").out)) == 80
    assert len(ambulab("erlang", table, "--json").json["bases"]) == 80


def test_one_base_needs_no_file(ambulab):
    flags = ("--calls-per-hour", 2, "--service-minutes", 60, "--vehicles", 2, "--json")
    assert ambulab("erlang", *flags).json["lost_fraction"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ("vehicles\nA,1,60,2.5", "", "row 2, column 'vehicles': '2.5' is not a whole number"),
        ("vehicles,reserved\nA,1,60,2,3", "", "is more than vehicles"),
        ("vehicle\nA,1,60,2", "", "Did you mean 'vehicles'?"),
        ("vehicles\nA,1,60,2\nA,1,60,2", "", "row 3, column 'base': 'A' is listed twice"),
        ("vehicles\nA,1,60,2\nTotal,1,60,2", "", "looks like a row of totals"),
        ("period\nA,1,60,day\nB,1,60,night", "", "base 'B' has no row for period 'day'"),
        ("capacity\nA,1,60,2", "--vehicles 3", "hold 2 vehicles in all"),
        ("capacity\nA,1,60,2", "--target 5", "target = 5 is not allowed"),
        ("capacity\nA,1,60,2", "--reservation lastfree", "Did you mean 'last-free'?"),
    ],
)
def test_bad_input_names_its_cause(ambulab, tmp_path, rows, flags, message):
    table = tmp_path / "bases.csv"
    table.write_text(f"base,calls_per_hour,service_minutes,{rows}\n")
    outcome = ambulab("erlang", table, *flags.split())
    assert outcome.code == 2
    assert message in outcome.err
