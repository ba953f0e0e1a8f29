"""San Jose's log, imported with a target alone, against the same import with its real fleet.

python -m benchmarks.san_jose
"""

import sys
import tempfile
import warnings
from pathlib import Path

import ambulab
from benchmarks.common import reference_data, report, sized
from benchmarks.twin.trial import TINY_STUDY, without_reports
from studies.importing.importing import Imported


def import_and_study(source: Path, out: Path, fleet: Path | None) -> tuple[Imported, float]:
    """The import, and the points of late calls that its starter study claims to gain."""
    imported = ambulab.import_region(
        source / "calls.csv",
        stations=source / "stations.csv",
        fleet=fleet,
        out=out,
        overrides={"target": 8},
    )
    print(*imported.region.settings.verdict, sep="\n")
    run = ambulab.run_study(
        out / "study.toml", out / "run", serial=True, overrides=sized({}, TINY_STUDY)
    )
    assert run.results
    mean, low, high = (100 * run.results["gain"][end] for end in ("mean", "low", "high"))
    print(f"The starter study claims {mean:.2f} points, from {low:.2f} to {high:.2f}.\n")
    return imported, mean


def main() -> None:
    source = reference_data() / "raw" / "san_jose"
    warnings.simplefilter("ignore", ambulab.InputWarning)
    with tempfile.TemporaryDirectory() as scratch, without_reports():
        guessed, claim = import_and_study(source, Path(scratch, "guessed"), None)
        stated, fair_claim = import_and_study(source, Path(scratch, "stated"), source / "fleet.csv")
    found, real = guessed.fleet.counts, stated.fleet.counts
    surplus = max(count - real.get(station, 0) for station, count in found.items())
    late, busy = (guessed.validation[name] for name in ("late_fraction", "busy_vehicles"))
    print(f"The estimated fleet has {guessed.fleet.size} crews, and the real {stated.fleet.size}.")
    met = [
        report("Staffed stations without a crew", len(real.keys() - found.keys()), at_most=0),
        report("Most crews too many at one station", surplus, at_most=1),
        report("Points between the two claimed gains", abs(claim - fair_claim), at_most=1.5),
        report(
            f"Late calls, {late['simulated']:.1%} against {late['observed']:.1%}, points off",
            100 * abs(late["simulated"] - late["observed"]),
            at_most=3,
        ),
        report(
            f"Busy units, {busy['simulated']:.2f} against {busy['observed']:.2f}, % off",
            100 * abs(busy["difference"]),
            at_most=5,
        ),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
