"""Every setting of a region has an effect, or is named in a warning or a refusal."""

import re
from dataclasses import replace
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel

from simulator import (
    Crew,
    Fleet,
    InputError,
    InputWarning,
    Scenario,
    compare,
    load_region,
    save_region,
)
from simulator.regions.operating.rules import RULES, follows_base_rules
from simulator.regions.settings.costs import ShiftFactor
from simulator.regions.settings.durations import Duration
from simulator.regions.settings.hospital_rules import Closure
from simulator.regions.settings.operations import Operations
from simulator.regions.settings.region_settings import RegionSettings
from tests.features_together.services import ROSTERS, STATIONS, accepted, answers, examples, towns

pytestmark = pytest.mark.filterwarnings("ignore::simulator.InputWarning")

# These describe a region or tie it to its files, and are tested where those are read.
DESCRIPTIVE = {"format", "name", "synthetic", "notes", "verdict", "timezone", "day_first"}
DESCRIPTIVE |= {"periods.name", "periods.travel", "call_types.name", "vehicle_classes.name"}
DESCRIPTIVE |= {"call_types.share", "worlds.model_error"}  # cannot change alone; widens intervals
DESCRIPTIVE |= {"worlds.guessed_fleet", "worlds.misplaced_crews"}  # They only widen intervals.
MEMBERS = {"periods": "night", "call_types": "urgent", "vehicle_classes": "0"}
# Under a replay these still describe the region. A scenario that changes them is refused.
OF_DEMAND = {"demand.calls_per_hour", "periods.demand_factor", "worlds.calls_seen", "worlds.count"}
# These act on events that a small town's week may not hold.
SELDOM = {"operations.reevaluation", "operations.reevaluation_gain", "operations.split_moves_over"}
SELDOM |= {"operations.redispatch", "operations.when_busy", "call_types.priority", "breaks.stagger"}
SELDOM |= {f"operations.penalties.{key}" for key in Operations().penalties.model_dump()}

# For each setting, values of which one is far from any random town's.
CHANGES = {
    "demand.calls_per_hour": [2],
    "demand.replay": [True, False],
    "periods.days": ["Mon"],
    "periods.hours": [[12, 6]],
    "periods.demand_factor": [1.5],
    "periods.speed_factor": [0.5],
    "call_types.priority": [9],
    "call_types.life_threatening": [False],
    "call_types.target": [3],
    "call_types.survival.intercept": [1],
    "call_types.survival.slope": [0.4],
    "call_types.speed": [0.5],
    "call_types.handling": [5],
    "call_types.turnout": [5],
    "call_types.on_scene": [5],
    "call_types.transport_probability": [0.2],
    "call_types.handover": [5],
    "call_types.classes": [["basic"]],
    "call_types.prefer_within": [0.5, 99],
    "call_types.first_responders": [["car"], []],
    "call_types.vehicles": [2],
    "call_types.cancel_probability": [0.5],
    "vehicle_classes.transports": [False],
    "vehicle_classes.speed": [0.7],
    "vehicle_classes.cost_per_hour": [5],
    "hospitals.takes": [["routine"]],
    "hospitals.handover": [90],
    "hospitals.extra_handover": [30],
    "hospitals.bays": [1, 9],
    "hospitals.closed": [True],
    "hospitals.queue_limit": [0, 9],
    "hospitals.closed_to": [[{"hours": [6, 22]}]],
    "breaks.length": [45],
    "breaks.window": [[20, 60]],
    "breaks.every": [260],
    "breaks.stagger": [0],
    "breaks.at": ["anywhere", "base"],
    "breaks.interruptible": [False, True],
    "operations.dispatch": ["closest-static", "random"],
    "operations.max_response": [0.5],
    "operations.survival_busy": ["ratio"],
    "operations.penalties.handing_over": [0],
    "operations.penalties.less_urgent_call": [0],
    "operations.penalties.neighbouring_service": [0],
    "operations.penalties.other_service": [0],
    "operations.penalties.shift_ending": [60],
    "operations.penalties.shift_ending_within": [300],
    "operations.dispatch_en_route": [False],
    "operations.return_speed": [0.3],
    "operations.when_busy": ["lose", "queue"],
    "operations.turnout_from": ["station", "anywhere"],
    "operations.urgent_only_last": [200],
    "operations.hospital_choice": ["nearest"],
    "operations.redispatch": [True, False],
    "operations.reevaluation": [True, False],
    "operations.reevaluation_gain": [60],
    "operations.redeployment": ["dmexclp", "home"],
    "operations.redeploy_to": ["staffed", "any"],
    "operations.busy_fraction": [0.95],
    "operations.compliance_table": [[["Hill"] * count for count in range(1, 9)]],
    "operations.priority_list": [["Hill"] * 4 + [*STATIONS]],
    "operations.home_threshold": [0.9],
    "operations.move_on_dispatch": [True, False],
    "operations.split_moves_over": [0],
    "operations.reserved": [3],
    "operations.reservation": ["last-free", "dedicated"],
    "costs.shifts": [
        [{"start": start, "end": end, "factor": 2}]
        for _, start, end in (("", "0", "0"), ROSTERS[1][0], ROSTERS[2][0])
    ],
    "costs.opening": [{"Mill": 100}],
    "uncertainty.location_change": [0.5],
    "uncertainty.traffic_error": [0.9],
    "uncertainty.travel_noise": [0.9],
    "uncertainty.demand_scale": [0.5],
    "drive_spread.long": [0.5],
    "drive_spread.short": [0.9],
    "drive_spread.freedom": [2],
    "worlds.count": [0],
    "worlds.travel_error": [0.3],
    **{f"worlds.error_shares.{part}": [9] for part in ("overall", "area", "zone", "route", "pair")},
    "worlds.unresolved": [0.9],
    "worlds.area_reach": [100],
    "worlds.route_reach": [100],
    "worlds.calls_seen": [50],
}


def paths_in(annotation, prefix=""):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in (
            annotation.model_fields.items()
            if annotation not in (Duration, Closure, ShiftFactor)
            else ()
        ):
            yield from list(paths_in(field.annotation, f"{prefix}{name}.")) or [prefix + name]
    else:
        for argument in get_args(annotation):
            yield from paths_in(argument, prefix)


def test_every_setting_is_tried_and_every_rule_names_real_settings():
    paths = set(paths_in(RegionSettings))
    assert paths == CHANGES.keys() | DESCRIPTIVE
    for named in (path for rule in RULES for path in rule.paths.split()):
        assert any(f"{path}.".startswith(f"{named}.") for path in paths), named


def outcome_of(key, value, region, fleet, before):
    """What comes of changing one setting: "refused", "warned", "effect" or "nothing"."""
    try:
        changed = region.with_settings({key: value})
        after, warned = answers(changed, fleet, replications=1)
    except InputError:
        return "refused"
    if follows_base_rules(changed, fleet.crews):
        in_full = answers(changed, fleet, replications=1, keep_proposals=True)[0]
        assert in_full == pytest.approx(after, nan_ok=True), f"the base loop ignores {key}"
    named = key.removesuffix(".slope").removesuffix(".intercept")
    if re.search(rf"{named}\b[\w., ]* ha(s|ve) no effect", warned):
        if key != "operations.dispatch":  # It then equals `closest`, which the town may not have.
            assert {name: after[name] for name in before} == pytest.approx(before, nan_ok=True), key
        return "warned"
    return "nothing" if after == pytest.approx(before, rel=1e-9, nan_ok=True) else "effect"


def silent_among(paths, region, fleet):
    before = answers(region, fleet, replications=1)[0]
    # A hospital that is nearest to nobody gets no patients, which is a result and not a fault.
    busiest = region.hospitals[region.destinations(0, 0).sum(axis=0).argmax()]
    members = MEMBERS | {"hospitals": busiest}
    for path in paths:
        table, _, rest = path.partition(".")
        key = f"{table}.{members[table]}.{rest}" if table in members else path
        if all(outcome_of(key, v, region, fleet, before) == "nothing" for v in CHANGES[path]):
            yield path


@pytest.mark.parametrize("part", range(8))
@examples(1)
@given(data=st.data())
def test_a_setting_has_an_effect_or_is_named(part, data):
    town = data.draw(towns(series=part))
    town.what_if = {}
    for number, hospital in enumerate(town.tables["hospitals.csv"]):
        hospital["zone"] = f"Z{number}"  # A twin in the same zone would hide a closure.
    region, fleet, _ = accepted(town, replications=1)
    paths = list(CHANGES)[part::8]
    if region.settings.demand.replay:
        paths = [path for path in paths if path not in OF_DEMAND]
    assert set(silent_among(paths, region, fleet)) <= SELDOM


def test_settings_that_seldom_act_do_so_in_a_busy_service():
    operations = {"dispatch": "penalty", "redeployment": "dmexclp", "reevaluation": True}
    region = load_region("demo-service", {"operations": operations})
    others = [Crew("S01", service="neighbour"), Crew("S02", service="other")]
    assert list(silent_among(SELDOM, region, Fleet([*region.fleet.crews, *others]))) == []


def test_a_rule_that_nobody_listed_gets_the_full_loop():
    class Newer(Operations):
        flying: bool = False

    region = load_region("demo-city")
    for flying in (False, True):
        settings = region.settings.model_copy(update={"operations": Newer(flying=flying)})
        assert follows_base_rules(replace(region, settings=settings), region.fleet.crews) != flying


@pytest.mark.parametrize("name", ["demo-city", "demo-metro", "demo-service"])
def test_built_in_regions_and_spelt_out_defaults_get_no_warning(name):
    region = load_region(name)
    spelt_out = region.with_settings({"operations": region.settings.operations.model_dump()})
    assert answers(spelt_out, region.fleet, replications=1)[1] == ""
    assert follows_base_rules(region, region.fleet.crews) == (name != "demo-service")


def test_a_comparison_warns_only_of_what_no_scenario_uses():
    region = load_region("demo-city", {"operations": {"max_response": 9, "busy_fraction": 0.5}})
    scenarios = {"a": region.fleet, "b": Scenario(region.fleet, {"operations.dispatch": "random"})}
    with pytest.warns(InputWarning, match="operations.busy_fraction has no effect") as caught:
        compare(region, scenarios, days=7, replications=2)
    assert len(caught) == 1


def test_shares_that_a_table_of_demand_overrules_are_named(tmp_path):
    save_region(load_region("demo-service"), tmp_path)
    text = (tmp_path / "region.toml").read_text(encoding="utf-8")
    text = text.replace('name = "cardiac"', 'name = "cardiac"\nshare = 0.5')
    (tmp_path / "region.toml").write_text(text, encoding="utf-8")
    with pytest.warns(InputWarning, match="call_types.cardiac.share = 0.5 has no effect"):
        load_region(tmp_path)
