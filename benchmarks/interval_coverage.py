"""How often the 95% intervals of `simulate` and `compare` hold the truth, on Utrecht.

The truth is counted from the calls of a far longer run, without the code that pools replications.
Run `python -m benchmarks.interval_coverage [SEEDS]`.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.common import reference_data, report, sized
from simulator import Fleet, Region, Simulation, compare, load_region, read_fleet, simulate
from simulator.simulation import trace_replication

METRICS = ("late_fraction", "queued_fraction", "p90_response")
FLEETS = ("published-20", "published-23")
TARGET = 92
_SEEDS = sized(100, 2)
_TRUTH_SEED, _TRUTH_DAYS, _TRUTH_REPLICATIONS = 1_000_000, 1_000, sized(100, 1)


def truth(region: Region, fleet: Fleet) -> pd.Series:
    """By metric name, overall and for each zone."""
    simulation, parts = Simulation(region, days=_TRUTH_DAYS), []
    for number in range(_TRUTH_REPLICATIONS):
        trace = trace_replication(simulation, fleet, _TRUTH_SEED, number)
        counted = slice(trace.stream.warmup_calls, None)
        calls, outcomes = trace.stream.calls[counted], trace.outcomes[counted]
        response = outcomes["arrived"] - calls["time"]
        parts.append((calls["zone"].astype(np.int16), response, outcomes["queued"].copy()))
    zone, response, queued = map(np.concatenate, zip(*parts, strict=True))
    by_zone = np.split(np.argsort(zone, kind="stable"), np.bincount(zone).cumsum()[:-1])
    groups = {f".zone.{name}": rows for name, rows in zip(region.zones, by_zone, strict=True)}
    values = {}
    for suffix, rows in {"": np.arange(len(zone)), **groups}.items():
        minutes = response[rows]
        values[f"late_fraction{suffix}"] = np.mean(minutes > region.call_types[0].target + 1e-7)
        values[f"queued_fraction{suffix}"] = queued[rows].mean()
        values[f"p90_response{suffix}"] = np.quantile(minutes, 0.9)
    return pd.Series(values)


def judge(what: str, intervals: list[pd.DataFrame], true: pd.Series) -> bool:
    """Each frame is one seed's. A zone that had no call gives no interval, and is left out."""
    rows = pd.concat(intervals).join(true.rename("true"), how="inner").dropna(subset="mean")
    rows["held"] = 100 * rows["true"].between(rows["low"], rows["high"])
    met = report(f"{what}: intervals of no width", (rows["low"] >= rows["high"]).sum(), at_most=0)
    for metric in METRICS:
        overall, zones = rows.loc[[metric]], rows[rows.index.str.startswith(f"{metric}.zone.")]
        met &= report(f"{what}: {metric}, % held", overall["held"].mean(), at_least=TARGET)
        met &= report(f"{what}: {metric} by zone, % held", zones["held"].mean(), at_least=TARGET)
        report("  in the zone with the fewest", zones["held"].groupby(level=0).mean().min())
        for name, part in (("overall", overall), ("by zone", zones)):
            ideal = (part["mean"] - part["true"]).abs().groupby(level=0).quantile(0.95)
            reach = ((part["high"] - part["low"]) / 2).groupby(level=0).mean()
            report(
                f"  half width over the 95th percentile of error, {name}", (reach / ideal).median()
            )
    return met


def main(seeds: int = _SEEDS) -> bool:
    folder = reference_data() / "regions" / "utrecht"
    region = load_region(folder)
    fleets = {name: read_fleet(folder / "fleets" / f"{name}.csv", region) for name in FLEETS}
    true = {name: truth(region, fleet) for name, fleet in fleets.items()}
    met = True
    for name, fleet in fleets.items():
        results = (simulate(region, fleet, seed=seed, by=["zone"]) for seed in range(seeds))
        intervals = [pd.DataFrame(one.metrics.values(), list(one.metrics)) for one in results]
        met &= judge(name, intervals, true[name])
    differences = [
        compare(region, fleets, seed=seed, by=["zone"], worth=False).differences.set_index("metric")
        for seed in range(seeds)
    ]
    return judge("their difference", differences, true[FLEETS[1]] - true[FLEETS[0]]) and met


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
