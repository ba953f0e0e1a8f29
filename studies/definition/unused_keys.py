"""Keys of a study file that are accepted, but that its other keys leave without effect."""

import fnmatch

from simulator.errors import warn
from simulator.files.toml_files import flatten
from simulator.regions.operating.pricing import has_prices
from simulator.what_ifs.replays import check_replayed
from studies.definition.setups import Setup


def warn_of_unused_keys(setup: Setup) -> None:
    """Of those that differ from their defaults, since a run's own copy spells every default out."""
    study, region = setup.study, setup.region
    learning, by_hand = study.learning, bool(study.oracle and study.oracle.by_hand)
    history = setup.simulation.history if setup.simulation else None
    warmup = study.simulation.warmup_days
    # Each key, whether it acts, and what it needs in order to.
    needs = [
        ("learning.exploration", learning.strategy == "optimise", 'strategy = "optimise"'),
        ("learning.threshold*", learning.strategy == "boundary", 'strategy = "boundary"'),
        ("learning.min_improvement", learning.patience, "patience"),
        ("learning.stop_when", learning.patience and learning.variance_ratio, "both its rules"),
        ("learning.confirmation", not (by_hand and learning.confirmation), "an oracle to run"),
        ("learning.retries", not by_hand, "an oracle to run"),
        ("oracle.timeout", not by_hand, "an oracle to run"),
        ("model.correlated", len(setup.plan.outputs) > 1, "further learning.outputs"),
        ("space.open_stations", setup.space.sites, "stations"),
        ("space.m??_per_station", setup.space.sites, "stations"),
        ("space.cost_per_hour", region, "a region"),
        ("space.shifts.*.cost_factor", region and has_prices(region), "a cost_per_hour"),
        ("simulation.warmup_days", history is None or not warmup, "generated calls"),
    ]
    given = flatten(study.model_dump(exclude_defaults=True))
    for pattern, acts, need in needs:
        for key in () if acts else fnmatch.filter(given, pattern):
            message = f"{setup.path}: {key} has no effect without {need}. Remove it."
            warn(message, stacklevel=3)
    if region:
        check_replayed(study.region_settings, region, history)
