"""`fit_demand`: from a history of calls to coefficients, and back to a region's demand."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from planning.call_groups import types_named
from planning.demand.design import design
from planning.demand.regressions import (
    CountRegression,
    NoEstimate,
    Regression,
    logistic,
    negative_binomial,
)
from simulator.arrays import Floats, Ints
from simulator.errors import InputError, did_you_mean, warn
from simulator.regions.history import History, read_history
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import Demand
from simulator.regions.time_covered import Coverage
from simulator.week import DAY, HOUR, WEEK

_HOURS_A_YEAR = 365 * 24


@dataclass(frozen=True, kw_only=True)
class DemandFit:
    """`models` has a regression for each call type that has calls, in calls a year per zone."""

    models: Mapping[str, CountRegression]
    hotspots: Regression | None
    _region: Region = field(repr=False)
    _counts: Ints = field(repr=False)  # (P, T, Z)
    _hours: Floats = field(repr=False)  # (P,), how much of each period the history spans

    @property
    def days(self) -> float:
        return float(self._hours.sum()) * HOUR / DAY

    @property
    def by_zone(self) -> pd.DataFrame:
        """Calls a year by zone and type: `observed`, `fitted`, and the two `blended`."""
        region = self._region
        index = pd.MultiIndex.from_product(
            [region.type_names, region.zones], names=["type", "zone"]
        )
        columns = {name: rates.ravel() for name, rates in self._yearly().items()}
        return pd.DataFrame(columns, index).reset_index()

    def as_region(self, *, blend: bool = False) -> Region:
        """The region with the fitted maps as its demand. Each type keeps its rate in each period.

        With `blend`, a zone's own count weighs in as far as the dispersion says that it should.
        """
        region = self._region
        for period in np.flatnonzero(self._hours == 0)[:1]:
            raise InputError(
                f"The history has no day with the period {region.periods[period]!r}, so its "
                "demand is unknown. Give a history of at least a week."
            )
        maps = self._yearly()["blended" if blend else "fitted"]
        totals = maps.sum(axis=1, keepdims=True)
        rates = self._counts.sum(axis=2) / self._hours[:, None]
        demand = rates[:, :, None] * maps / np.where(totals > 0, totals, 1)
        # The rates hold the periods' rhythm already, and are meant to be drawn from.
        periods = [
            period.model_copy(update={"demand_factor": 1.0}) for period in region.settings.periods
        ]
        settings = region.settings.model_copy(
            update={"periods": tuple(periods), "demand": Demand()}
        )
        return replace(region, settings=settings, demand_table=demand, weights=None)

    def _yearly(self) -> dict[str, Floats]:
        years = self._hours.sum() / _HOURS_A_YEAR
        observed = self._counts.sum(axis=0) / years
        fitted, trust = np.zeros((2, *observed.shape))
        for position, name in enumerate(self._region.type_names):
            if model := self.models.get(name):
                fitted[position] = model.fitted
                # The empirical Bayes weight of the model against the zone's own count.
                trust[position] = 1 / (1 + model.dispersion * model.fitted * years)
        blended = trust * fitted + (1 - trust) * observed
        return {"observed": observed, "fitted": fitted, "blended": blended}


def fit_demand(
    region: Region,
    *,
    calls: str | Path | None = None,
    covariates: Sequence[str] | Mapping[str, Sequence[str]] | None = None,
    hotspot_covariates: Sequence[str] | None = None,
) -> DemandFit:
    """Regress the calls in each zone on its covariates, for each call type.

    `calls` is a history file, by default the region's own. `covariates` lists names or
    `log(name)`, for all types or by type; the default is every numeric column of the zones.
    """
    history = region.history
    if calls is not None:
        history = read_history(Path(calls), region.zones, region.settings)
    if history is None:
        raise InputError(
            f"{region.source}: there is no history of calls to fit. Add a calls.csv, or name one."
        )
    by_type: Mapping[str, Sequence[str] | None]
    if isinstance(covariates, Mapping):
        by_type, shared = covariates, None
    else:
        by_type, shared = dict.fromkeys(region.type_names, covariates), covariates
    for name in by_type:
        if name not in region.type_names:
            advice = did_you_mean(name, region.type_names)
            raise InputError(f"covariates: there is no call type {name!r}. {advice}")
    counts, hours = _tally(history, region)
    years = hours.sum() / _HOURS_A_YEAR
    models = {
        name: _count_model(region, name, by_zone, by_type.get(name), years)
        for name, by_zone in zip(region.type_names, counts.sum(axis=0), strict=True)
        if by_zone.any()
    }
    terms = shared if hotspot_covariates is None else hotspot_covariates
    hotspots = _hotspots(region, counts.sum(axis=0), terms)
    return DemandFit(models=models, hotspots=hotspots, _region=region, _counts=counts, _hours=hours)


def _tally(history: History, region: Region) -> tuple[Ints, Floats]:
    """Calls by (period, type, zone), and each period's hours in the whole days that they span."""
    period = region.period_of_minute[(history.time % WEEK).astype(np.int64)]
    counts = np.zeros(region.demand.shape, dtype=np.int64)
    np.add.at(counts, (period, history.type, history.zone), 1)
    return counts, Coverage.in_whole(DAY, history.time).hours_in(region.period_of_minute)


def _count_model(
    region: Region, name: str, counts: Ints, terms: Sequence[str] | None, years: float
) -> CountRegression:
    try:
        return negative_binomial(counts, design(region, terms), years)
    except NoEstimate as reason:
        warn(
            f"The {counts.sum()} calls of type {name!r} are fitted without covariates: {reason}. "
            "Choose fewer covariates for it, or give a longer history.",
            stacklevel=4,
        )
        return negative_binomial(counts, design(region, ()), years)


def _hotspots(region: Region, counts: Ints, terms: Sequence[str] | None) -> Regression | None:
    """A hotspot has at least the region's share of life-threatening calls, cardiac ones aside."""
    counted = ~np.isin(region.type_names, types_named(region, "cardiac"))
    at_risk = np.array([kind.life_threatening for kind in region.call_types])
    urgent, total = counts[counted & at_risk].sum(axis=0), counts[counted].sum(axis=0)
    if urgent.sum() in (0, total.sum()):
        logging.getLogger(__name__).info(
            "There is no hotspot model: it needs both life-threatening and other calls."
        )
        return None
    is_hotspot = urgent * total.sum() >= urgent.sum() * total
    try:
        return logistic(is_hotspot, total > 0, design(region, terms))
    except NoEstimate as reason:
        warn(f"There is no hotspot model: {reason}. Choose fewer covariates for it.", stacklevel=3)
        return None
