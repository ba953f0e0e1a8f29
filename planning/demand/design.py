"""The covariates of a regression, checked and put on one scale."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Bools, Floats
from simulator.errors import InputError, did_you_mean
from simulator.files.values.names import column_key
from simulator.regions.region import Region


@dataclass(frozen=True)
class Design:
    """Fitting on standardised columns keeps covariates in any units from stalling the solver."""

    terms: tuple[str, ...]  # the intercept first
    matrix: Floats  # (Z, terms), standardised
    to_units: Floats  # (terms, terms), takes coefficients back to the covariates' own units

    def problem(self, zones: Bools) -> str | None:
        """Why the coefficients cannot be told apart on these zones, if they cannot."""
        if zones.sum() < len(self.terms) + 2:
            return f"{zones.sum()} zones are too few for {len(self.terms)} coefficients"
        for count in range(2, len(self.terms) + 1):
            if np.linalg.matrix_rank(self.matrix[zones, :count], rtol=1e-8) < count:
                return (
                    f"the covariate {self.terms[count - 1]!r} is constant, or follows from "
                    f"those before it"
                )
        return None


def design(region: Region, covariates: Sequence[str] | None) -> Design:
    """By default every covariate of the region. A term is a name, or `log(name)`."""
    if covariates is None and not region.covariates:
        raise InputError(
            f"{region.source}: the zones have no covariates. Add columns of numbers, such as "
            "population, to zones.csv."
        )
    terms = tuple(region.covariates if covariates is None else covariates)
    columns = np.column_stack([np.ones(len(region.zones)), *(_term(region, t) for t in terms)])
    centre, spread = columns.mean(axis=0), columns.std(axis=0)
    centre[0] = 0
    spread[np.ptp(columns, axis=0) == 0] = 1
    to_units = np.diag(1 / spread)
    to_units[0] -= centre / spread
    found = Design(("intercept", *terms), (columns - centre) / spread, to_units)
    if problem := found.problem(np.ones(len(region.zones), dtype=bool)):
        raise InputError(f"{region.source}: {problem}. Choose fewer covariates.")
    return found


def _term(region: Region, term: str) -> Floats:
    by_key = {column_key(name): values for name, values in region.covariates.items()}
    logged = None if column_key(term) in by_key else re.fullmatch(r"log\((.+)\)", term.strip())
    name = logged[1] if logged else term
    if column_key(name) not in by_key:
        advice = did_you_mean(name, region.covariates) if by_key else "Add it to zones.csv."
        raise InputError(f"{region.source}: the zones have no numeric column {name!r}. {advice}")
    values = by_key[column_key(name)]
    for zone in np.flatnonzero(np.isnan(values))[:1]:
        raise InputError(
            f"{region.source}: zone {region.zones[zone]!r} has no value for {name!r}. "
            "Fill it in, or choose other covariates."
        )
    if not logged:
        return values
    for zone in np.flatnonzero(values <= 0)[:1]:
        raise InputError(
            f"{region.source}: zone {region.zones[zone]!r} has {name} = {values[zone]:g}, which "
            f"has no logarithm. Use {name!r} itself."
        )
    return np.log(values)
