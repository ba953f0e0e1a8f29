"""A few shifts whose crews add up to those seen on duty in each hour of the week."""

from dataclasses import replace
from functools import cache

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.regions.fleet import Crew
from simulator.week import HOUR

ALWAYS = Crew("")
_MOST_SHIFTS = 4  # besides that; each one adds a count for every station to a study
_LENGTHS = range(4, 19)
_WORTH_A_SHIFT = 0.1  # the share of the squared misfit that it must take away
_FEWEST_CREWS = 0.6


def hours_of(shift: Crew) -> Floats:
    """(168,): 1 in the hours that it works."""
    return shift.on_duty()[HOUR // 2 :: HOUR].astype(float)


def fit_shifts(on_duty: Floats) -> tuple[list[Crew], Floats]:
    """For (168, groups) crews on duty: the shifts, and their crews by group, not yet whole."""
    choices, hours = _choices()
    chosen: list[int] = []

    def fit(rows: list[int]) -> tuple[Floats, float]:
        from scipy.optimize import nnls

        design = np.vstack([hours_of(ALWAYS), hours[rows]]).T
        crews, misfits = zip(*(nnls(design, group) for group in on_duty.T), strict=True)
        return np.array(crews).T, float(np.square(misfits).sum())

    def best_beside(rows: list[int]) -> int:
        basis = np.linalg.qr(np.vstack([hours_of(ALWAYS), hours[rows]]).T)[0]
        new = hours - hours @ basis @ basis.T
        gains = ((new @ on_duty).clip(min=0) ** 2).sum(axis=1) / ((new**2).sum(axis=1) + 1e-6)
        promising = np.argsort(-gains.round(6), kind="stable")[:8].tolist()
        return int(min(promising, key=lambda row: round(fit([*rows, row])[1], 6)))

    crews, misfit = fit(chosen)
    while len(chosen) < _MOST_SHIFTS:
        rows = [*chosen, best_beside(chosen)]
        for _ in range(len(rows) - 1):  # The earlier ones are chosen again, beside the new one.
            again = [*rows[1:], best_beside(rows[1:])]
            rows = min(again, [*rows[1:], rows[0]], key=lambda rows: round(fit(rows)[1], 6))
        better, less = fit(rows)
        if less >= (1 - _WORTH_A_SHIFT) * misfit or better[1:].sum(axis=1).min() < _FEWEST_CREWS:
            break
        chosen, crews, misfit = rows, better, less
    return [ALWAYS, *(choices[row] for row in chosen)], crews


def apportion(shares: Floats, seats: int, room: Ints) -> Ints:
    """Whole numbers in proportion, by Sainte-Laguë's rule, as far as there is room."""
    counts = np.zeros(len(shares), np.int64)
    for _ in range(min(seats, room.sum())):
        counts[np.where(counts < room, shares / (counts + 0.5), -1).argmax()] += 1
    return counts


@cache
def _choices() -> tuple[list[Crew], Floats]:
    shifts = [
        replace(ALWAYS, days=days, start=f"{hour:02}:00", end=f"{(hour + length) % 24:02}:00")
        for days in ("all", "weekdays", "weekend")
        for hour in range(24)
        for length in (*_LENGTHS, *[24] * (days != "all"))
    ]
    return shifts, np.array([hours_of(shift) for shift in shifts])
