"""The spread of single drives: from repeats of one trip, or else from the drives as a whole."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaln

from simulator.arrays import Floats, Ints, thinned
from simulator.regions.settings.drive_spread import DriveSpread

_REPEATS = 4
_ENOUGH_REPEATED = 100
_SHORTEST = 0.2  # minutes, so that a drive of none has a logarithm
_LEAST = 0.01
_LEVELS = np.array([0.25, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95])
_QUANTILES = 64


def spread_of_repeats(trip: Ints, minutes: Floats) -> DriveSpread | None:
    """By maximum likelihood, on how drives differ from the others of their trip."""
    count = np.bincount(trip)[trip]
    logs = np.log(np.maximum(minutes, _SHORTEST))
    centre = np.bincount(trip, logs)[trip] / count
    repeated = thinned(np.flatnonzero(count >= _REPEATS))
    if len(repeated) < _ENOUGH_REPEATED:
        return None
    residuals = ((logs - centre) * np.sqrt(count / np.maximum(count - 1, 1)))[repeated]
    lengths = np.exp(centre[repeated])

    def misfit(spread: DriveSpread) -> float:
        scale, freedom = spread.scale(lengths), spread.freedom
        tails = (freedom + 1) / 2 * np.log1p((residuals / scale) ** 2 / freedom)
        return float(
            (tails + np.log(scale)).mean() + betaln(freedom / 2, 0.5) + np.log(freedom) / 2
        )

    return _best(misfit)


def spread_of_all(observed: Floats, steady: Floats) -> DriveSpread:
    """The spread that gives drives without any, `steady`, the quantiles of the observed ones."""
    lengths = np.quantile(steady, (np.arange(200) + 0.5) / 200)
    wanted = np.quantile(thinned(observed, 50_000), _LEVELS)

    def misfit(spread: DriveSpread) -> float:
        drives = lengths[:, None] * spread.factors(lengths, _QUANTILES)
        gaps = np.log((np.quantile(drives, _LEVELS) + 1) / (wanted.clip(min=0) + 1))
        return float((gaps**2).mean())

    return _best(misfit)


def _best(misfit: Callable[[DriveSpread], float]) -> DriveSpread:
    from scipy.optimize import minimize

    def spread(values: Floats) -> DriveSpread:
        long, short, tail = values.round(3).tolist()
        return DriveSpread(long=long, short=short, freedom=round(1 / tail, 1))

    bounds = [(_LEAST, 1), (0, 2), (0.02, 1 / 2)]
    options = {"xatol": 0.003, "fatol": 1e-5, "maxfev": 150}
    found = minimize(
        lambda values: misfit(spread(values)),
        [0.2, 0.3, 0.2],
        method="Nelder-Mead",
        bounds=bounds,
        options=options,  # type: ignore[call-overload]
    )
    return spread(found.x)
