"""San Francisco's log: a region fitted to its first week, against its second.

python -m benchmarks.san_francisco
"""

import sys

from benchmarks.common import reference_data, report
from studies.importing.building import build_region
from studies.importing.settings import ImportSettings, Sources

SETTINGS = {
    "where": {"Unit Type": ["MEDIC", "PRIVATE"]},
    "target": 10,
    "check_from": "2020-04-14",
    "columns": {"district": "Supervisor District"},
}


def main() -> None:
    folder = reference_data() / "raw" / "san_francisco"
    sources = Sources(
        calls=folder / "calls.csv",
        stations=folder / "stations.geojson",
        hospitals=folder / "hospitals.csv",
    )
    built = build_region(sources, ImportSettings.model_validate(SETTINGS))
    assert built.comparison
    print(*built.region.settings.verdict, sep="\n")
    checks = {check.figure.name: check for check in built.comparison.checks}
    met = []
    late = checks["urgent_late_fraction"]
    gap = 100 * abs(late.simulated - late.observed)
    met.append(report("Urgent calls late, points from the log", gap, at_most=3))
    for topic in ("district", "hour"):
        # Against the binomial error alone, which is less than the import allows for.
        scores = [
            check.calls
            * (check.simulated - check.observed) ** 2
            / (check.simulated * (1 - check.simulated))
            for check in built.comparison.on(topic)
        ]
        met.append(
            report(
                f"Chi-square by {topic}, per degree of freedom",
                sum(scores) / len(scores),
                at_most=2,
            )
        )
    for name in ("to_hospital", "busy_vehicles"):
        check = checks[name]
        what = f"{check.figure.label}, {check.simulated:.2f} against {check.observed:.2f}, % off"
        met.append(report(what, 100 * abs(check.difference), at_most=5))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
