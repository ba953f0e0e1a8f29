"""The design space: whole counts at named sites, and parameters."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surrogate.errors import SurrogateError
from surrogate.spaces.counts import COUNTLESS, CountRules
from surrogate.spaces.quotas import Quota, QuotaRules
from surrogate.spaces.spacing import Spacing, Value

Points = NDArray[np.float64]
"""Shape (n, len(space.columns)): the counts at the sites, then the parameters."""

_LARGEST_COUNT = 1_000_000


@dataclass(frozen=True, init=False)
class Space:
    """Where a study may look. A space with no feasible point cannot be made.

    `total` and `open_sites` (the sites with a count above zero) are a number or (low, high).
    `capacity` and `minimum` are one number for all sites or one for each. `conditions` names the
    parameters that nobody can choose: points are compared on average over their ranges.

    With several `kinds` of unit, each run of that many sites is one place, and `open_sites` counts
    places. `quotas` are further rules on the counts, such as a budget. `spacing` has the
    parameters that are whole, listed or on a log scale.
    """

    sites: tuple[str, ...]
    total: tuple[int, int]
    capacity: tuple[int, ...]
    minimum: tuple[int, ...]
    open_sites: tuple[int, int]
    parameters: Mapping[str, tuple[float, float]]
    conditions: tuple[str, ...]
    kinds: int
    quotas: tuple[Quota, ...]
    spacing: Mapping[str, Spacing]

    def __init__(
        self,
        *,
        sites: Sequence[str] = (),
        total: int | Sequence[int] = 0,
        capacity: int | Sequence[int] | None = None,
        minimum: int | Sequence[int] = 0,
        open_sites: int | Sequence[int] | None = None,
        parameters: Mapping[str, Sequence[float]] | None = None,
        conditions: Sequence[str] = (),
        kinds: int = 1,
        quotas: Sequence[Quota] = (),
        spacing: Mapping[str, Spacing] | None = None,
    ) -> None:
        totals = _whole_range("total", total)
        open_range = (0, len(sites)) if open_sites is None else open_sites
        fields = {
            "sites": tuple(sites),
            "total": totals,
            "capacity": _per_site("capacity", totals[1] if capacity is None else capacity, sites),
            "minimum": _per_site("minimum", minimum, sites),
            "open_sites": _whole_range("number of open sites", open_range),
            "parameters": {name: _range(name, ends) for name, ends in (parameters or {}).items()},
            "conditions": tuple(conditions),
            "kinds": kinds,
            "quotas": tuple(quotas),
            "spacing": dict(spacing or {}),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        self._check_names()
        self._check_quotas()
        if cause := self._why_infeasible():
            raise SurrogateError(f"The space has no feasible point: {cause}")

    def __hash__(self) -> int:
        return hash((self.columns, self.total, self.capacity, self.minimum, self.open_sites))

    def _why_infeasible(self) -> str | None:
        for site, least, room in zip(self.sites, self.minimum, self.capacity, strict=True):
            if least > room:
                return (
                    f"{site} must have at least {least} but has room for {room}. Lower its "
                    "minimum or raise its capacity."
                )
        return self.rules.why_infeasible()

    def _check_names(self) -> None:
        if not self.columns:
            raise SurrogateError("The space is empty. Give it sites, parameters or both.")
        if twice := [name for name, uses in Counter(self.columns).items() if uses > 1]:
            raise SurrogateError(f"The space uses the name {twice[0]!r} twice. Rename one.")
        if unknown := [name for name in self.conditions if name not in self.parameters]:
            raise SurrogateError(
                f"The condition {unknown[0]!r} is not a parameter. Give it a range first."
            )
        for name, spacing in self.spacing.items():
            if name not in self.parameters or name in self.conditions:
                raise SurrogateError(f"{name!r} has a spacing, so make it a parameter to choose.")
            spacing.check(name, self.parameters[name])

    def _check_quotas(self) -> None:
        if self.kinds < 1 or len(self.sites) % self.kinds:
            raise SurrogateError(
                f"{len(self.sites)} sites are not whole places of {self.kinds} kinds. Give every "
                "place a site for each kind."
            )
        places = len(self.sites) // self.kinds
        for quota in self.quotas:
            fits = len(quota.weights) == self.kinds and len(quota.opening) in (0, places)
            if not fits or min(*quota.weights, *quota.opening, quota.low) < 0:
                raise SurrogateError(
                    f"The quota on {quota.what} needs a weight for each of {self.kinds} kinds, any "
                    f"opening costs for each of {places} places, and nothing negative."
                )

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.sites, *self.parameters)

    @cached_property
    def rules(self) -> CountRules | QuotaRules:
        """The rules on the counts alone."""
        return _rules(
            self.total, self.capacity, self.minimum, self.open_sites, self.kinds, self.quotas
        )

    def of_one_size(self, rng: np.random.Generator) -> Self | None:
        """The space with a random total or budget, if it has several."""
        if not any(quota.varies for quota in self.quotas):
            # Under a budget the total is only a consequence.
            if any(quota.place is None and quota.high < math.inf for quota in self.quotas):
                return None
            totals = self.rules.totals
            return self.replace(total=int(rng.choice(totals))) if len(totals) > 1 else None
        assert isinstance(self.rules, QuotaRules)
        sums = self.rules.measure(self.rules.draw(1, rng))[0].tolist()
        pairs = zip(self.quotas, sums, strict=False)
        return self.replace(
            quotas=[replace(q, high=high, varies=False) if q.varies else q for q, high in pairs]
        )

    @cached_property
    def ranges(self) -> NDArray[np.float64]:
        """Shape (2, parameters): the low ends and the high ends."""
        return np.array(list(self.parameters.values()), np.float64).reshape(-1, 2).T

    @cached_property
    def size(self) -> float:
        """The number of distinct points, up to 1e15; infinite where a parameter can vary."""
        values = math.prod(float(spacing.count(ends)) for spacing, ends in self._axes)
        return values if math.isinf(values) else min(values * self.rules.count(), COUNTLESS)

    @property
    def _axes(self) -> list[tuple[Spacing, tuple[float, float]]]:
        return [(self.spacing.get(name, Spacing()), ends) for name, ends in self.parameters.items()]

    def values_at(self, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        """Shape (n, parameters): the values that lie so far along each range."""
        values = self.ranges[0] + shares * (self.ranges[1] - self.ranges[0])
        for column, (name, ends) in enumerate(self.parameters.items()):
            if name in self.spacing:
                values[:, column] = self.spacing[name].at(shares[:, column], ends)
        return np.asarray(values)

    def warp(self, points: Points) -> Points:
        """The points with each parameter on the scale on which its values are evenly spread."""
        warped = points.copy() if self.spacing else points
        for name, spacing in self.spacing.items():
            warped[:, self.columns.index(name)] = spacing.warp(points[:, self.columns.index(name)])
        return warped

    @cached_property
    def widths(self) -> NDArray[np.float64]:
        """Of each parameter's range, on that scale."""
        ends = np.hstack([np.zeros((2, len(self.sites))), self.ranges])
        return np.asarray(np.diff(self.warp(ends), axis=0)[0, len(self.sites) :])

    def shown(self, name: str, number: float) -> Value:
        """What a parameter's number stands for: itself, a whole number or a label."""
        return self.spacing.get(name, Spacing()).shown(number)

    def number(self, name: str, value: Any) -> Any:
        """The reverse. Anything but a label is given back as it is."""
        if name not in self.spacing or not (spacing := self.spacing[name]).has_labels:
            return value
        if (number := spacing.number(value)) is None:
            raise SurrogateError(f"{name} cannot be {value!r}. Give {spacing.in_words()}.")
        return number

    def table(self, points: Points) -> dict[str, Any]:
        """The points as people see them, column by column."""
        columns: dict[str, Any] = dict(zip(self.columns, points.T, strict=True))
        columns |= {site: columns[site].astype(np.int64) for site in self.sites}
        return columns | {
            name: [spacing.shown(number) for number in columns[name].tolist()]
            for name, spacing in self.spacing.items()
        }

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """For each point, whether it is feasible."""
        counts, values = np.hsplit(self.as_points(points), [len(self.sites)])
        inside = ((values >= self.ranges[0]) & (values <= self.ranges[1])).all(axis=1)
        for name, spacing in self.spacing.items():
            inside &= spacing.allows(values[:, list(self.parameters).index(name)])
        return np.asarray(inside & self.rules.allow(counts))

    def why_outside(self, point: ArrayLike) -> str | None:
        """The first rule that a point breaks, in words."""
        row = self.as_points(point)[0]
        counts = row[: len(self.sites)]
        ends = [*zip(self.minimum, self.capacity, strict=True), *self.parameters.values()]
        if isinstance(self.rules, QuotaRules):
            for broken in np.flatnonzero(self.rules.broken(counts[None]))[:1]:
                quota, sums = self.rules.quotas[broken], self.rules.measure(counts[None])[0]
                return f"{quota.what} is {sums[broken]:,.10g}, not {quota.allowed}"
        in_use = counts.reshape(-1, self.kinds).any(axis=1).sum()
        rules = [
            ("the total", counts.sum(), self.total),
            ("the number of open sites", in_use, self.open_sites),
            *zip(self.columns, row, ends, strict=True),
        ]
        for what, value, (low, high) in rules:
            if not low <= value <= high:
                allowed = f"{low:g}" if low == high else f"{low:g} to {high:g}"
                return f"{what} is {value:g}, not {allowed}"
        for name, spacing in self.spacing.items():
            if not spacing.allows(value := row[self.columns.index(name)]):
                return f"{name} is {value:g}, not {spacing.in_words()}"
        return None if _whole(counts) else "a count is not a whole number"

    def sample(self, n: int, rng: np.random.Generator) -> Points:
        """Independent random points, so some may repeat: units are thrown at sites with room."""
        counts = self.rules.draw(n, rng)
        return np.hstack([counts, self.values_at(rng.random((n, len(self.parameters))))])

    def all_points(self) -> Points:
        """Every point of a finite space. Look at `size` first."""
        counts = self.rules.enumerate()
        values = np.array(list(product(*(spacing.levels(ends) for spacing, ends in self._axes))))
        return np.hstack([counts.repeat(len(values), axis=0), np.tile(values, (len(counts), 1))])

    def as_points(self, points: ArrayLike) -> Points:
        """One point or many as an array of shape (n, columns)."""
        array = np.asarray(points, np.float64)
        if array.size and (array.ndim not in (1, 2) or array.shape[-1] != len(self.columns)):
            raise SurrogateError(
                f"Points of shape {array.shape} do not fit a space of {len(self.columns)} columns. "
                "Give the counts at the sites, then the parameters."
            )
        return array.reshape(-1, len(self.columns))

    def document(self) -> dict[str, Any]:
        """For storing. What the first release lacked is left out unless it is used."""
        document: dict[str, Any] = {name: getattr(self, name) for name in Space.__match_args__}
        document["quotas"] = [asdict(quota) for quota in self.quotas]
        if not isinstance(self.rules, QuotaRules):
            del document["kinds"], document["quotas"]
        if spacing := document.pop("spacing"):
            document["spacing"] = {name: asdict(each) for name, each in spacing.items()}
        return document

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        return type(self)(**({name: getattr(self, name) for name in self.__match_args__} | changes))


@lru_cache(maxsize=32)  # Searches vary a space's parameters, and its rules are slow to work out.
def _rules(
    total: tuple[int, int],
    capacity: tuple[int, ...],
    minimum: tuple[int, ...],
    open_sites: tuple[int, int],
    kinds: int,
    quotas: tuple[Quota, ...],
) -> CountRules | QuotaRules:
    most, least = np.array(capacity, np.int64), np.array(minimum, np.int64)
    if kinds == 1 and not quotas:
        return CountRules(total, most, least, open_sites)
    places = len(capacity) // kinds
    quotas += (Quota("the total", (1.0,) * kinds, *total),)
    if open_sites[0] or open_sites[1] < places:
        in_use = Quota("the number of places in use", (0.0,) * kinds, *open_sites)
        quotas += (replace(in_use, opening=(1.0,) * places),)
    return QuotaRules(kinds, most, least, quotas)


def _whole_range(what: str, given: int | Sequence[int]) -> tuple[int, int]:
    ends = np.atleast_1d(given)
    if len(ends) not in (1, 2) or not _whole(ends) or ends[0] > ends[-1]:
        raise SurrogateError(
            f"The {what} cannot be {given}. Give a whole number, zero or more, or two such "
            "numbers with the lower first."
        )
    if ends[-1] > _LARGEST_COUNT:
        raise SurrogateError(f"The {what} cannot be {given}. Give at most {_LARGEST_COUNT:,}.")
    return int(ends[0]), int(ends[-1])


def _per_site(what: str, given: int | Sequence[int], sites: Sequence[str]) -> tuple[int, ...]:
    values = np.full(len(sites), given) if np.ndim(given) == 0 else np.asarray(given)
    if values.shape != (len(sites),) or not _whole(values):
        raise SurrogateError(
            f"The {what} cannot be {given}. Give a whole number, zero or more, for all sites or "
            f"for each of the {len(sites)}."
        )
    return tuple(int(value) for value in values)


def _whole(values: NDArray[Any]) -> bool:
    return bool((np.isfinite(values) & (values >= 0) & (values == np.floor(values))).all())


def _range(name: str, ends: Sequence[float]) -> tuple[float, float]:
    if np.shape(ends) != (2,) or not np.isfinite(ends).all() or ends[0] > ends[1]:
        raise SurrogateError(
            f"The range of {name} cannot be {ends}. Give two finite numbers, the lower first."
        )
    return float(ends[0]), float(ends[1])
