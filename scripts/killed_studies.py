"""Small studies of each kind, for `kill_and_resume`."""

import tomllib
from pathlib import Path

import tomli_w

from studies.definition.starter import write_starter

KINDS = ("fleet", "roster", "function")

_SHIFTS = {
    "early": {"start": "07:00", "end": "15:00"},
    "late": {"start": "15:00", "end": "23:00"},
    "night": {"start": "23:00", "end": "07:00"},
}
# It uses the global generator, fails in part of its space, and is slow enough to be caught at work.
_FUNCTION = """
import random, time

def simulate(point, seed):
    random.seed(seed)
    time.sleep(0.004)
    if point["a"] > 0.8:
        raise ValueError("unstable")
    return {"cost": 1 - point["a"] + (point["b"] - 0.3) ** 2 + random.gauss(0, 0.1) * point["b"]}
"""


def write_study(kind: str, folder: Path, days: int = 200) -> Path:
    path = write_starter(folder)
    study = tomllib.loads(path.read_text("utf-8"))
    study["simulation"]["days"] = days
    study["learning"] = {"initial": 8, "batch": 3, "budget": 17}
    if kind == "roster":
        study["space"] = {"hours": 7 * 168, "shifts": _SHIFTS}
    if kind == "function":
        (folder / "model.py").write_text(_FUNCTION, "utf-8")
        study = {
            "oracle": {"function": "model.py:simulate"},
            "space": {"parameters": {"a": [0, 1], "b": [0, 1]}},
            "objective": {"metric": "cost"},
            "simulation": {"replications": 8},
            "learning": study["learning"],
        }
    path.write_text(tomli_w.dumps(study), "utf-8")
    return path
