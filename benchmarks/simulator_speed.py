"""The simulator against plain SimPy, its policies against its base rules, and its scaling."""

import resource
import sys
import time
from functools import partial

from benchmarks.common import best_times, reference_data, report, sized
from simulator import Fleet, Region, Simulation, load_region, read_fleet, simulate
from simulator.simulation import trace_replication
from tests.simulator.engine import simpy_model

DAYS = sized(270, 7)
POLICIES = {
    "dmexclp": ({"operations.redeployment": "dmexclp"}, 5),
    "penalty": ({"operations.dispatch": "penalty"}, 5),
    "redispatch": ({"operations.redispatch": True}, 5),
    "survival": ({"operations.dispatch": "survival"}, 6),
}


def against_simpy(region: Region, fleet: Fleet) -> list[bool]:
    """SimPy always gets its calls ready drawn, and computes no metrics."""
    simulation = Simulation(region, days=DAYS)
    stream = trace_replication(simulation, fleet, 0, 0).stream
    whole = partial(simulate, region, fleet, days=DAYS, replications=40)
    calls = {"SimPy": len(stream.calls), "given calls": 20 * len(stream.calls)}
    calls["whole"] = whole().calls
    plain = [simpy_model.plain_calls(stream.calls) for _ in range(3)]

    def on_given_calls() -> None:
        for _ in range(20):
            simulation.replicate(fleet, 0, 0, ["late_fraction"])

    seconds = best_times(
        {
            "SimPy": lambda: simpy_model.run(region, fleet.counts, plain.pop()),
            "given calls": on_given_calls,
            "whole": whole,
        }
    )
    speed = {name: calls[name] / seconds[name] for name in calls}
    print("Calls a second: " + ", ".join(f"{name} {rate:,.0f}" for name, rate in speed.items()))
    return [
        report(f"Speed over SimPy's, {name}", speed[name] / speed["SimPy"], at_least=75)
        for name in ("given calls", "whole")
    ]


def policies(region: Region, fleet: Fleet) -> list[bool]:
    variants = {"base": region} | {
        name: region.with_settings(settings) for name, (settings, _) in POLICIES.items()
    }
    simulate(variants["dmexclp"], fleet, days=1)
    seconds = best_times(
        {name: partial(simulate, variant, fleet, days=DAYS) for name, variant in variants.items()}
    )
    return [
        report(f"Time over the base rules', {name}", seconds[name] / seconds["base"], at_most=most)
        for name, (_, most) in POLICIES.items()
    ]


def scaling(region: Region, fleet: Fleet) -> list[bool]:
    run = partial(simulate, region, fleet)
    calls = run(days=DAYS, replications=sized(1000, 2)).calls
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    # Both jobs last as long, or the best of the brief ones would dodge more of the machine's noise.
    jobs = {
        "short": lambda: [run(days=DAYS) for _ in range(10)],
        "long": partial(run, days=10 * DAYS),
    }
    seconds = best_times(jobs, rounds=5)
    return [
        report(f"Peak GB after {calls:,} calls", peak, at_most=1),
        report("Time for ten times the days", 10 * seconds["long"] / seconds["short"], at_most=11),
    ]


def metro_month() -> bool:
    metro = load_region("demo-metro", {"operations.dispatch": "survival"})
    start = time.perf_counter()
    simulate(metro, dict.fromkeys(metro.stations, 1), days=31, replications=1)
    return report("Seconds for a month of demo-metro under survival", time.perf_counter() - start)


def main() -> None:
    utrecht = reference_data() / "regions" / "utrecht"
    region = load_region(utrecht)
    fleet = read_fleet(utrecht / "fleets" / "published-20.csv", region)
    met = [
        *scaling(region, fleet),
        *against_simpy(region, fleet),
        *policies(load_region(utrecht / "two-priorities.toml"), fleet),
        metro_month(),
    ]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
