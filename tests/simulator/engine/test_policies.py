"""Small scenarios on a straight road, each worked out by hand. Zones are a minute apart."""

import pytest

from simulator import Crew, Fleet, InputError, InputWarning, dispatch_policy, simulate
from tests.simulator.small_regions import ROUTINE, URGENT, make_region, play, road

BOTH = [URGENT, ROUTINE]
ONE_EACH = {"S0": 1, "S1": 1}


def under(region, **operations):
    return region.with_settings({f"operations.{key}": value for key, value in operations.items()})


def served(region, fleet, calls, **known):
    """Each call's station and response."""
    log = play(region, fleet, calls, **known).call_log
    return list(zip(log["station"], log["response"], strict=True))


def total(result, metric):
    """A replay is measured from its first call to its last finish."""
    days = (result.call_log["finished"].max() - result.call_log["time"].min()) / 1440
    return pytest.approx(result.metrics[f"{metric}_per_day"].mean * days)


def test_a_tie_goes_to_the_station_listed_first():
    assert served(road([20, 0]), {"S1": 1, "S0": 1}, [(0, 10)]) == [("S0", 10)]


def test_a_vehicle_is_taken_from_where_it_is_on_the_way_home():
    # Free at minute 50 in zone 20; at half speed it has reached zone 15 by minute 60.
    region, calls = road([0], operations={"return_speed": 0.5}), [(0, 20), (60, 18)]
    assert served(region, {"S0": 1}, calls)[1] == ("S0", 3)
    assert served(under(region, dispatch_en_route=False), {"S0": 1}, calls)[1] == ("S0", 30 + 18)


def test_waiting_calls_go_by_priority_then_age_and_a_free_vehicle_comes_before_a_new_call():
    calls = [(0, 0), (1, 0, "routine"), (2, 0), (3, 0), (120, 0)]
    log = play(road([0], call_types=BOTH), {"S0": 1}, calls).call_log
    assert log["dispatched"].tolist() == [0, 90, 30, 60, 120]


def test_response_counts_handling_turnout_and_the_speed_of_the_type():
    kinds = [URGENT | {"handling": 2, "turnout": 1, "speed": 0.8}]
    assert served(road([0], call_types=kinds), {"S0": 1}, [(0, 4)]) == [("S0", 2 + 1 + 5)]


def test_a_response_of_exactly_the_target_is_on_time():
    calls = [(1000.1 * n, 8) for n in range(200)]
    assert play(road([0]), {"S0": 1}, calls).metrics["late_fraction"].mean == 0


def test_closest_static_ignores_the_rush_hour():
    rush, usual = [[0, 9, 20], [9, 0, 8], [20, 8, 0]], [[0, 9, 5], [9, 0, 8], [5, 8, 0]]
    periods = [{"name": "rush", "hours": [0, 1]}, {"name": "rest"}]
    region = make_region([(0, 0), (1, 0), (0, 1)], [rush, usual], [0, 1], periods=periods)
    assert served(region, ONE_EACH, [(5, 2)]) == [("S1", 8)]
    assert served(under(region, dispatch="closest-static"), ONE_EACH, [(5, 2)]) == [("S0", 20)]


def test_random_spreads_only_lesser_calls_and_only_within_the_limit():
    region = road([10, 20, 40], call_types=BOTH, operations={"dispatch": "random"})
    calls = [(200 * n, 12, "routine" if n % 2 else "urgent") for n in range(800)]
    log = play(region, {"S0": 1, "S1": 1, "S2": 1}, calls).call_log
    assert set(log["station"][::2]) == {"S0"}
    shares = log["station"][1::2].value_counts(normalize=True).to_dict()
    assert shares == pytest.approx({"S0": 0.5, "S1": 0.5}, abs=0.08)


def test_survival_spares_the_vehicle_that_guards_the_demand():
    # All demand is beside S0, where survival is 0.5; from S1, 20 minutes off, it is 0.018.
    region = road([0, 20], call_types=BOTH, demand_at={0: 1})
    sparing, call = under(region, dispatch="survival"), [(0, 4, "routine")]
    assert served(region, ONE_EACH, call) == [("S0", 4)]
    assert served(sparing, ONE_EACH, call) == [("S1", 16)]
    assert served(under(sparing, max_response=15), ONE_EACH, call) == [("S0", 4)]
    assert served(sparing, ONE_EACH, [(0, 4, "urgent")]) == [("S0", 4)]


@pytest.mark.parametrize(("calls_per_hour", "sent"), [(1.9, ("S1", 4)), (2.1, ("S0", 16))])
def test_only_the_ratio_formula_writes_off_a_station_whose_load_fills_its_vehicles(
    calls_per_hour, sent
):
    # Calls take half an hour, so S0's q is capped at 1 from 2 an hour, with or without its vehicle.
    demand = {"calls_per_hour": calls_per_hour}
    region = road([0, 20], call_types=BOTH, demand_at={0: 1}, demand=demand)
    region, call = under(region, dispatch="survival"), [(0, 16, "routine")]
    assert served(under(region, survival_busy="ratio"), ONE_EACH, call) == [sent]
    assert served(region, ONE_EACH, call) == [("S1", 4)]


@pytest.mark.parametrize(
    ("crew", "nearest_zone_it_loses"),
    [
        (Crew("S0", service="neighbour"), 8),  # 8 + 6 > 12
        (Crew("S0", service="other"), 6),  # 6 + 10 > 14
        (Crew("S0", start="20:00", end="00:40"), 9),  # 9 + 4 > 11
    ],
)
def test_penalty_passes_over_other_services_and_ending_shifts(crew, nearest_zone_it_loses):
    region, fleet = road([0, 20]), Fleet([crew, Crew("S1")])
    penalised, zone = under(region, dispatch="penalty"), nearest_zone_it_loses
    assert served(region, fleet, [(0, zone)]) == [("S0", zone)]
    assert served(penalised, fleet, [(0, zone)]) == [("S1", 20 - zone)]
    assert served(penalised, fleet, [(0, zone - 1)]) == [("S0", zone - 1)]


@pytest.mark.parametrize(("time", "leaves"), [(35, 42), (58, 60)])
def test_penalty_cuts_a_handover_short(time, leaves):
    # S0 hands over from minute 30 to 60, 2 minutes from the next call. S1 is 18 away.
    kinds = [URGENT | {"transport_probability": 1.0, "handover": 30}]
    region, calls = road([0, 20], hospitals=[0], call_types=kinds), [(0, 0), (time, 2)]
    assert served(region, ONE_EACH, calls)[1] == ("S1", 18)
    log = play(under(region, dispatch="penalty"), ONE_EACH, calls).call_log
    assert log["finished"][0] == log["dispatched"][1] == leaves
    assert (log["station"][1], log["response"][1]) == ("S0", leaves - time + 2)


def test_redispatch_diverts_for_any_gain_and_penalty_only_for_four_minutes():
    # At minute 5, S0 is in zone 5 on its way to zone 9: 6 minutes from zone 11, and S1 is 9.
    region, calls = road([0, 20], call_types=BOTH), [(0, 9, "routine"), (5, 11, "urgent")]
    undisturbed, diverted = [("S0", 9), ("S1", 9)], [("S1", 5 + 11), ("S0", 6)]
    assert served(region, ONE_EACH, calls) == undisturbed
    assert served(under(region, redispatch=True), ONE_EACH, calls) == diverted
    assert served(under(region, dispatch="penalty"), ONE_EACH, calls) == undisturbed
    assert served(under(region, dispatch="penalty", redispatch=True), ONE_EACH, calls) == diverted
    assert total(play(under(region, redispatch=True), ONE_EACH, calls), "redispatches") == 1


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ((25, 2, "urgent"), ("S0", 7)),  # S1 would take 18.
        ((20, 5, "urgent"), ("S1", 15)),  # S0 would arrive no sooner.
        ((25, 2, "routine"), ("S0", 7)),  # Late becomes on time.
        ((29, 6, "routine"), ("S1", 14)),  # On time either way.
    ],
)
def test_reevaluation_hands_a_call_to_the_vehicle_that_comes_free(call, expected):
    region, calls = road([0, 20], call_types=BOTH), [(0, 0, "urgent"), call]
    assert served(region, ONE_EACH, calls)[1] == ("S1", 20 - call[1])
    result = play(under(region, reevaluation=True), ONE_EACH, calls)
    assert tuple(result.call_log.loc[1, ["station", "response"]]) == expected
    assert total(result, "reevaluations") == (expected[0] == "S0")


# Three stations, each reaching only its own zone. The vehicle of S2 comes free at minute 30.
THREE = road([0, 20, 40], demand_at={0: 0.8, 20: 0.15, 40: 0.05})
ENDS = {"S0": 1, "S2": 1}


@pytest.mark.parametrize(
    ("operations", "waits_in"),
    [
        ({}, 40),
        ({"redeployment": "dmexclp"}, 0),  # 0.8 * 0.7 * 0.3 = 0.168, against 0.105 and 0.035
        ({"redeployment": "dmexclp", "busy_fraction": 0.1}, 20),  # 0.072, 0.135, 0.045
        ({"redeployment": "dmexclp", "home_threshold": 0.13}, 0),  # It gains 0.133.
        ({"redeployment": "dmexclp", "home_threshold": 0.14}, 40),
        ({"redeployment": "mclp"}, 20),
        ({"redeployment": "mclp", "redeploy_to": "staffed"}, 40),
        ({"redeployment": "compliance-table"}, 0),
        ({"redeployment": "compliance-table", "compliance_table": [["S0"], ["S0", "S1"]]}, 20),
        ({"redeployment": "compliance-table", "compliance_table": [["S0"]]}, 40),
    ],
)
def test_redeployment_chooses_where_to_wait(operations, waits_in):
    result = play(under(THREE, **operations), ENDS, [(0, 40), (100, 40)], on_scene=[30, 0])
    assert result.call_log["response"][1] == 40 - waits_in


def test_relocations_and_their_driving_are_counted_until_a_call_cuts_in():
    result = play(under(THREE, redeployment="mclp"), ENDS, [(0, 40), (35, 20)], on_scene=[30, 9])
    assert total(result, "relocations") == 1
    assert total(result, "relocation_minutes") == 5


def test_a_move_on_dispatch_fills_the_gap():
    region, calls = under(THREE, redeployment="dmexclp"), [(0, 0), (25, 0)]
    assert served(region, ENDS, calls)[1] == ("S2", 40)
    assert served(under(region, move_on_dispatch=True), ENDS, calls)[1] == ("S2", 15)


def test_a_split_move_gets_there_in_half_the_time():
    region, fleet = under(THREE, redeployment="dmexclp"), {"S1": 1, "S2": 1}
    calls = [(0, 40), (50, 0)]
    assert served(region, fleet, calls)[1] == ("S1", 20)
    assert served(under(region, split_moves_over=30), fleet, calls)[1] == ("S1", 0)
    assert served(under(region, split_moves_over=40), fleet, calls)[1] == ("S1", 20)


def test_redeployment_follows_the_current_period():
    region = make_region(
        [(0, 0), (1, 0), (0, 1)],
        [[[0, 5, 20], [5, 0, 5], [20, 20, 0]], [[0, 5, 5], [5, 0, 20], [20, 20, 0]]],
        [0, 1],
        weights=[0, 0, 1],
        periods=[{"name": "early", "hours": [0, 12]}, {"name": "late"}],
        operations={"redeployment": "dmexclp"},
    )
    calls = [(0, 0), (100, 2), (800, 0), (900, 2)]
    assert [response for _, response in served(region, {"S0": 1}, calls)[1::2]] == [5, 5]


def test_a_crew_finishes_its_call_and_the_next_shift_takes_what_waits():
    fleet = Fleet(
        [Crew("S0", days="Sun", start="22:00", end="01:00"), Crew("S1", start="2", end="9")]
    )
    result = play(road([0, 20]), fleet, [(50, 5), (70, 5)])
    assert result.call_log["dispatched"].tolist() == [50, 120]
    assert total(result, "overtime_minutes") == 50 + 5 + 30 - 60


def test_both_readings_of_a_reservation():
    region, fleet = road([0], call_types=BOTH), {"S0": 2}

    def dispatched(calls, **operations):
        return play(under(region, **operations), fleet, calls).call_log["dispatched"].tolist()

    two_urgent, one_each = [(0, 0), (1, 0)], [(0, 0), (1, 0, "routine")]
    assert dispatched(two_urgent) == dispatched(one_each) == [0, 1]
    assert dispatched(two_urgent, reserved=1) == [0, 30]
    assert dispatched(one_each, reserved=1) == [0, 1]
    assert dispatched(two_urgent, reserved=1, reservation="last-free") == [0, 1]
    assert dispatched(one_each, reserved=1, reservation="last-free") == [0, 30]


def test_a_fleet_can_say_which_vehicle_is_reserved():
    fleet = Fleet([Crew("S0"), Crew("S1", reserved=True)])
    calls = [(0, 0), (100, 20, "routine")]
    assert served(road([0, 20], call_types=BOTH), fleet, calls) == [("S1", 20), ("S0", 20)]


@pytest.mark.parametrize(
    ("operations", "named"),
    [
        ({"move_on_dispatch": True}, 'move_on_dispatch .* redeployment = "home"'),
        ({"home_threshold": 0.1}, 'home_threshold .* redeployment = "home"'),
        ({"split_moves_over": 9}, 'split_moves_over .* redeployment = "home"'),
        ({"redeployment": "compliance-table", "home_threshold": 0}, "home_threshold .*compliance"),
        ({"reevaluation": True, "dispatch_en_route": False}, "reevaluation .* dispatch_en_route"),
        ({"dispatch": "penalty", "dispatch_en_route": False}, "penalty.* dispatch_en_route"),
        ({"redispatch": True}, "redispatch .* every call type has priority 1"),
        ({"reserved": 1}, "reserved .* every call type has priority 1"),
        ({"dispatch": "closset"}, "Did you mean 'closest'"),
        ({"compliance_table": [["S0"], ["S0"]]}, "row 2 lists 1 stations"),
        ({"compliance_table": [["S9"]]}, "'S9' is unknown"),
    ],
)
def test_senseless_operations_are_refused_by_name(operations, named):
    with pytest.raises(InputError, match=named):
        under(road([0]), **operations)


@pytest.mark.parametrize("reservation", ["dedicated", "last-free"])
def test_a_reservation_must_leave_a_vehicle_on_duty(reservation):
    region = under(road([0], call_types=BOTH), reserved=1, reservation=reservation)
    never_together = Fleet([Crew("S0", start="0", end="12"), Crew("S0", start="12", end="24")])
    with pytest.raises(InputError, match="reserved = 1 leaves none of the 1"):
        simulate(region, never_together)


def test_a_policy_with_nothing_to_act_on_says_so():
    with pytest.warns(InputWarning, match='equals "closest"'):
        play(under(road([0]), dispatch="survival"), {"S0": 1}, [(0, 0)])


def test_an_added_policy_must_return_one_of_its_options():
    @dispatch_policy("one-too-far")
    def one_too_far(call, options):
        return len(options)

    with pytest.raises(IndexError, match="index of one of its options"):
        play(under(road([0]), dispatch="one-too-far"), {"S0": 1}, [(0, 0)])


def test_proposals_show_the_five_nearest_and_the_one_that_went():
    region = road(
        [0, 1, 2, 3, 4, 5, 16], demand_at={0: 3, 16: 1}, operations={"dispatch": "penalty"}
    )
    fleet = Fleet([*(Crew(f"S{n}", service="other") for n in range(6)), Crew("S6")])
    rows = simulate(region, fleet, days=9, keep_proposals=True).proposals
    assert (rows.groupby("proposal")["chosen"].sum() == 1).all()
    all_idle = rows.groupby("proposal").filter(lambda rows: rows["minutes"].iloc[-1] == 14)
    assert all_idle["minutes"][:5].tolist() == [0, 11, 12, 13, 14]
    assert all_idle["coverage_lost"][:2].tolist() == [0.25, 0]
    far = under(region, penalties={"other_service": 30})
    sixth = simulate(far, fleet, days=9, keep_proposals=True).proposals.query("rank > 5")
    assert len(sixth) and sixth["chosen"].all() and set(sixth["service"]) == {"own"}
