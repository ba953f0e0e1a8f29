"""How fast drives of known length went: overall, by call type and by period."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.regions.region import Region
from studies.importing.fitting.durations import rounded
from studies.importing.fitting.travel.drives import Drives

# A factor counts as much as this many drives that show no difference.
_DRIVES_FOR_A_TYPE, _DRIVES_FOR_A_PERIOD = 10, 50
_OUTLYING = 4.0  # times too long; such a drive is a button pressed late
_LEAST_FACTOR = 0.1  # Less the assumed delays, a quick type's drives may even be negative.
_HUBER = 2.0  # median absolute residuals


@dataclass(frozen=True)
class Pace:
    """What the travel times are multiplied by. `by_kind` ends with the drive to hospital."""

    by_kind: Floats
    by_period: Floats

    @classmethod
    def even(cls, region: Region) -> "Pace":
        return cls(np.ones(len(region.call_types) + 1), np.ones(len(region.periods)))

    def of(self, drives: Drives) -> Floats:
        factors: Floats = self.by_kind[drives.kind] * self.by_period[drives.period]
        return factors


def written_minutes(region: Region, drives: Drives) -> Floats:
    """What the region's matrices and periods give for each drive, before its type's speed."""
    speeds = np.array([period.speed_factor for period in region.settings.periods])
    matrix = region.matrix_of_period[drives.period]
    minutes: Floats = (
        region.matrices[matrix, drives.origin, drives.destination] / speeds[drives.period]
    )
    return minutes


def in_matrix_terms(region: Region, drives: Drives) -> Floats:
    """The drives' minutes, without the speeds of their types and periods."""
    speeds = np.array([*(kind.speed for kind in region.call_types), 1.0])
    periods = np.array([period.speed_factor for period in region.settings.periods])
    minutes: Floats = drives.minutes * speeds[drives.kind] * periods[drives.period]
    return minutes


def fit_line(lengths: Floats, minutes: Floats) -> tuple[float, float, float]:
    """A robust line with no negative part: its intercept, its slope and its misfit.

    Residuals count by the root of the length, as their spread grows with it.
    """
    from scipy.optimize import nnls

    design = np.column_stack([np.ones(len(lengths)), lengths])
    scale, weights = np.sqrt(lengths / lengths.mean() + 0.1), np.ones(len(lengths))
    for _ in range(4):
        line = nnls(design * (weights / scale)[:, None], minutes * weights / scale)[0]
        residuals = np.abs(minutes - design @ line) / scale + 1e-9
        weights = np.sqrt(np.minimum(1, _HUBER * np.median(residuals) / residuals))
    return float(line[0]), float(line[1]), float(np.abs(minutes - design @ line).mean())


def fit_pace(
    region: Region, drives: Drives, expected: Floats, periods: Floats | None = None
) -> Pace:
    """The factors at which the drives' total minutes are as expected, by kind and by period.

    `periods` gives the latter, if they are known already.
    """
    even = Pace.even(region)
    by_period = even.by_period if periods is None else periods
    roughly = max(np.median(drives.minutes), 0.1) / np.median(expected)
    seen = np.minimum(drives.minutes, _OUTLYING * roughly * (expected + expected.mean()))
    overall = max(seen.sum(), 1e-9) / (expected @ by_period[drives.period])

    def factors(group: Ints, count: int, rest: Floats, imaginary: float) -> Floats:
        totals = np.array([np.bincount(group, part, count) for part in (seen, rest * expected)])
        shrunk: Floats = np.divide(*(totals + imaginary * overall * expected.mean()))
        return shrunk.clip(min=_LEAST_FACTOR)

    for _ in range(5):
        rest = overall * by_period[drives.period]
        by_kind = factors(drives.kind, len(even.by_kind), rest, _DRIVES_FOR_A_TYPE)
        if periods is None:
            rest = overall * by_kind[drives.kind]
            by_period = factors(drives.period, len(by_period), rest, _DRIVES_FOR_A_PERIOD)
    by_kind *= max(seen.sum(), 1e-9) / (expected @ Pace(by_kind, by_period).of(drives))
    if not (drives.kind == len(by_kind) - 1).any():
        by_kind[-1] = urgent_pace(region, by_kind)
    return Pace(by_kind, by_period)


def urgent_pace(region: Region, by_kind: Floats) -> float:
    top = region.settings.priorities[0]
    calls = [(kind.share + 1e-9) * (kind.priority == top) for kind in region.call_types]
    return float(np.average(by_kind[:-1], weights=calls))


def at_pace(region: Region, pace: Pace) -> Region:
    """The matrices take the pace of drives to hospital, and types' speeds are set against it."""
    settings, overall = region.settings, pace.by_kind[-1]
    types = tuple(
        kind.model_copy(update={"speed": rounded(kind.speed * overall / factor)})
        for kind, factor in zip(settings.call_types, pace.by_kind[:-1], strict=True)
    )
    periods = tuple(
        period.model_copy(update={"speed_factor": rounded(period.speed_factor / factor)})
        for period, factor in zip(settings.periods, pace.by_period, strict=True)
    )
    matrices = region.matrices if overall == 1 else (region.matrices * overall).round(3)
    settings = settings.model_copy(update={"call_types": types, "periods": periods})
    return replace(region, settings=settings, matrices=matrices)
