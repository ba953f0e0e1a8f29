"""The week in stretches with the same crews on duty, and the work that one leaves to the next."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from planning.queueing.regimes import Regime
from simulator.arrays import Floats, Ints
from simulator.regions.fleet import Crew, stretches
from simulator.regions.region import Region
from simulator.week import DAY, WEEK

_MOST_REGIMES = 6  # twice as many with shifts; but every stretch has one
_JOB_VARIATION = 0.4  # sd over mean, assumed for the time that a call takes


def regimes(region: Region, stretch_of: Ints) -> list[Regime]:
    """One for each period of each stretch. Where those are many, periods of like demand share."""
    calls = region.demand.sum(axis=(1, 2))
    most = _MOST_REGIMES * (2 if stretch_of.any() else 1)
    found = []
    for stretch in range(stretch_of.max() + 1):
        minutes = stretch_of == stretch
        periods = np.unique(region.period_of_minute[minutes])
        periods = periods[np.argsort(calls[periods], kind="stable")]
        if len(periods := periods[calls[periods] > 0]):
            groups = np.array_split(
                periods, min(len(periods), max(1, round(most * minutes.mean())))
            )
            found += [minutes & np.isin(region.period_of_minute, group) for group in groups]
    return [Regime(region, minutes) for minutes in found]


class Lag:
    """A regime's load as a multiple of what its own calls would bring in a steady state.

    Load follows demand late, as in Jagerman's modified offered load. And a crew whose shift ends
    takes its call away with it, while the next one starts free.
    """

    def __init__(self, regimes: Sequence[Regime], crews: Sequence[Crew]) -> None:
        region = regimes[0].region
        calls = region.demand.sum(axis=(1, 2))[region.period_of_minute]
        job = float(np.clip(region.mean_busy_minutes(), 1, DAY))
        ages = np.arange(int(3 * job))
        still_busy = ndtr((job - ages) / (_JOB_VARIATION * job))
        still_busy /= still_busy.sum()
        # (regimes, minutes): a minute counts as much as its calls.
        weights = np.array([each.minutes * calls for each in regimes])
        weights /= (weights @ calls)[:, None]
        self._plain = weights @ sum(p * np.roll(calls, age) for age, p in enumerate(still_busy))

        self._sets, stretch_of = stretches(crews)
        self._leaving: dict[tuple[int, int], Floats] = {}
        for end in np.flatnonzero(stretch_of != np.roll(stretch_of, 1)).tolist():
            earlier = calls[(end - 1 - ages) % WEEK]
            left = np.append(np.correlate(still_busy, earlier, "full")[len(ages) :], 0)
            work = weights[:, (end + ages) % WEEK] @ left
            pair = (stretch_of[end - 1], stretch_of[end])
            self._leaving[pair] = self._leaving.get(pair, 0) + work

    def __call__(self, crews: Floats) -> Floats:
        """(regimes, fleets), from the number of each of the crews, (crews, fleets)."""
        factors = np.tile(self._plain[:, None], crews.shape[1])
        for (before, after), work in self._leaving.items():
            on_duty = self._sets[before]
            share = (on_duty & ~self._sets[after]) @ crews / np.maximum(on_duty @ crews, 1)
            factors -= work[:, None] * share
        return factors.clip(min=0.1)
