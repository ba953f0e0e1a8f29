"""The files beside an imported region: a starter study, the mapping used, and the rows' fate."""

from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from simulator.files.tables import write_table
from simulator.regions.fleet import on_duty_by_minute
from studies.importing.building import Built
from studies.importing.fitting.simulated import weeks_for
from studies.importing.record import Record
from studies.importing.settings import MAPPING_FORMAT, ImportSettings

_CALLS_AN_EVALUATION = 80_000
_STUDY = """\
# Place the fleet over the stations so that the fewest calls are reached late.
# Check the targets in region.toml first, then: ambulab run study.toml --out run
format = 1
region = "."
{baseline}
seed = 1

[space]
{crews}
max_per_station = {max_per_station}

[simulation]
days = {days}
replications = {replications}

[objective]
metric = "late_fraction"

[learning]
strategy = "optimise"
initial = 20
batch = 5
budget = 50
confirmation = 10
"""
_BASELINE = 'baseline = "fleet.csv"  # The fleet to beat. Put your real one in this file.'
_NO_BASELINE = "# fleet.csv is no baseline, because a study places no reserved or foreign crews."
_SAME_SHIFTS = 'shifts = "baseline"  # Each shift keeps its crews, and only their stations change.'


def write_study(path: Path, built: Built) -> None:
    fleet, region = built.fleet, built.region
    vehicles = max(1, round(on_duty_by_minute(fleet.crews).mean()))
    fullest = max(
        on_duty_by_minute(crew for crew in fleet.crews if crew.station == station).max()
        for station in fleet.counts
    )
    is_ours = all(crew.service == "own" and not crew.reserved for crew in fleet.crews)
    # One replication in each plausible world, so that the search sees them all.
    replications = region.settings.worlds.in_use or 10
    text = _STUDY.format(
        baseline=_BASELINE if is_ours else _NO_BASELINE,
        crews=_SAME_SHIFTS if is_ours and not fleet.is_plain else f"vehicles = {vehicles}",
        max_per_station=max(fullest, min(vehicles, max(4, fullest + 1))),
        days=7 * min(weeks_for(region, _CALLS_AN_EVALUATION / replications), 520),
        replications=replications,
    )
    path.write_text(text, encoding="utf-8")


def write_mapping(path: Path, built: Built, settings: ImportSettings) -> None:
    document = settings.model_dump(mode="json", exclude_defaults=True)
    for file, columns in built.record.columns.items():
        key = "columns" if file == "calls" else f"{file.removesuffix('s')}_columns"
        document[key] = dict(sorted((document.pop(key, {}) | columns).items()))
    heading = "# The settings of this import. Edit them, and import again with --mapping.\n"
    path.write_text(heading + tomli_w.dumps({"format": MAPPING_FORMAT, **document}), "utf-8")


def write_rows(path: Path, record: Record) -> None:
    """Every row of the log that was dropped, or that has a value that was not used."""
    rows = [*record.dropped.values(), *record.unused.values()]
    reason = np.repeat(np.arange(len(rows)), [len(part) for part in rows])
    frame = pd.DataFrame(
        {
            "row": np.concatenate([np.empty(0, np.int64), *rows]),
            "dropped": reason < len(record.dropped),
            "reason": pd.Categorical.from_codes(
                reason, pd.Index([*record.dropped, *record.unused])
            ),
        }
    )
    write_table(path, frame)
