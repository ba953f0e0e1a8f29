"""Write a small run that every later version must still open, and what it predicts.

    python -m scripts.store_run NAME [STUDY.toml] [key=value ...]

The settings change that study, or else the starter study. A stored run is never made again.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from ambulab.terminal import parse_overrides
from simulator.files.tables import write_table
from studies import predict, run_study
from studies.definition.point_files import points_frame
from studies.definition.starter import write_starter

_STORE = Path(__file__).parents[1] / "tests" / "studies" / "runs"
_SMALL = {
    "simulation.days": 21,
    "simulation.replications": 2,
    "learning.initial": 8,
    "learning.batch": 2,
    "learning.budget": 12,
}


def main() -> None:
    name, *settings = sys.argv[1:]
    study = Path(settings.pop(0)) if settings and settings[0].endswith(".toml") else None
    folder, overrides = _STORE / name, ({} if study else _SMALL) | parse_overrides(settings)
    if folder.exists():
        sys.exit(f"{folder} is already stored, and must stay as it is.")
    with tempfile.TemporaryDirectory() as town:
        study = study or write_starter(Path(town))
        run = run_study(study, folder / "run", overrides=overrides, serial=True)
    points = points_frame(run.space.sample(6, np.random.default_rng(0)), run.space)
    predictions = predict(run, points)
    wanted = [f"{output}{suffix}" for output in run.outputs for suffix in ("", "_sd")]
    write_table(folder / "predictions.csv", points.join(predictions[wanted]))
    for pattern in (".*lock", "report.*", "by-*"):
        for unneeded in run.folder.glob(pattern):
            unneeded.unlink()


if __name__ == "__main__":
    main()
