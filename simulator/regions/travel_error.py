"""The error of a travel matrix, as a Gaussian process over pairs of zones.

An entry of m minutes is off by sqrt(10 m) times the process: errors add up along a road, so
their variance grows with its length. Measured drives pin the process down near their own pairs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.files.tables import read_table
from simulator.files.tables.checks import warn_of_other_columns
from simulator.limits import check_limit
from simulator.regions.settings.worlds import Worlds

MEASURED_FILE = "measured-drives.csv"
MEASURED_COLUMNS = ("origin", "destination", "error")
MOST_MEASURED = 3_000  # pairs; conditioning takes their cube in time
SHORTEST_SHARE = 0.3  # of an entry, however large its error
USUAL_DRIVE = 10.0
_MOST_KNOTS = 700  # A larger region's routes are interpolated between this many zones.
_JITTER = 1e-6


@dataclass(frozen=True, eq=False)
class Measured:
    """Pairs of zones whose mean drive was measured, each with its standard error."""

    origin: Ints
    destination: Ints
    error: Floats  # on the scale of `worlds.travel_error`

    @classmethod
    def nothing(cls) -> "Measured":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))

    def take(self, chosen: Ints) -> "Measured":
        return Measured(self.origin[chosen], self.destination[chosen], self.error[chosen])


def read_measured(path: Path, zones: Sequence[str]) -> Measured:
    table = read_table(path, expect=MEASURED_COLUMNS)
    warn_of_other_columns(table, MEASURED_COLUMNS)
    check_limit(len(table), MOST_MEASURED, "pairs", path, "Keep those with the least error.")
    origin, destination = (table.positions(end, zones, what="zone") for end in MEASURED_COLUMNS[:2])
    return Measured(origin, destination, table.numbers("error", minimum=0))


def error_scale(minutes: Floats) -> Floats:
    """The minutes by which one unit of the process moves an entry."""
    return np.sqrt(USUAL_DRIVE * minutes)


def with_error(matrices: Floats, process: Floats) -> Floats:
    return np.maximum(matrices + error_scale(matrices) * process, SHORTEST_SHARE * matrices).round(
        3
    )


def distances(xy: Floats, to: Floats) -> Floats:
    metres: Floats = np.hypot(xy[:, None, 0] - to[:, 0], xy[:, None, 1] - to[:, 1])
    return metres


class TravelError:
    """The process, given that the measured pairs are known up to their errors."""

    def __init__(self, xy: Floats, settings: Worlds, measured: Measured) -> None:
        from scipy.linalg import cho_factor, solve_triangular

        shares = dict(settings.error_shares)
        total = settings.travel_error**2 / sum(shares.values())
        self._variance = variance = {part: total * share for part, share in shares.items()}
        self._measured, self._resolved = measured, 1 - settings.unresolved
        knots = xy[:: len(xy) // (_MOST_KNOTS + 1) + 1]

        def root(reach: float) -> Floats:
            """(Z, knots), whose product with its transpose is the exponential kernel (Nyström)."""
            among = np.exp(-distances(knots, knots) / reach) + _JITTER * np.eye(len(knots))
            across = np.exp(-distances(knots, xy) / reach)
            return solve_triangular(np.linalg.cholesky(among), across, lower=True).T

        self._area, self._route = root(settings.area_reach), root(settings.route_reach)
        ends = variance["area"] * self._area @ self._area.T + variance["zone"] * np.eye(len(xy))
        self._ends, self._near = ends / 2, self._route @ self._route.T
        covariance = _pair_covariance(measured, variance, self._ends, self._near)
        covariance[np.diag_indices_from(covariance)] += measured.error**2 + _JITTER * total
        self._factor = cho_factor(covariance, overwrite_a=True, check_finite=False)

    def solve(self, values: Floats) -> Floats:
        """Divide values by the covariance of the measured pairs."""
        from scipy.linalg import cho_solve

        return cho_solve(self._factor, values, check_finite=False)

    def mean(self, residuals: Floats) -> Floats:
        """(Z, Z): the expected process, where the measured pairs showed these values."""
        origin, destination = self._measured.origin, self._measured.destination
        zones = len(self._ends)
        weights = self.solve(residuals)
        by_pair = np.zeros((zones, zones))
        np.add.at(by_pair, (origin, destination), weights)
        by_end = self._ends @ (by_pair.sum(axis=1) + by_pair.sum(axis=0))
        # Routes count alike both ways, and nearly all have one of a few sites at an end.
        pairs_at = np.bincount(np.append(origin, destination), minlength=zones)
        site = np.where(pairs_at[origin] >= pairs_at[destination], origin, destination)
        sites, row = np.unique(site, return_inverse=True)
        by_site = np.zeros((len(sites), zones))
        np.add.at(by_site, (row, origin + destination - site), weights)
        routes = self._near[:, sites] @ (by_site @ self._near)
        mean: Floats = (
            self._variance["overall"] * weights.sum()
            + np.add.outer(by_end, by_end)
            + self._variance["route"] * (routes + routes.T)
            + self._variance["pair"] * by_pair
        )
        return mean

    def draw(self, rng: np.random.Generator) -> Floats:
        """(Z, Z): a draw less the mean. By Matheron's rule, it is a free draw less its own fit."""
        sd = {part: variance**0.5 for part, variance in self._variance.items()}
        zones, knots = self._route.shape
        by_end = sd["area"] * self._area @ rng.standard_normal(knots)
        by_end = (by_end + sd["zone"] * rng.standard_normal(zones)) / 2**0.5
        routes = self._route @ rng.standard_normal((knots, knots)) @ self._route.T
        free: Floats = sd["overall"] * rng.standard_normal() + np.add.outer(by_end, by_end)
        free += sd["route"] / 2**0.5 * (routes + routes.T)
        free += sd["pair"] * rng.standard_normal((zones, zones))
        origin, destination = self._measured.origin, self._measured.destination
        if not len(origin):
            return free
        seen = free[origin, destination]
        fit = self.mean(seen + self._measured.error * rng.standard_normal(len(seen)))
        return free - self._resolved * fit


def _pair_covariance(
    pairs: Measured, variance: dict[str, float], ends: Floats, near: Floats
) -> Floats:
    """Among pairs, from (Z, Z) covariances of one end's effect and correlations of routes."""
    start, end = pairs.origin, pairs.destination
    of_pair = ends[start] + ends[end]
    covariance: Floats = variance["overall"] + of_pair.take(start, 1) + of_pair.take(end, 1)
    from_start, from_end = variance["route"] * near[start], near[end]
    covariance += from_start.take(start, 1) * from_end.take(end, 1)
    covariance += from_start.take(end, 1) * from_end.take(start, 1)
    covariance[(start[:, None] == start) & (end[:, None] == end)] += variance["pair"]
    return covariance
