"""A study file, read and checked in full, with everything that it refers to."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from active_learning.oracles.base import Oracle
from active_learning.plan import LearningPlan
from simulator.errors import InputError, did_you_mean
from simulator.files.toml_files import check_format, flatten, read_toml, validate, with_overrides
from simulator.measures.metric_table import is_maximised, metric_definition
from simulator.measures.metrics import check_metric
from simulator.regions.fleet import Fleet
from simulator.regions.history import read_history
from simulator.regions.region import Region
from simulator.regions.region_files import load_region
from simulator.regions.synthetic import BUILT_IN
from simulator.scenario import Scenario, apply_scenario
from simulator.simulation import Simulation, check_can_run
from simulator.what_ifs.what_if import read_what_if
from studies.definition.crews.new_stations import shortlisted, with_new_stations
from studies.definition.crews.rosters import crews_by_site
from studies.definition.fleet_sources import FleetSources, baseline_fleet
from studies.definition.other_oracles import other_oracle
from studies.definition.simulator_oracle import SimulatorOracle, main_metrics, stored_metrics
from studies.definition.spaces import build_space, with_prices
from studies.definition.study import STUDY_FORMAT, Study
from studies.features import queueing_features
from surrogate.gp.presets import Features
from surrogate.objective import Objective
from surrogate.spaces.space import Points, Space

_SIMULATOR_REPLICATIONS = 10


@dataclass(frozen=True, eq=False)
class Setup:
    """`study` has its defaults filled in, and `region` has the study's changes."""

    path: Path
    study: Study
    region: Region | None
    space: Space
    baseline: Points  # one row or none
    start: Points
    oracle_folder: Path
    features_version: int | None = None  # a stored run keeps to the features that it began with
    oracle_digests: Mapping[str, str] = field(default_factory=dict)  # once it has been loaded

    @cached_property
    def plan(self) -> LearningPlan:
        study = self.study
        return LearningPlan(
            space=self.space,
            objective=Objective(study.objective.metric, bool(study.objective.maximise)),
            settings=study.learning,
            model=study.model,
            replications=study.simulation.replications or 1,
            seed=study.seed,
            features=self._features(),
            bounds={name: metric_definition(name).bounds for name in self._metrics()},
            given=np.vstack([self.baseline[self.space.contains(self.baseline)], self.start]),
        )

    @cached_property
    def simulation(self) -> Simulation | None:
        if self.region is None or self.study.oracle:
            return None
        settings = self.study.simulation
        return Simulation(self.region, days=settings.days, warmup_days=settings.warmup_days)

    @cached_property
    def oracle(self) -> Oracle | None:
        """None for a study made by hand. This loads the user's own code, if the study names any."""
        if self.simulation:
            return SimulatorOracle(self.simulation, self._metrics(), crews_by_site(self.space))
        if self.study.oracle is None or self.study.oracle.by_hand:
            return None
        with blaming(self.path):
            return other_oracle(self.study.oracle, self.oracle_folder)

    @property
    def confirms(self) -> bool:
        by_hand = self.study.oracle is not None and self.study.oracle.by_hand
        return not by_hand and self.study.learning.confirmation != 0

    def _metrics(self) -> tuple[str, ...]:
        if self.region is None or self.study.oracle:
            return ()
        return tuple(dict.fromkeys([*named_outputs(self.study), *stored_metrics(self.region)]))

    def _features(self) -> Features | None:
        """They also serve another simulator of the region, if it uses the same metrics."""
        if self.region is None or not self.study.model.uses_features:
            return None
        try:
            _check_metrics(self.study, self.region)
        except InputError:
            return None
        return queueing_features(self.region, self.space, version=self.features_version)


def read_study(path: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    document = read_toml(path)
    check_format(document, STUDY_FORMAT, path)
    return validate(Study, with_overrides(document, overrides or {}, Study), path)


def set_up(study: Study, path: Path) -> Setup:
    """Raises `InputError` for anything that would stop the study later. Writes nothing."""
    with blaming(path):
        region = _region(study, path.parent)
        today = baseline_fleet(study, path.parent, region)
        if region and study.what_if:
            region, today = _under_what_if(study.what_if, region, today)
        study = shortlisted(study, region, today)
        if region and study.space.new_stations:
            region = with_new_stations(region, study.space.new_stations)
        region = region and with_prices(region, study.space)
        space = build_space(study, region, today)
        if region and not study.oracle:
            _check_metrics(study, region)
        sources = FleetSources(study, path.parent, space, region, today if study.what_if else None)
        setup = Setup(
            path=path,
            study=_with_defaults(study, region),
            region=region,
            space=space,
            baseline=sources.baseline(),
            start=sources.start(),
            oracle_folder=path.parent.resolve(),
        )
        if setup.simulation:
            _check_extremes(setup.simulation, space)
    return setup


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Say which study led to bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _region(study: Study, folder: Path) -> Region | None:
    if study.region is None:
        return None
    source = folder / study.region
    is_built_in = study.region in BUILT_IN and not (source / "region.toml").exists()
    changes = study.region_settings
    if is_built_in:
        region = BUILT_IN[study.region]().with_settings(changes)
    elif not source.exists():
        raise InputError(
            f"region = {study.region!r}, but {source} does not exist. Give a path from the study's "
            f"folder, or a built-in region. {did_you_mean(study.region, BUILT_IN)}"
        )
    else:
        region = load_region(source, changes)
    if isinstance(replay := study.simulation.replay, str):
        history = read_history(folder / replay, region.zones, region.settings)
        region = replace(region, history=history)
    return region if replay is None else region.with_settings({"demand.replay": bool(replay)})


def _under_what_if(
    table: dict[str, Any], region: Region, today: Fleet | None
) -> tuple[Region, Fleet | None]:
    """The region's notes say what was changed, so that the report does."""
    what_if = read_what_if(table)
    if what_if.add_vehicle or what_if.add_car or what_if.move_vehicle:
        raise InputError(
            "what_if adds or moves a vehicle, but the search places them. Change space.vehicles."
        )
    changes = "; ".join(f"{key} = {value}" for key, value in flatten(table).items())
    notes = [*region.settings.notes, f"The region is changed by a what-if: {changes}."]
    simulation, changed = apply_scenario(Scenario(today, {"notes": notes}, table), region)
    return simulation.region, today and changed


def named_outputs(study: Study) -> dict[str, str]:
    """Each output that the study names, with the key that does."""
    learning = study.learning
    keys = {study.objective.metric: "objective.metric"}
    if learning.threshold_metric:
        keys.setdefault(learning.threshold_metric, "learning.threshold_metric")
    return keys | {name: "learning.outputs" for name in learning.outputs if name not in keys}


def _check_metrics(study: Study, region: Region) -> None:
    for name, key in named_outputs(study).items():
        try:
            check_metric(name, region)
        except InputError as error:
            raise InputError(f"{key}: {error}") from error


def _with_defaults(study: Study, region: Region | None) -> Study:
    natural = is_maximised(study.objective.metric)
    defaults: dict[str, Any] = {"objective.maximise": natural, "simulation.replications": 1}
    if region and not study.oracle:
        if study.objective.maximise not in (None, natural):
            raise InputError(
                f"objective.maximise would seek the worst {study.objective.metric}. Remove it."
            )
        defaults["simulation.replications"] = (
            region.settings.worlds.in_use or _SIMULATOR_REPLICATIONS
        )
        defaults["learning.outputs"] = main_metrics(region)
    given = study.model_dump(exclude_unset=True, exclude_none=True)
    missing = {key: value for key, value in defaults.items() if key not in flatten(given)}
    return Study.model_validate(with_overrides(given, missing))


def _check_extremes(simulation: Simulation, space: Space) -> None:
    """Settings that the simulator refuses must not wait for the point that has them."""
    for end in (0, 1):
        if ends := {name: both[end] for name, both in space.parameters.items()}:
            check_can_run(simulation, ends)
