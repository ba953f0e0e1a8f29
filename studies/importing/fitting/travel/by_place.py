"""Where drives are slower or faster than the matrix says, and how much of that stays unknown.

The differences are a Gaussian process over pairs of zones: see `simulator.regions.travel_error`.
"""

from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.arrays import Floats, Ints
from simulator.regions.region import Region
from simulator.regions.settings.drive_spread import DriveSpread
from simulator.regions.settings.worlds import ErrorShares, Worlds
from simulator.regions.travel_error import (
    MOST_MEASURED,
    Measured,
    TravelError,
    distances,
    error_scale,
    with_error,
)
from studies.importing.fitting.durations import rounded
from studies.importing.fitting.travel.drives import Drives

_BLOCK, _MOST_BLOCKS = 350, 6  # The likelihood is summed over blocks of nearby pairs.
_DOUBT = 1.5  # the sd of the prior on each variance's logarithm
_DOUBT_OF_REACH = 0.8
_OUTLYING = 3.0  # scales of the spread, and robust sds of the matrix's error
_DOUBT_OF_PACE = 0.3
# The sds by which an untried route is slower than tried ones suggest. The quicker of two like
# routes leads their mean by 0.56, and not every trip is such a choice.
_UNTRIED = 0.4
_DRAWS = 12
_LEAST_ERROR = 0.005
_PAD = 0.5  # minutes, which keep the logarithms of short drives tame


class Trips(NamedTuple):
    """Pairs of zones that were driven, on the scale of the process."""

    measured: Measured
    residuals: Floats
    lengths: Floats


def mean_by_trip(drives: Drives, written: Floats, spread: DriveSpread) -> Trips:
    """How far each pair's mean lies from the `written` minutes."""
    zones = drives.destination.max(initial=0) + 1
    pairs, trip, count = np.unique(
        drives.origin * zones + drives.destination, return_inverse=True, return_counts=True
    )
    logs = np.log((drives.minutes.clip(min=0) + _PAD) / (written + _PAD))
    centre = pd.Series(logs).groupby(trip).transform("median").to_numpy()
    # A trip that was driven once or twice has only the matrix to show up a faulty time.
    usual = np.median(logs)
    reach = _OUTLYING * 1.48 * np.median(np.abs(logs - usual))
    centre = np.where(count[trip] > 2, centre, centre.clip(usual - reach, usual + reach))
    scale = spread.scale(written)
    logs = logs.clip(centre - _OUTLYING * scale, centre + _OUTLYING * scale)
    minutes = (written + _PAD) * np.exp(logs) - _PAD
    residuals = np.bincount(trip, (minutes - written) / error_scale(written + 1e-3)) / count
    # A clipped t has about this sd, in units of its scale.
    sd = scale * (1 + 1 / spread.freedom) * written / error_scale(written + 1e-3)
    error = np.sqrt(np.bincount(trip, sd**2)) / count + _LEAST_ERROR
    lengths = np.bincount(trip, written / error_scale(written + 1e-3)) / count
    return Trips(Measured(pairs // zones, pairs % zones, error.round(4)), residuals, lengths)


def corrected(region: Region, *legs: Trips, were_chosen: bool = False) -> Region:
    """With the matrices that the trips point to, and with worlds for what they leave open.

    Each leg has a pace of its own, and the matrices keep the first one's. It is judged beside the
    process, by generalised least squares, as a leg that takes slower roads is not driven slower.
    Trips that `were_chosen` for being the quickest flatter those that nobody took.
    """
    from scipy.linalg import block_diag

    columns = zip(*(astuple(leg.measured) for leg in legs), strict=True)
    measured = Measured(*map(np.concatenate, columns))
    kept = np.sort(np.argsort(measured.error, kind="stable")[:MOST_MEASURED])
    measured, residuals = measured.take(kept), np.concatenate([leg.residuals for leg in legs])[kept]
    worlds = _likeliest(region.xy, region.settings.worlds, measured, residuals)
    error = TravelError(region.xy, worlds.model_copy(update={"unresolved": 0.0}), measured)
    design = block_diag(*(leg.lengths[:, None] for leg in legs))[kept]
    weighed = error.solve(design).T
    paces = np.linalg.solve(
        weighed @ design + np.eye(len(legs)) / _DOUBT_OF_PACE**2, weighed @ residuals
    )
    process = error.mean(residuals - design @ paces) + paces[0] * region.matrices / error_scale(
        region.matrices + 1e-3
    )
    if were_chosen:
        rng = np.random.default_rng(0)
        left_open = np.zeros(region.matrices.shape[1:])
        for _ in range(_DRAWS):
            left_open += error.draw(rng) ** 2 / _DRAWS
        process = process + _UNTRIED * (left_open + left_open.T) / 2 / worlds.travel_error
    return replace(
        region,
        settings=region.settings.model_copy(update={"worlds": worlds}),
        matrices=with_error(region.matrices, process),
        measured=measured,
    )


def _likeliest(xy: Floats, prior: Worlds, measured: Measured, residuals: Floats) -> Worlds:
    """The sizes and reaches of the errors, by marginal likelihood, with weak priors."""
    from scipy.optimize import minimize

    shares = dict(prior.error_shares)
    variances = prior.travel_error**2 * np.array(list(shares.values())) / sum(shares.values())
    start = np.log([*variances, prior.area_reach, prior.route_reach])
    doubt = np.array([_DOUBT] * len(shares) + [_DOUBT_OF_REACH] * 2)
    groups = _nearby(xy[measured.origin] + xy[measured.destination], np.arange(len(residuals)))
    groups = groups[:: len(groups) // (_MOST_BLOCKS + 1) + 1]
    blocks = [_Block(xy, measured.take(rows), residuals[rows]) for rows in groups]

    def misfit(logs: Floats) -> tuple[float, Floats]:
        values, slopes = zip(*(block.misfit(np.exp(logs)) for block in blocks), strict=True)
        scores = (logs - start) / doubt
        return sum(values) + scores @ scores / 2, sum(slopes) + scores / doubt

    limits = list(zip(start - 4 * doubt, start + 2 * doubt, strict=True))
    options = {"maxfun": 25, "ftol": 1e-4}
    found = minimize(misfit, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)  # type: ignore[call-overload]
    *variances, area_reach, route_reach = np.exp(found.x)
    total = sum(variances)
    fitted = {part: rounded(value / total) for part, value in zip(shares, variances, strict=True)}
    update = {
        "travel_error": rounded(min(total**0.5, 1)),
        "error_shares": ErrorShares(**fitted),
        "area_reach": rounded(area_reach),
        "route_reach": rounded(route_reach),
    }
    return prior.model_copy(update=update)


def _nearby(places: Floats, rows: Ints) -> list[Ints]:
    """The rows, halved along the longer side until each part fits in a block."""
    if len(rows) <= _BLOCK:
        return [rows]
    side = np.ptp(places[rows], axis=0).argmax()
    halves = np.array_split(rows[np.argsort(places[rows, side], kind="stable")], 2)
    return [part for half in halves for part in _nearby(places, half)]


class _Block:
    def __init__(self, xy: Floats, pairs: Measured, residuals: Floats) -> None:
        start, end = xy[pairs.origin], xy[pairs.destination]
        # Start to start, end to end, start to end, end to start.
        across = distances(start, end)
        self._apart = np.stack([distances(start, start), distances(end, end), across, across.T])
        self._same_zone = (self._apart == 0).sum(axis=0) / 2
        self._noise, self._residuals = np.diag(pairs.error**2), residuals

    def misfit(self, values: Floats) -> tuple[float, Floats]:
        """The negative log likelihood, and its slopes in the logarithms of the values."""
        from scipy.linalg import cho_factor, cho_solve

        overall, area, zone, route, pair, area_reach, route_reach = values
        by_area = area / 2 * np.exp(-self._apart / area_reach)
        both_ends = self._apart[::2] + self._apart[1::2]
        by_route = route * np.exp(-both_ends / route_reach)
        identity = np.eye(len(self._residuals))
        parts = [
            np.full_like(identity, overall),
            by_area.sum(axis=0),
            zone * self._same_zone,
            by_route.sum(axis=0),
            pair * identity,
        ]
        factor = cho_factor(sum(parts) + self._noise, check_finite=False)
        inverse = cho_solve(factor, identity, check_finite=False)
        weights = inverse @ self._residuals
        parts.append((by_area * self._apart).sum(axis=0) / area_reach)
        parts.append((by_route * both_ends).sum(axis=0) / route_reach)
        pull = (inverse - np.outer(weights, weights)) / 2
        value = weights @ self._residuals / 2 + np.log(factor[0].diagonal()).sum()
        return float(value), np.array([np.vdot(pull, part) for part in parts])
