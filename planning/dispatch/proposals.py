"""A log of proposals: one row for each option that a dispatcher was shown."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simulator.arrays import Bools, Floats, Ints
from simulator.engine.core.state import OPTION_STATUSES
from simulator.engine.policies.proposals import SHOWN
from simulator.errors import InputError, did_you_mean
from simulator.files.tables import read_table
from simulator.files.tables.checks import refuse_misspelt_columns
from simulator.files.values.names import column_key
from simulator.regions.fleet import SERVICES

_REQUIRED = ("minutes", "chosen")
# The first of these that is there tells the proposals apart. A call can have several.
_KEYS = ("proposal", "call")
_CHOICES = {"status": OPTION_STATUSES, "service": SERVICES}
# What an option is taken to be where the log has no such column.
_OPTIONAL: dict[str, Any] = {
    "replication": 0,
    "priority": 1,
    "status": OPTION_STATUSES[0],
    "service": SERVICES[0],
    "shift_left": np.nan,
    "coverage_lost": 0.0,
}


@dataclass(frozen=True)
class Decisions:
    """N decisions, each with its nearest K options in order. Rank K stands for K or later."""

    rank: Ints  # (N,), of the option chosen, from 1
    priority: Floats  # (N,)
    minutes: Floats  # (N, K), infinite where there were fewer options
    status: Ints  # (N, K), positions in OPTION_STATUSES
    service: Ints  # (N, K), positions in SERVICES
    shift_left: Floats  # (N, K), infinite without a shift
    coverage_lost: Floats  # (N, K)

    def __len__(self) -> int:
        return len(self.rank)

    def take(self, chosen: Ints | Bools) -> "Decisions":
        return Decisions(*(getattr(self, column.name)[chosen] for column in fields(self)))

    def flags(self, shift_ending_within: float) -> dict[str, Bools]:
        """(N, K) for each of the `penalty` policy's penalties: whether it applies."""
        return {
            "handing_over": self.status == OPTION_STATUSES.index("handing_over"),
            "less_urgent_call": self.status == OPTION_STATUSES.index("less_urgent_call"),
            "neighbouring_service": self.service == SERVICES.index("neighbour"),
            "other_service": self.service == SERVICES.index("other"),
            "shift_ending": self.shift_left <= shift_ending_within,
        }


def read_proposals(path: Path) -> pd.DataFrame:
    table = read_table(path, expect=(*_KEYS, *_REQUIRED))
    refuse_misspelt_columns(table, (*_OPTIONAL, "rank"))
    readers: dict[str, Callable[[str], ArrayLike]] = {
        "replication": table.ids,
        **dict.fromkeys(_KEYS, table.ids),
        "priority": table.numbers,
        "rank": partial(table.integers, minimum=1),
        "minutes": partial(table.numbers, minimum=0),
        "shift_left": partial(table.numbers, allow_missing=True),
        "coverage_lost": partial(table.numbers, allow_missing=True),
        "chosen": table.booleans,
        "status": table.ids,
        "service": table.ids,
    }
    columns = {
        name: read(name) for name, read in readers.items() if name in _REQUIRED or table.has(name)
    }
    return pd.DataFrame(columns, index=table.rows)


def as_decisions(proposals: pd.DataFrame, source: object) -> Decisions:
    """Errors name rows by the frame's index."""
    if proposals.empty:
        raise InputError(f"{source}: there are no rows. Add one for each option of each proposal.")
    key = next((name for name in _KEYS if name in proposals), _KEYS[0])
    for column in (key, *_REQUIRED):
        if column not in proposals:
            raise InputError(f"{source}: there is no column {column!r}. Add it.")
    log = proposals.assign(**{k: v for k, v in _OPTIONAL.items() if k not in proposals})
    for row in log.index[~(np.isfinite(log["minutes"]) & (log["minutes"] >= 0))][:1]:
        raise InputError(f"{source}, row {row}: minutes is missing or negative. Give 0 or more.")
    log["number"] = log.groupby(["replication", key], sort=False, dropna=False).ngroup()
    log = log.sort_values(["number", "rank" if "rank" in log else "minutes"], kind="stable")
    proposal, chosen = log["number"].to_numpy(), (log["chosen"] == 1).to_numpy()
    times_chosen = np.bincount(proposal, chosen)[proposal]
    for row in np.flatnonzero(times_chosen != 1)[:1]:
        raise InputError(
            f"{source}, row {log.index[row]}: {key} {log[key].iloc[row]} has "
            f"{times_chosen[row]:g} chosen options. Mark exactly one. If a call "
            "was dispatched twice, number the proposals in a column named proposal."
        )
    position = log.groupby("number").cumcount().to_numpy()
    shown = position < SHOWN

    def by_option(values: ArrayLike, absent: float) -> Any:
        grid = np.full((int(chosen.sum()), SHOWN), absent)
        grid[proposal[shown], position[shown]] = np.asarray(values)[shown]
        return grid

    return Decisions(
        rank=np.minimum(position[chosen] + 1, SHOWN),
        priority=log["priority"].to_numpy(dtype=float)[chosen],
        minutes=by_option(log["minutes"], np.inf),
        status=by_option(_codes(log, "status", source), 0),
        service=by_option(_codes(log, "service", source), 0),
        shift_left=by_option(log["shift_left"].fillna(np.inf), np.inf),
        coverage_lost=by_option(log["coverage_lost"].fillna(0), 0.0),
    )


def _codes(log: pd.DataFrame, column: str, source: object) -> Ints:
    known = {column_key(name): code for code, name in enumerate(_CHOICES[column])}
    codes, labels = pd.factorize(log[column], use_na_sentinel=False)
    for code, label in enumerate(map(str, labels)):
        if column_key(label) not in known:
            raise InputError(
                f"{source}, row {log.index[codes == code][0]}, column {column!r}: {label!r} is "
                f"unknown. {did_you_mean(label, _CHOICES[column])}"
            )
    return np.array([known[column_key(str(label))] for label in labels])[codes]
