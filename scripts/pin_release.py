"""Records what a release promises, for `tests/releases` to hold every later version to.

Run `python -m scripts.pin_release VERSION` once, on the commit that is released.
"""

import importlib
import inspect
import json
import re
import sys
from pathlib import Path
from typing import Any

import typer.main

from ambulab.cli import build_app
from simulator import load_region, simulate

ROOT = Path(__file__).parents[1]
PACKAGES = (
    *("studies", "studies.features", "simulator", "simulator.call_centre"),
    *("planning", "active_learning", "surrogate"),
)
_CITY = load_region("demo-city")
RULES: dict[str, dict[str, Any]] = {
    **{
        name: {"operations.dispatch": name}
        for name in ("closest", "closest-static", "random", "survival", "penalty")
    },
    **{name: {"operations.redeployment": name} for name in ("dmexclp", "mclp")},
    "compliance-table": {
        "operations.redeployment": "compliance-table",
        "operations.compliance_table": [list(_CITY.stations[:count]) for count in range(1, 15)],
    },
    "moves": {
        "operations.redeployment": "dmexclp",
        "operations.move_on_dispatch": True,
        "operations.split_moves_over": 8,
        "operations.home_threshold": 0.001,
    },
    "redispatch": {"operations.redispatch": True},
    "reevaluation": {"operations.reevaluation": True},
    "dedicated": {"operations.reserved": 2},
    "last-free": {"operations.reserved": 2, "operations.reservation": "last-free"},
    "from home only": {"operations.dispatch_en_route": False},
    "loss": {"operations.when_busy": "lose"},
    "uncertain": {
        "uncertainty.traffic_error": 0.3,
        "uncertainty.travel_noise": 0.3,
        "uncertainty.location_change": 0.5,
    },
    "replay": {"demand.replay": True, "uncertainty.demand_scale": 1},
    "priority-list": {"operations.redeployment": "priority-list"},
    "worlds": {"worlds.travel_error": 0.1, "worlds.calls_seen": 5_000},
    "drive spread": {"drive_spread.long": 0.1, "drive_spread.short": 0.4},
    "turnout at stations": {"operations.turnout_from": "station", "call_types.0.turnout": 1.5},
    "cancellations": {"call_types.3.cancel_probability": 0.2},
    "two vehicles": {"call_types.0.vehicles": 1.5},
    "bays": {f"hospitals.{name}.bays": 4 for name in _CITY.hospitals},
}


def parameters(function: Any) -> list[list[Any]] | None:
    """Each parameter's name, kind and default. A default that is no plain value reads `...`."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, _default(p.default)] for p in signature.parameters.values()]


def _default(value: Any) -> str | None:
    if value is inspect.Parameter.empty:
        return None
    return repr(value) if isinstance(value, str | int | float | None) else "..."


def public_names() -> dict[str, Any]:
    """The parameters of every public name, and of the members that the manual speaks of."""
    manual = " ".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/*.md"))
    named = set(re.findall(r"[.`]([a-z]\w*)", manual))
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{package}:{name}"] = parameters(value)
            for member in sorted(named & set(vars(value))) if inspect.isclass(value) else ():
                attribute = getattr(value, member)
                is_method = inspect.isroutine(attribute)
                found[f"{package}:{name}.{member}"] = parameters(attribute) if is_method else None
    return found


def flags() -> dict[str, list[str]]:
    """The arguments of each command, in order, and its flags."""
    program: Any = typer.main.get_command(build_app())
    return {
        name: [word for given in command.params for word in (*given.opts, *given.secondary_opts)]
        for name, command in {"": program, **program.commands}.items()
    }


def seeded_metrics(settings: dict[str, Any]) -> dict[str, float]:
    """A busy fortnight of demo-city, so that calls queue and every rule comes into play."""
    region = load_region("demo-city", {"uncertainty.demand_scale": 2, **settings})
    result = simulate(region, region.fleet, days=14, replications=2, seed=7)
    return {name: estimate.mean for name, estimate in result.metrics.items()}


def main(version: str) -> None:
    results = {
        name: {"settings": settings, "metrics": seeded_metrics(settings)}
        for name, settings in RULES.items()
    }
    lines = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in {"names": public_names(), "flags": flags(), "results": results}.items()
    ]
    with (ROOT / "tests" / "releases" / f"{version}.json").open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
