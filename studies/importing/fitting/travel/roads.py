"""Travel times from a road map, and the speed on each class of road that observed drives show."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import lsq_linear

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError
from simulator.regions.roads.lines import OSM_CREDIT, RoadLines
from simulator.regions.roads.network import Progress
from simulator.regions.roads.routes import Routes, find_routes
from simulator.regions.roads.rules import CLASSES
from studies.importing.fitting.travel.own_travel import across_a_zone, half_to_nearest
from studies.importing.record import Record

_KINDS = (*CLASSES, "within a zone")
_MAIN_ROADS = np.isin(_KINDS, ("motorway", "trunk", "primary"))
# How far a kind's pace may stray from the others' before any drive is seen, as a share.
_PRIOR_SPREAD = np.where(np.isin(_KINDS, ("ferry", "off-road", "within a zone")), 0.5, 0.25)
_MOST_STRAY = 4.0
_FIXED_MINUTES, _FIXED_SPREAD = 0.5, 1.0  # to pull away and to pull up
_ENOUGH_OF_A_PAIR = 10.0  # drives; a route's own quirks do not average out over more
_FEWEST_ROUTES = 20
_ROUTINGS = 3
_REWEIGHTINGS = 12
_TAIL = 4.0  # Student's degrees of freedom
_LEAST_NOISE = 0.01
_SURE, _WORTH_A_MATRIX = 3.5, 0.1  # standard errors, and a share of the main roads' time
_FROM_THE_CENTRE = 0.73  # of the mean way between two points of a square
_WORTH_A_MENTION = 0.02  # share of the minutes driven


@dataclass(frozen=True, eq=False)
class RoadFit:
    """No matrix holds a period's overall speed, which is its `speed_factor`."""

    matrices: Floats  # (matrices, Z, Z)
    matrix_of_period: Ints  # (P,)
    slowness: dict[str, float]  # by class, the minutes for each minute at the map's speeds
    fixed: float  # minutes a trip


@dataclass(frozen=True, eq=False)
class _Drives:
    on_kinds: Floats  # (n, kinds) minutes at the map's speeds
    minutes: Floats
    weight: Floats
    period: Ints


@dataclass(frozen=True, eq=False)
class _Pace:
    slowness: Floats  # (kinds,)
    fixed: float
    precision: Floats  # (n,) of each row's minutes; small for outliers


@dataclass(frozen=True, eq=False)
class ZoneRoads:
    routes: Routes
    matrix: Floats  # (Z, Z) at the map's speeds
    sites: Bools  # (Z,): the zones that are mere points
    record: Record
    progress: Progress

    @property
    def lines(self) -> RoadLines:
        return self.routes.lines

    def refit(
        self,
        origin: Ints,
        destination: Ints,
        minutes: Floats,
        count: Floats,
        period: Ints | None = None,
        periods: int = 1,
    ) -> RoadFit:
        """Fit to rows of drives, each the mean `minutes` of `count` drives between two zones."""
        period = np.zeros(len(minutes), np.int64) if period is None else period
        off_the_map = self.routes.off_the_map
        usable = (minutes > 0) & (count > 0) & (origin >= 0)
        usable &= ~(off_the_map[origin] | off_the_map[destination])
        pairs, pair = np.unique(
            (origin * len(self.matrix) + destination)[usable], return_inverse=True
        )
        if len(pairs) < _FEWEST_ROUTES:
            self.record.notes.append(
                f"The log has drives on only {len(pairs)} route(s), too few to tell the speeds on "
                "different roads apart."
            )
            same = np.zeros(periods, np.int64)
            return RoadFit(self.matrix[None], same, dict.fromkeys(_KINDS, 1.0), 0.0)
        count = count[usable]
        weight = count / (1 + np.bincount(pair, count)[pair] / _ENOUGH_OF_A_PAIR)
        slowness = np.ones(len(_KINDS))
        for routing in range(_ROUTINGS):  # New speeds favour other routes.
            self.progress("Fitting speeds on the roads", routing, _ROUTINGS)
            on_kinds = self._minutes_by_kind(*np.divmod(pairs, len(self.matrix)), slowness)
            drives = _Drives(on_kinds[pair], minutes[usable], weight, period[usable])
            pace = _fit_pace(drives)
            slowness = pace.slowness
        self._note(drives, pace, count)
        paces, matrix_of_period = _paces_by_period(drives, pace, periods)
        if len(paces) > 1:
            self.record.notes.append(
                f"In {np.count_nonzero(matrix_of_period)} period(s) the main roads are clearly "
                "slower or quicker, against the other roads, so those have routes of their own."
            )
        matrices = np.stack([self._matrix_at(own, pace.fixed) for own in paces])
        by_kind = dict(zip(_KINDS, slowness.tolist(), strict=True))
        return RoadFit(matrices, matrix_of_period, by_kind, pace.fixed)

    def _minutes_by_kind(self, origin: Ints, destination: Ints, slowness: Floats) -> Floats:
        on_roads = self.routes.minutes_by_class(origin, destination, slowness[:-1])
        within = (self.matrix[origin, destination] - on_roads.sum(axis=1)).clip(min=0)
        return np.column_stack([on_roads, within])

    def _matrix_at(self, slowness: Floats, fixed: float) -> Floats:
        matrix = self.routes.matrix(self.progress, slowness[:-1])
        _add_zones_extent(matrix, self.matrix.diagonal() * slowness[-1], self.sites)
        matrix += fixed
        return matrix.round(2, out=matrix)

    def _note(self, drives: _Drives, pace: _Pace, count: Floats) -> None:
        driven = count @ drives.on_kinds
        speeds = ", ".join(
            f"{kind} {1 / slowness:.0%}"
            for kind, slowness, own in zip(_KINDS, pace.slowness, driven, strict=True)
            if own >= _WORTH_A_MENTION * driven.sum()
        )
        self.record.notes.append(
            f"By {count.sum():,.0f} drives, a trip takes {pace.fixed:.1f} minutes to start and "
            f"stop, and its speed is this share of the map's: {speeds}."
        )


def read_roads(
    path: Path,
    zones: tuple[str, ...],
    lat_lon: Floats | None,
    width: Floats,
    record: Record,
    progress: Progress = lambda step, done, total: None,
) -> ZoneRoads:
    """`width` is each zone's, in metres, and 0 for a site's own point."""
    if lat_lon is None:
        raise InputError(
            f"{path}: the zones cannot be placed on this map, as their positions are in metres of "
            "no known system. Give latitudes and longitudes, or name the coordinate system."
        )
    routes = find_routes(path, zones, lat_lon, progress)
    record.notes.append(
        f"Travel times follow the quickest routes on {path.name}, {OSM_CREDIT}. {routes.summary}"
    )
    for warning in routes.warnings:
        record.warn(warning)
    matrix = routes.matrix(progress)
    sites = width == 0
    within = np.minimum(half_to_nearest(matrix[:, ~sites]), across_a_zone(width))
    _add_zones_extent(matrix, within, sites)
    return ZoneRoads(routes, matrix.round(3, out=matrix), sites, record, progress)


def _add_zones_extent(matrix: Floats, within: Floats, sites: Bools) -> None:
    """A site that stands at a zone's very centre is still some way from the zone's calls."""
    np.fill_diagonal(matrix, within)
    matrix[sites] = np.maximum(matrix[sites], _FROM_THE_CENTRE * within)
    matrix[:, sites] = np.maximum(matrix[:, sites], _FROM_THE_CENTRE * within[:, None])


def _fit_pace(drives: _Drives) -> _Pace:
    """Least squares with heavy-tailed errors, whose variance grows with a drive's length."""
    kinds, mapped = len(_KINDS), drives.on_kinds.sum(axis=1).clip(min=0.1)
    overall = float(np.median(drives.minutes / mapped))
    design = np.column_stack([drives.on_kinds, np.ones(len(mapped))])
    # Each kind is drawn towards the kinds' mean pace, which is itself left free.
    trust = _PRIOR_SPREAD**-2 / (_PRIOR_SPREAD**-2).sum()
    prior = np.zeros((kinds + 1, kinds + 1))
    prior[:kinds, :kinds] = (np.eye(kinds) - trust) / (overall * _PRIOR_SPREAD[:, None])
    prior[kinds, kinds] = 1 / _FIXED_SPREAD
    expected = np.append(np.zeros(kinds), _FIXED_MINUTES / _FIXED_SPREAD)
    bounds = [overall / _MOST_STRAY] * kinds + [0], [overall * _MOST_STRAY] * kinds + [np.inf]
    fitted, level = np.append(np.full(kinds, overall), 0), np.ones(len(mapped))
    for _ in range(_REWEIGHTINGS):
        predicted = (design @ fitted).clip(min=0.1)
        precision = _precision(drives, level * predicted)
        level = _period_levels(drives, predicted, precision)
        rows = design * (level * np.sqrt(precision))[:, None]
        target = np.concatenate([drives.minutes * np.sqrt(precision), expected])
        fitted = lsq_linear(np.vstack([rows, prior]), target, bounds, method="bvls").x
    return _Pace(fitted[:-1], float(fitted[-1]), precision)


def _precision(drives: _Drives, predicted: Floats) -> Floats:
    worth = drives.weight / (predicted + 1)
    error = (drives.minutes - predicted) * np.sqrt(worth)
    noise = max(1.4826 * float(np.median(np.abs(error))), _LEAST_NOISE)
    precision: Floats = worth * (_TAIL + 1) / (_TAIL * noise**2 + error**2)
    return precision


def _period_levels(drives: _Drives, predicted: Floats, precision: Floats) -> Floats:
    """(n,): how slow each row's period is, so that no kind of road is blamed for the hour."""
    seen, expected = (
        np.bincount(drives.period, precision * predicted * minutes)[drives.period]
        for minutes in (drives.minutes, predicted)
    )
    level: Floats = seen / expected
    return level / float(np.average(level, weights=drives.weight))


def _paces_by_period(drives: _Drives, pace: _Pace, periods: int) -> tuple[list[Floats], Ints]:
    """The usual pace, and at most two more: main roads clearly slower, and clearly quicker."""
    matrix_of_period, paces = np.zeros(periods, np.int64), [pace.slowness]
    found = np.array([_main_road_shift(drives, pace, drives.period == p) for p in range(periods)])
    shift, error = found.T
    clear = np.abs(shift) > np.maximum(_SURE * error, _WORTH_A_MATRIX)
    for chosen in (clear & (shift > 0), clear & (shift < 0)):
        if not chosen.any() or chosen.all():
            continue
        mean_shift = np.average(shift[chosen], weights=error[chosen] ** -2)
        own = pace.slowness * np.exp(mean_shift * _MAIN_ROADS)
        driven = (drives.weight * chosen[drives.period]) @ drives.on_kinds
        matrix_of_period[chosen] = len(paces)
        paces.append(own * (driven @ pace.slowness) / (driven @ own))
    if matrix_of_period.all():  # No period is left with the usual pace.
        return paces[1:], matrix_of_period - 1
    return paces, matrix_of_period


def _main_road_shift(drives: _Drives, pace: _Pace, rows: Bools) -> tuple[float, float]:
    """The log of how much slower the main roads are than the others here, and its error."""
    minutes = drives.on_kinds[rows] * pace.slowness
    main, other = minutes[:, _MAIN_ROADS].sum(axis=1), minutes[:, ~_MAIN_ROADS].sum(axis=1)
    root = np.sqrt(pace.precision[rows])
    design = np.column_stack([main, other, np.ones(len(main))]) * root[:, None]
    if len(design) < _FEWEST_ROUTES or np.linalg.matrix_rank(design) < design.shape[1]:
        return 0.0, np.inf
    inverse, observed = np.linalg.inv(design.T @ design), drives.minutes[rows] * root
    fitted = inverse @ design.T @ observed
    if fitted[:2].min() <= 0:
        return 0.0, np.inf
    slope = np.array([1 / fitted[0], -1 / fitted[1], 0])
    # White's estimate, as the weights are only roughly right.
    error = np.linalg.norm((design @ inverse @ slope) * (observed - design @ fitted))
    return float(np.log(fitted[0] / fitted[1])), max(float(error), 1e-6)
