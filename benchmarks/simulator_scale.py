"""What a call costs in a large region, under every rule of a service, and against a release.

python -m benchmarks.simulator_scale [CHECKOUT_OF_A_RELEASE]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import reference_data, report, sized
from simulator import Crew, Fleet, Region, Simulation, load_region, read_fleet, simulate
from simulator.regions.settings.region_settings import RegionSettings

Case = tuple[Region, Fleet]
Job = Callable[[], int]  # returns its number of calls

_CALLS = sized(80_000, 500)  # in a replication on drawn calls
_SHIFTS = (("07:00", "19:00"), ("19:00", "07:00"))

# Run with either checkout on the path. Each prints its least CPU seconds on drawn calls and in all.
_UTRECHT = """
import sys, time, timeit
from simulator import Simulation, load_region, read_fleet, simulate
region = load_region(sys.argv[1])
fleet = read_fleet(sys.argv[1] + "/fleets/published-20.csv", region)
drawn = Simulation(region, days=270)
for job in (
    lambda: [drawn.replicate(fleet, 0, 0, ["late_fraction"]) for _ in range(10)],
    lambda: simulate(region, fleet, days=270),
):
    print(min(timeit.repeat(job, timer=time.process_time, number=1, repeat=6)))
"""


def metropolis(folder: Path, scale: float) -> Case:
    tool = reference_data() / "tools" / "metropolis.py"
    subprocess.run([sys.executable, tool, folder / str(scale), str(scale)], check=True)
    region = load_region(folder / str(scale))
    return region, read_fleet(folder / str(scale) / "today.csv", region)


def in_shifts(region: Region, fleet: Fleet) -> Case:
    """Each vehicle becomes a day crew and a night crew."""
    return region, Fleet(replace(c, start=s, end=e) for c in fleet.crews for s, e in _SHIFTS)


def with_every_rule(region: Region, fleet: Fleet) -> Case:
    """The same calls in two priorities. A tenth more vehicles, as cars, are first responders."""
    kind = region.call_types[0].model_dump(mode="json")
    kind |= {"turnout": 1.0, "cancel_probability": 0.05, "prefer_within": 10}
    urgent = {"classes": ["advanced", "basic"], "first_responders": ["car"], "vehicles": 1.1}
    routine = {"name": "routine", "priority": 2, "classes": ["basic", "advanced"]}
    pull = np.exp(-region.mean_travel()[:, region.hospital_zone] / 4)
    bays = {"bays": max(2, fleet.size // len(region.hospitals)), "handover": kind["handover"]}
    hospitals = dict.fromkeys(region.hospitals, bays)
    settings = {
        "call_types": [kind | urgent | {"share": 0.5}, kind | routine | {"share": 0.5}],
        "vehicle_classes": [
            {"name": "advanced"},
            {"name": "basic"},
            {"name": "car", "transports": False, "speed": 1.2},
        ],
        "hospitals": hospitals | {region.hospitals[0]: bays | {"takes": ["routine"]}},
        "breaks": {"length": 30},
        "operations": dict(region.settings.operations)
        | {"turnout_from": "station", "urgent_only_last": 30, "redeployment": "priority-list"},
    }
    changed = RegionSettings.model_validate(dict(region.settings) | settings)
    homes = [crew.station for crew in fleet.crews for _ in range(crew.vehicles)]
    crews = [Crew(home, vehicle_class=("advanced", "basic")[n % 2]) for n, home in enumerate(homes)]
    crews += [Crew(home, vehicle_class="car") for home in homes[::10]]
    return in_shifts(replace(region, hospital_shares=pull, settings=changed), Fleet(crews))


def on_drawn_calls(region: Region, fleet: Fleet) -> Job:
    days = _CALLS / region.calls_per_hour / 24
    simulation = Simulation(region, days=days, warmup_days=0)

    def job() -> int:
        simulation.replicate(fleet, 0, 0, ["late_fraction"])
        return _CALLS

    return job


def whole(region: Region, fleet: Fleet) -> Job:
    return lambda: simulate(region, fleet, days=sized(28, 7), replications=sized(10, 1)).calls


def costs(name: str, jobs: dict[str, Job], rounds: int) -> dict[str, float]:
    """Each job's least CPU seconds a call. The jobs take turns."""
    least = dict.fromkeys(jobs, float("inf"))
    for _ in range(sized(rounds, 1)):
        for key, job in jobs.items():
            start = time.process_time()
            calls = job()
            least[key] = min(least[key], (time.process_time() - start) / calls)
    print(f"Nanoseconds a call, {name}: " + ", ".join(f"{k} {1e9 * least[k]:.0f}" for k in least))
    return least


def at_scale(small: Case, large: Case) -> list[bool]:
    met = []
    for name, prepare, rounds, most in (
        ("on drawn calls", on_drawn_calls, 6, 3),
        ("for all of simulate", whole, 3, 2.5),
    ):
        for crews, cases in (
            ("round the clock", (small, large)),
            ("in shifts", (in_shifts(*small), in_shifts(*large))),
        ):
            jobs = {"scale 0.1": prepare(*cases[0]), "scale 1": prepare(*cases[1])}
            cost = costs(f"{name}, {crews}", jobs, rounds)
            ratio = cost["scale 1"] / cost["scale 0.1"]
            met.append(report("  Scale 1 over scale 0.1", ratio, at_most=most))
    return met


def every_rule(name: str, case: Case) -> bool:
    jobs = {"base": on_drawn_calls(*case), "all": on_drawn_calls(*with_every_rule(*case))}
    cost = costs(f"on drawn calls, {name}", jobs, rounds=6)
    return report("  Every rule over the base rules", cost["all"] / cost["base"], at_most=4)


def against_release(utrecht: Path, release: Path, elsewhere: Path) -> list[bool]:
    def seconds(checkout: Path) -> list[float]:
        command = [sys.executable, "-c", _UTRECHT, str(utrecht)]
        environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
        printed = subprocess.check_output(command, cwd=elsewhere, env=environment)
        return [float(word) for word in printed.split()]

    here = Path(__file__).parents[1]
    now, then = np.min([[seconds(here), seconds(release)] for _ in range(3)], axis=0)
    return [
        report(f"Utrecht's time over the release's, {name}", ratio, at_most=1)
        for name, ratio in zip(("on drawn calls", "for all of simulate"), now / then, strict=True)
    ]


def main() -> None:
    utrecht = reference_data() / "regions" / "utrecht"
    region = load_region(utrecht)
    fleet = read_fleet(utrecht / "fleets" / "published-20.csv", region)
    with tempfile.TemporaryDirectory() as folder:
        small, large = (metropolis(Path(folder), scale) for scale in (0.1, sized(1, 0.2)))
        met = at_scale(small, large)
        cases = {"Utrecht": (region, fleet), "scale 0.1": small, "scale 1": large}
        met += [every_rule(name, case) for name, case in cases.items()]
        for release in sys.argv[1:]:
            met += against_release(utrecht, Path(release), Path(folder))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
