"""What an import did with the files: every row is accounted for, and every guess is listed."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Ints
from simulator.errors import InputWarning


@dataclass
class Record:
    rows_read: int = 0
    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # file -> role -> column
    dropped: dict[str, Ints] = field(default_factory=dict)  # reason -> the log's row numbers
    unused: dict[str, Ints] = field(default_factory=dict)  # rows kept, less one faulty value
    notes: list[str] = field(default_factory=list)  # estimates and defaults
    warnings: list[str] = field(default_factory=list)
    quiet: bool = False  # for a trial, whose warnings are only collected

    def drop(self, reason: str, rows: Ints) -> None:
        if len(rows):
            self.dropped[reason] = np.sort(rows)

    def leave_unused(self, reason: str, rows: Ints) -> None:
        if len(rows):
            self.unused[reason] = np.sort(rows)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        if not self.quiet:
            warnings.warn(message, InputWarning, stacklevel=2)


def listed(items: object, most: int = 5) -> str:
    """The first few of a list or an array, for a message."""
    values = np.asarray(items)
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(repr, values[:most].tolist())) + more
