"""Every program against brute force, written straight from its definition."""

from itertools import product

import numpy as np
import pytest

from planning import InfeasibleError, erlang_loss, locate, region_bases
from simulator import InputError, InputWarning, load_region, read_fleet
from simulator.regions.history import History
from tests.planning.regions import random_region

WEIGHTS = {"cardiac": 3.0, "crash": 2.0, "urgent": 1.0, "other": 0.5}
OPTIONS = {
    "lscp": {"threshold": 7.5},
    "mclp": {"stations": 2, "threshold": 4, "weights": WEIGHTS},
    "p-median": {"stations": 2, "weights": WEIGHTS},
    "mexclp": {
        "vehicles": 5,
        "stations": 3,
        "threshold": 5,
        "busy_fraction": 0.4,
        "weights": WEIGHTS,
    },
    "dsdcm": {
        "stations": 3,
        "max_response": 9,
        "cardiac_threshold": 3,
        "crash_threshold": 6,
        "priority_threshold": 4.5,
        "weights": WEIGHTS,
    },
    "survival": {"stations": 3, "max_response": 8, "weights": WEIGHTS},
}


def scenarios(region, by_period):
    """Each period's share of the week, its (T, Z) rates and its (S, Z) drives."""
    drives = region.matrices[:, region.station_zone]
    if by_period:
        return list(zip([2 / 3, 1 / 3], region.demand, drives, strict=True))
    return [(1, (2 * region.demand[0] + region.demand[1]) / 3, (2 * drives[0] + drives[1]) / 3)]


def chance(drive):
    """(T, Z) survival, for the call types of `random_region`."""
    cardiac = 1 / (1 + np.exp(0.679 + 0.262 * (1 + drive / 1.2)))
    return np.array([cardiac, *[1 / (1 + np.exp(0.2 * drive))] * 3])


def worth(model, options, drives, counts):
    """What a call of each type and zone scores, or None if the fleet breaks a limit."""
    nearest = drives[counts > 0].min(axis=0)
    if nearest.max() > options.get("threshold" if model == "lscp" else "max_response", np.inf):
        return None
    if model == "dsdcm":
        return np.array([nearest <= 3, counts @ (drives <= 6) >= 2, nearest <= 4.5, nearest <= 4.5])
    return {
        "lscp": lambda: counts.sum(),
        "mclp": lambda: nearest <= options["threshold"],
        "p-median": lambda: nearest,
        "mexclp": lambda: 1 - 0.4 ** (counts @ (drives <= options["threshold"])),
        "survival": lambda: chance(nearest),
    }[model]()


def objective(region, model, options, counts):
    total = weight = 0
    for share, rates, drives in scenarios(region, options["by_period"]):
        if (scores := worth(model, options, drives, counts)) is None:
            return None
        demand = share * rates * np.array(list(WEIGHTS.values()))[:, None]
        total, weight = total + (demand * scores).sum(), weight + demand.sum()
    return total / weight


def fleets(region, options, most_each):
    for counts in product(*(range(min(room, most_each) + 1) for room in region.capacity)):
        opened = {name for name, count in zip(region.stations, counts, strict=True) if count}
        if (
            0 < len(opened) <= options.get("stations", 99)
            and sum(counts) == options.get("vehicles", sum(counts))
            and opened >= set(options.get("fixed", ()))
            and not opened & set(options.get("closed", ()))
        ):
            yield np.array(counts)


def as_counts(region, found):
    return np.array([found.fleet.counts.get(station, 0) for station in region.stations])


@pytest.mark.parametrize("model", OPTIONS)
@pytest.mark.parametrize("by_period", [True, False])
def test_equals_brute_force(model, by_period):
    solved = 0
    for seed in range(6):
        region = random_region(seed)
        rules = {"fixed": ["S0"], "closed": ["S1"]} if seed % 2 else {}
        options = {**OPTIONS[model], "by_period": by_period, **rules}
        allowed = list(fleets(region, options, 5 if model == "mexclp" else 1))
        values = [objective(region, model, options, counts) for counts in allowed]
        values = [value for value in values if value is not None]
        if not values:
            with pytest.raises(InfeasibleError):
                locate(region, model, **options)
            continue
        found = locate(region, model, **options)
        counts = as_counts(region, found)
        best = min(values) if model in ("lscp", "p-median") else max(values)
        assert found.objective == pytest.approx(best, abs=1e-9)
        assert objective(region, model, options, counts) == pytest.approx(best, abs=1e-9)
        assert any((counts == each).all() for each in allowed)
        assert (found.status, found.gap) == ("optimal", 0)
        solved += 1
    assert solved >= 3


@pytest.mark.parametrize("seed", range(4))
def test_p_median_follows_a_zone_far_down_its_list_of_stations(seed):
    region = random_region(seed, zones=30, stations=12)
    region = random_region(seed, zones=30, stations=12, demand_table=region.demand**4)
    options = {"stations": 5, "by_period": True, "weights": WEIGHTS}
    best = min(objective(region, "p-median", options, c) for c in fleets(region, options, 1))
    assert locate(region, "p-median", **options).objective == pytest.approx(best, abs=1e-9)


def best_stim(region, options):
    """Given the vehicles, each period's assignment can be enumerated by itself."""
    zones = np.arange(len(region.zones))
    every = np.array(list(product(range(len(region.stations)), repeat=len(zones))))
    serves = every[:, :, None] == np.arange(len(region.stations))
    allowed, total, weight = np.array(list(fleets(region, options, 3))), 0, 0
    for share, rates, drives in scenarios(region, options["by_period"]):
        demand = share * rates * np.array(list(WEIGHTS.values()))[:, None]
        value = np.array([(demand * chance(drive)).sum(axis=0) for drive in drives])[every, zones]
        near = (drives[every, zones] <= options["max_response"]).all(axis=1)
        load = options["peak_factor"] * options["busy_minutes"] / 60 * rates.sum(axis=0) @ serves
        fits = (load <= options["max_busy"] * allowed[:, None]).all(axis=2) & near
        total, weight = total + np.where(fits, value.sum(1), -np.inf).max(1), weight + demand.sum()
    return total.max() / weight


@pytest.mark.parametrize("by_period", [True, False])
def test_stim_equals_brute_force_where_the_vehicles_are_scarce(by_period):
    binding = 0
    for seed in range(8):
        region = random_region(seed, zones=6, stations=4)
        shared = {"stations": 3, "max_response": 11, "weights": WEIGHTS, "by_period": by_period}
        minutes = 150 / region.demand.sum(axis=(1, 2)).max()
        options = {"vehicles": 4, "busy_minutes": minutes, "peak_factor": 1.25, "max_busy": 0.9}
        best = best_stim(region, shared | options)
        if best == -np.inf:
            with pytest.raises(InfeasibleError):
                locate(region, "stim", **shared, **options)
            continue
        found = locate(region, "stim", gap=0, **shared, **options)
        assert found.objective == pytest.approx(best, abs=1e-8)
        carried = found.served_by.groupby(["station", "period"])["calls_per_hour"].sum()
        for (station, _), rate in carried.items():
            assert 1.25 * rate * minutes / 60 <= 0.9 * found.fleet.counts[station] + 1e-6
        assert found.fleet.size == 4
        binding += best < locate(region, "survival", **shared).objective - 1e-6
    assert binding >= 2


def test_the_peak_factor_comes_from_the_history_or_else_from_poisson():
    # For ten days, one call in every hour but two more at noon and at 13:00.
    hours = np.concatenate([np.arange(240), *[np.arange(noon, 240, 24) for noon in (12, 13) * 2]])
    none = np.zeros(len(hours), dtype=int)
    region = random_region(0, history=History(60.0 * hours + 5, none, none))
    details = locate(region, "stim", vehicles=12).details
    assert details == pytest.approx({"peak_factor.day": 3 / 1.25, "peak_factor.night": 1})
    # The same ten days again after a hole, in which no hour is one without calls.
    twice, none = np.append(hours, hours + 2400), np.tile(none, 2)
    holed = random_region(0, history=History(60.0 * twice + 5, none, none))
    assert locate(holed, "stim", vehicles=12).details == pytest.approx(details)
    # Four calls an hour: P(at most 6) = 0.889 and P(at most 7) = 0.949.
    steady = random_region(0, demand_table=np.full((2, 4, 12), 4 / 48))
    assert locate(steady, "stim", vehicles=12).details["peak_factor.day"] == pytest.approx(7 / 4)


def test_vehicles_beyond_the_stations_go_where_fewest_calls_are_lost():
    region = random_region(1)
    found = locate(region, "survival", stations=3, vehicles=7)
    opened = list(found.fleet.counts)
    rivals = fleets(region, {"vehicles": 7, "stations": 3, "fixed": opened}, 7)

    def lost(counts):
        fleet = dict(zip(region.stations, counts.tolist(), strict=True))
        return erlang_loss(region_bases(region, fleet))["lost_per_day"].sum()

    assert lost(as_counts(region, found)) == pytest.approx(min(map(lost, rivals)))


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("lscp", {"threshold": 2}, r"reaches \d+ of the zones within 2 minutes: Z\d+ \(\d"),
        ("survival", {"vehicles": 1, "max_response": 1}, "No station reaches"),
        ("p-median", {"stations": 1, "max_response": 7}, r"takes \d stations, but only 1"),
        ("lscp", {"vehicles": 1, "threshold": 7}, r"takes \d stations, but only 1"),
        ("stim", {"vehicles": 1, "max_response": 1}, "After that: .* cannot carry the peak"),
        ("mclp", {"vehicles": 1, "fixed": ["S0", "S1"]}, "2 stations are fixed"),
        ("mexclp", {"vehicles": 9, "stations": 2}, r"2 stations hold at most \d vehicles"),
        ("stim", {"vehicles": 2, "busy_minutes": 40}, "cannot carry the peak load"),
        ("stim", {"vehicles": 3, "stations": 1, "busy_minutes": 50}, "and stations = "),
    ],
)
def test_an_infeasible_program_names_its_cause_and_the_nearest_remedy(model, options, cause):
    region = random_region(0)
    with pytest.raises(InfeasibleError, match=cause) as refusal:
        locate(region, model, **options)
    remedy = refusal.value.remedy
    assert locate(region, model, **options | remedy).status == "optimal"
    for name, value in remedy.items():
        assert f"{name} = {value:g}" in str(refusal.value)
        step = np.sign(options.get(name, 0) - value) * (1 if isinstance(value, int) else 0.01)
        with pytest.raises(InfeasibleError):
            locate(region, model, **options | remedy | {name: type(value)(value + step)})


def test_the_limit_offered_for_too_few_stations_is_the_least_that_works():
    region = random_region(0)
    least = region.matrices[:, :6].max(axis=(0, 2)).min()
    with pytest.raises(InfeasibleError, match=f"max_response = {np.ceil(least * 100) / 100:g}"):
        locate(region, "p-median", stations=1, max_response=7)


def test_no_time_at_all_is_reported_as_such():
    with pytest.raises(InputError, match="no solution within time_limit"):
        locate(random_region(0, zones=60), "stim", vehicles=8, time_limit=1e-9)


def test_a_wide_gap_is_reported_and_holds_the_optimum():
    region = random_region(3, zones=10, stations=5)
    options = {"vehicles": 4, "peak_factor": 1, "busy_minutes": 225 / region.demand[0].sum()}
    best, rough = (locate(region, "stim", gap=gap, **options) for gap in (0, 0.2))
    assert 0 < rough.gap <= 0.2
    assert rough.objective - 1e-9 <= best.objective <= rough.objective * (1 + rough.gap)


def test_an_option_that_the_model_does_not_read_is_pointed_out():
    with pytest.warns(InputWarning, match="busy_fraction has no effect on mclp"):
        locate(random_region(0), "mclp", vehicles=2, busy_fraction=0.3)


def test_mexclp_on_utrecht(ambulab, reference_data, tmp_path):
    folder, out = reference_data / "regions/utrecht", tmp_path / "fleet.csv"
    flags = ("--model", "mexclp", "--vehicles", 20, "--busy-fraction", 0.3, "--out", out, "--json")
    found = ambulab("locate", folder, *flags).json
    assert found["objective"] == pytest.approx(0.970861, abs=5e-7)
    assert read_fleet(out, load_region(folder)).counts == found["fleet"]
    assert sum(found["fleet"].values()) == 20


def test_the_command_passes_on_its_options(ambulab):
    flags = ("--model", "dsdcm", "--vehicles", 5, "--fixed", "S04,S09", "--weight", "crash=0")
    shown = ambulab("locate", "demo-city", *flags, "--set", "locate.cardiac_threshold=4").out
    options = {"fixed": ["S04", "S09"], "weights": {"crash": 0}, "cardiac_threshold": 4}
    expected = locate(load_region("demo-city"), "dsdcm", vehicles=5, **options)
    assert f"{expected.objective:.2%}" in shown
    assert all(station in shown for station in expected.fleet.counts)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model mclpp --vehicles 3", "'mclp'"),
        ("--model mclp", "needs a size"),
        ("--model mclp --vehicles 0", "vehicles = 0 is not allowed"),
        ("--model mexclp --vehicles 3 --busy-fraction 30", "busy_fraction = 30.0 is not allowed"),
        ("--model mclp --vehicles 3 --fixed S4", "Did you mean"),
        ("--model mclp --vehicles 3 --fixed S04 --closed S04", "both fixed and closed"),
        ("--model survival --vehicles 3 --weight cardiac=x", "weights.cardiac = 'x'"),
    ],
)
def test_bad_options_name_their_cause(ambulab, flags, message):
    outcome = ambulab("locate", "demo-city", *flags.split())
    assert outcome.code == 2
    assert message in outcome.err
