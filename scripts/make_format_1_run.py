"""Write the small run that every later version must still open, and what it predicts.

    python -m scripts.make_format_1_run

Once format 1 is released this must not be run again: a new format gets a folder of its own.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from simulator.files.tables import write_table
from studies import predict, run_study
from studies.definition.point_files import points_frame
from studies.definition.starter import write_starter

FOLDER = Path(__file__).parents[1] / "tests" / "studies" / "runs" / "format-1"
SETTINGS = {
    "space.parameters.demand_scale": [0.8, 1.2],
    "simulation.days": 20,
    "simulation.replications": 2,
    "learning.initial": 8,
    "learning.batch": 2,
    "learning.budget": 12,
}


def main() -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    with tempfile.TemporaryDirectory() as town:
        run = run_study(write_starter(Path(town)), FOLDER / "run", overrides=SETTINGS, serial=True)
    points = points_frame(run.space.sample(6, np.random.default_rng(0)), run.space)
    predictions = predict(run, points)
    wanted = [f"{output}{suffix}" for output in run.outputs for suffix in ("", "_sd")]
    write_table(FOLDER / "predictions.csv", points.join(predictions[wanted]))
    for unneeded in (
        *run.folder.glob(".*lock"),
        *run.folder.glob("*.html"),
        *run.folder.glob("by-*"),
    ):
        unneeded.unlink()


if __name__ == "__main__":
    main()
