"""A plan beside today's on the same fresh calls: overall, and who gains and who loses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simulator.experiment import Arm
from simulator.measures.metric_table import metric_definition
from simulator.measures.pooled.survey import Measures, ZoneGroups, named_measures
from studies.advice.contrast import Contrast
from studies.advice.trial import Trial
from studies.definition.simulator_oracle import stored_metrics
from studies.presentation.cells import Number, amount
from studies.presentation.names import Areas, areas_of
from studies.presentation.numbers import in_sentence, metric_label

BY_PLACE = ["calls_per_year", "late_fraction", "mean_response"]

_SMALL = 0.05  # Below this share, late calls need a second decimal.


@dataclass(frozen=True, eq=False)
class AreaVerdicts:
    """`table` has the areas that can be judged, each with a verdict: the greatest loser first."""

    areas: Areas
    table: pd.DataFrame
    measure: str
    compares: bool

    @property
    def label(self) -> str:
        return metric_label(self.measure)

    @property
    def unit(self) -> str:
        """Of a change."""
        return "points" if self.measure == "late_fraction" else "minutes"

    @property
    def losers(self) -> pd.DataFrame:
        return self.table[self.table["verdict"] == "worse"]

    @property
    def gainers(self) -> pd.DataFrame:
        return self.table[self.table["verdict"] == "better"]

    @cached_property
    def digits(self) -> int:
        is_large = self.measure == "late_fraction" and self.table[self.measure].max() >= _SMALL
        return 1 if is_large else 2

    def level(self, value: float) -> Number:
        if self.measure == "late_fraction":
            return amount(value, f".{self.digits}%")
        number = amount(value, f".{self.digits}f")
        return Number(f"{number} min", number.values, f'{number.form}" min"')

    def worst_loss(self) -> str:
        """Such as "late calls go from 38.0% to 49.0%"."""
        worst, measure = self.losers.iloc[0], self.measure
        before, after = (self.level(worst[measure + end]) for end in ("_baseline", ""))
        verb = "go" if measure == "late_fraction" else "goes"
        return f"{in_sentence(measure)} {verb} from {before} to {after}"


class Appraisal:
    """One experiment, with today's arm first if there is one, then the plan's, then any `others`.

    Places are judged in response times if the `objective` is one, and else in late calls.
    `more` measures may go by further `zone_groups`. The `options` are an experiment's.
    """

    def __init__(
        self,
        trial: Trial,
        objective: str,
        plan: Arm,
        today: Arm | None,
        others: Sequence[Arm] = (),
        *,
        more: Measures | None = None,
        zone_groups: Mapping[str, ZoneGroups] | None = None,
        **options: Any,
    ) -> None:
        region = trial.run.region
        assert region is not None
        self.trial, self.arm = trial, 0 if today is None else 1
        self.metrics = list(dict.fromkeys([*trial.run.outputs, *stored_metrics(region)]))
        is_time = metric_definition(objective).name.endswith("response")
        self.measure = "mean_response" if is_time else "late_fraction"
        self._areas = areas_of(region)
        around = self._areas[-1]
        holds = np.equal.outer(np.arange(len(around.names)), around.of_zone).astype(float)
        measures = named_measures(region, [*self.metrics, "calls_per_year", "late_calls_per_year"])
        for grouping, bases in ({a.noun: BY_PLACE for a in self._areas} | (more or {})).items():
            measures.setdefault(grouping, []).extend(bases)
        self.experiment = trial.experiment(
            [plan, *others] if today is None else [today, plan, *others],
            measures,
            zone_groups={around.noun: ZoneGroups(around.names, holds), **(zone_groups or {})},
            **options,
        )

    def overall(self, metric: str) -> Contrast:
        return Contrast.of(self.experiment, self.arm, metric)

    def table(self, grouping: str, judged: str | None = None) -> pd.DataFrame:
        """Each measure with `_low` and `_high`, and likewise its `_baseline` and `_change`.

        The `verdict` is on `judged`, or else on `measure`. With too few calls there is none.
        """
        columns = self.experiment.table(self.arm, grouping)
        today = self.experiment.table(0, grouping) if self.arm else {}
        for base in [name for name in today if f"{name}_low" in today]:
            columns |= {f"{base}_baseline{end}": today[base + end] for end in ("", "_low", "_high")}
        columns["verdict"] = self.experiment.verdicts(self.arm, grouping, judged or self.measure)
        return pd.DataFrame(columns)

    def partitions(self, *, compares: bool) -> list[AreaVerdicts]:
        """The districts if there are any, and the areas around the stations."""
        found, order = [], f"{self.measure}_change" if compares else self.measure
        for areas in self._areas:
            table = self.table(areas.noun).dropna(subset="verdict")
            table = table.rename(columns={areas.noun: "area"}).sort_values(order, ascending=False)
            found.append(AreaVerdicts(areas, table, self.measure, compares))
        return found
