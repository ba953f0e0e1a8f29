"""The parameters of van Buuren, Kommer, van der Mei and Bhulai, as printed and as reconciled.

From "EMS call center models with and without function differentiation", Tables 2 to 6. The
figures stand here as they do there, in seconds.
"""

import math
from typing import Any

from simulator.call_centre.settings import LEVELS

PARAMETER_SETS = ("printed", "reconciled")
_SECONDS = 60

# name: percent of calls, line, then for each urgency its percent and the triage time's mu and sigma
_STREAMS = {
    "Civilian": (24.4, "high", (60.1, 4.604, 0.695), (37.8, 4.579, 0.697), (2.1, 4.689, 0.616)),
    "GP high": (10.2, "high", (72.6, 4.538, 0.579), (27.4, 4.744, 0.390), None),
    "Police": (2.6, "medium", (48.7, 4.432, 0.761), (49.7, 4.417, 0.689), (1.6, 4.744, 0.496)),
    "Others": (15.3, "medium", (20.1, 4.559, 0.746), (64.6, 4.645, 0.667), (15.3, 4.620, 0.606)),
    "Health care institutions": (
        3.3, "medium", (7.1, 4.518, 0.538), (17.7, 4.821, 0.502), (75.2, 4.615, 0.599),
    ),
    "Hospital high": (1.3, "medium", (38.0, 4.471, 0.582), (61.1, 4.695, 0.500), None),
    "GP low": (11.7, "medium", None, (23.7, 4.744, 0.390), (76.3, 4.715, 0.540)),
    "EMS call centre": (
        13.9, "medium", (5.1, 4.471, 0.737), (84.1, 4.626, 0.687), (10.8, 4.579, 0.657),
    ),
    "Hospital low": (17.4, "low", None, None, (100.0, 4.644, 0.605)),
}  # fmt: skip

Table = dict[str, Any]


def built_in(name: str) -> Table:
    """One of `PARAMETER_SETS`, in the form of a call centre's TOML file."""
    document = _printed()
    if name == "reconciled":
        # Ours, not the paper's: without these two changes its inputs do not give its results.
        document["dispatch"]["medium"] = dict(document["dispatch"]["high"])
        document["blocks"][-1]["only_if_transported"] = True
    return document


def _printed() -> Table:
    return {
        "calls_per_day": 1000,
        "streams": [_stream(name, *row) for name, row in _STREAMS.items()],
        "instructions": _lognormal(3.926, 0.624),
        "dispatch": _by_urgency(
            _lognormal(3.926, 0.624), _lognormal(4.244, 0.717), _lognormal(3.988, 0.570)
        ),
        "follow_up": _lognormal(3.389, 0.846),
        "transport_probability": _by_urgency(0.5813, 0.5966, 0.8471),
        "blocks": _blocks(),
    }


def _stream(name: str, share: float, line: str, *urgencies: tuple[float, ...] | None) -> Table:
    stream: Table = {
        "name": name,
        "share": share,
        "line": line,
        "urgency": _by_urgency(*(row[0] if row else 0 for row in urgencies)),
        "triage": _by_urgency(*(_lognormal(*row[1:]) if row else 0 for row in urgencies)),
    }
    if name == "Civilian":
        stream |= {"ambulance_probability": 0.78, "instructions_probability": 0.10}
    return stream


def _blocks() -> list[Table]:
    """Blocks 2 to 6; the paper's first is the dispatch itself."""
    chute_low = {"distribution": "exponential", "mean": 145.280 / _SECONDS}
    stages = {
        "leaving": (_lognormal(3.926, 0.624), _lognormal(4.244, 0.717), chute_low),
        "to_patient": (
            _lognormal(5.836, 0.482), _normal(622.342, 300.994), _normal(734.297, 444.314),
        ),
        "treatment": (_lognormal(7.102, 0.471), _lognormal(6.799, 0.683), _lognormal(6.783, 0.480)),
        "to_hospital": (
            _lognormal(6.518, 0.549), _normal(847.788, 411.833), _lognormal(6.886, 0.536),
        ),
        "handover": (
            _lognormal(6.917, 0.491), _normal(975.745, 439.378), _normal(955.944, 470.430),
        ),
    }  # fmt: skip
    contacts = ((0.15, 0.15, 0.15), (0.3, 0.1, 0.1), (0.1, 0, 0), (0, 0, 0), (1, 1, 1))
    return [
        {
            "name": name,
            "duration": _by_urgency(*durations),
            "contact_probability": _by_urgency(*contact),
            "only_if_transported": name == "to_hospital",
        }
        for (name, durations), contact in zip(stages.items(), contacts, strict=True)
    ]


def _by_urgency(*values: object) -> Table:
    return dict(zip(LEVELS, values, strict=True))


def _lognormal(mu: float, sigma: float) -> Table:
    return {"distribution": "lognormal", "median": math.exp(mu) / _SECONDS, "sigma": sigma}


def _normal(mean: float, sd: float) -> Table:
    return {"distribution": "normal", "mean": mean / _SECONDS, "sd": sd / _SECONDS}
