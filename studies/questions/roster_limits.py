"""A planner's constraints on a study of shifts, classes or new stations."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.files.toml_files import validate
from studies.definition.crews.rosters import RosterSpace, duties_of, fleet_at, grid_of
from studies.definition.space_settings import SpaceSettings
from studies.definition.spaces import roster_rules
from surrogate.errors import SurrogateError
from surrogate.spaces.space import Space

if TYPE_CHECKING:
    from studies.runs.run import Run


def budget_name(run: Run) -> str:
    """What a plan's size is measured in: cost, hours or vehicles."""
    settings = run.study.space
    if settings.cost:
        return "cost"
    return "hours" if settings.hours or settings.has_shifts else "vehicles"


def roster_space(
    run: Run,
    changes: Mapping[str, Any],
    on_duty: Mapping[int, int],
    kept_open: Collection[int],
    as_today: Mapping[int, Floats],
) -> RosterSpace:
    """The run's space with `changes` to its [space] table, and with rules on stations by number.

    A station has exactly so many `on_duty` at all times, at least one, or its crews `as_today`.
    """
    trained = run.space
    assert isinstance(trained, RosterSpace)
    if "cost" in changes and all(duty.weekly_cost is None for duty in duties_of(trained)):
        raise InputError(
            "This run has no prices, so give hours in place of a cost. For money, run the study "
            "into a new folder with --set space.cost_per_hour=PRICE."
        )
    given = run.study.space.model_dump(exclude_none=True)
    settings = validate(SpaceSettings, given | dict(changes), "The question")
    baseline = None if run.baseline is None else fleet_at(trained, run.baseline)
    rules = roster_rules(settings, run.region, baseline)
    fewest, most = list(rules.fewest), list(rules.most)
    for place, count in on_duty.items():
        fewest[place] = most[place] = count
    for place in kept_open:
        fewest[place] = max(fewest[place], 1)
    try:
        space = replace(rules, fewest=fewest, most=most).space(
            parameters=trained.parameters, conditions=trained.conditions, spacing=trained.spacing
        )
        bounds = np.array([grid_of(space, space.minimum), grid_of(space, space.capacity)])
        for place, crews in as_today.items():
            bounds[:, place] = crews
        return space.replace(minimum=bounds[0].ravel(), capacity=bounds[1].ravel())
    except SurrogateError as error:
        raise InputError(str(error)) from error


def refuse_budgets(space: Space, **budgets: object) -> None:
    for name in (name for name, value in budgets.items() if value is not None):
        if not isinstance(space, RosterSpace):
            raise InputError(
                f"This run chose no shifts or classes, so it has no {name} to set. Give vehicles."
            )
