"""Advice from a known world's log that does not show the fleet, scored against the real fleet.

python -m benchmarks.guessed_fleet [--first SEED]
"""

import argparse
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import pandas as pd

import ambulab
from benchmarks.common import reference_data, report, sized
from benchmarks.twin import trial
from benchmarks.twin.export import dispatch_log, write_sites
from studies.definition.crews.rosters import fleet_at
from studies.runs.outcome import OverWorlds

_WITHHELD = {
    "units": ["unit"],
    "units and stations": ["unit", "station"],
    "those and arrivals": ["unit", "station", "on scene"],
}
_GOOD = {"utrecht": "best-known-20.csv", "auckland": "published-16.csv"}


def run_trial(name: str, is_good: bool, withheld: str, seed: int) -> dict[str, object]:
    """The claim for the advised plan, or else for the fullest plan that the study turned down."""
    region = trial.world(name, seed % 2 == 0)
    real = trial.known_fleet(region, name, "drawn", seed)
    if is_good:
        fleets = reference_data() / "regions" / name / "fleets"
        real = ambulab.read_fleet(fleets / _GOOD[name], region)
    with tempfile.TemporaryDirectory() as scratch, trial.without_reports():
        folder = Path(scratch)
        log = dispatch_log(region, real, trial.WEEKS, seed).drop(columns=_WITHHELD[withheld])
        log.to_csv(folder / "calls.csv", index=False)
        write_sites(folder, region)
        imported = ambulab.import_region(
            folder / "calls.csv",
            stations=folder / "stations.csv",
            hospitals=folder / "hospitals.csv",
            out=folder / "region",
            overrides={
                "hold_out": False,
                "types": {kind.name: {"target": kind.target} for kind in region.call_types},
            },
        )
        study, overrides = imported.folder / "study.toml", sized({}, trial.TINY_STUDY)
        run = ambulab.run_study(study, folder / "run", serial=True, overrides=overrides)
        found, space = run.confirmation, run.space
    assert isinstance(found, OverWorlds)
    guess = imported.fleet.counts
    row: dict[str, object] = {
        "region": name,
        "good": is_good,
        "withheld": withheld,
        "extra": imported.fleet.size - real.size,
        "wrong": sum(max(count - real.counts.get(key, 0), 0) for key, count in guess.items()),
        "feared": imported.region.settings.worlds.misplaced_crews,
        "advised": found.chance is not None,
        **dict.fromkeys(["true", "mean", "low", "high"], float("nan")),
    }
    advised = [step for step in found.by_moves if step.candidate.point == found.candidates[0].point]
    for step in advised or found.by_moves[-1:]:
        plan = fleet_at(space, step.candidate.point)
        row["true"] = trial.late_points(region, real) - trial.late_points(region, plan)
        row |= {end: 100 * getattr(step.gain, end) for end in ("mean", "low", "high")}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=301, help="the first log's seed")
    first = parser.parse_args().first
    warnings.simplefilter("ignore", ambulab.InputWarning)
    cases = list(product(_GOOD, (True, False), _WITHHELD))
    rows = [run_trial(*case, seed) for seed, case in enumerate(sized(cases, cases[4:5]), first)]
    trials = pd.DataFrame(rows)
    print(trials.round(2).to_string(index=False))
    planned = trials.dropna(subset="true")
    holds = planned["true"].between(planned["low"], planned["high"])
    met = [
        report("Intervals that hold the true gain, %", 100 * holds.mean(), at_least=80),
        report(
            "Good fleets that are promised a gain",
            (trials["good"] & trials["advised"]).sum(),
            at_most=0,
        ),
    ]
    report("Poor fleets that are advised to move", (~trials["good"] & trials["advised"]).sum())
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
