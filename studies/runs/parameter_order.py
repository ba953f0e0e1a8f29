"""Which parameter each number of a stored point belongs to.

Points are stored without names. Release 0.2.0 copied a study with its plain ranges first, so such
a copy may list the parameters in another order than the points have.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from active_learning.storage import database
from active_learning.storage.store import SETTINGS, Store
from simulator.errors import warn
from studies.definition.setups import Setup


def in_stored_order(copy: Setup, path: Path) -> Setup:
    """A run's copy of its study, in the order of the points in the store at `path`."""
    if len(copy.space.parameters) < 2 or not path.is_file():
        return copy
    store = Store(database.snapshot(path))
    if (settings := store.note(SETTINGS)) is None:
        return copy
    recorded = in_order(copy, list(settings["space"]["parameters"]))
    candidates = [recorded, copy]
    if copy.study.oracle and copy.study.oracle.by_hand and not settings["given"]:
        candidates.reverse()  # That release asked and was told in the copy's order.
    points = copy.space.as_points([evaluation.point for evaluation in store.evaluations()])
    for setup in candidates:
        if setup.space.contains(points).all():
            return setup
    warn(
        f"{path.parent} has evaluations outside the ranges of its parameters, because an earlier "
        "version swapped the parameters when it resumed the run. Its model and its advice cannot "
        "be trusted. Run the study in a new folder."
    )
    return recorded


def in_order(setup: Setup, names: Sequence[str]) -> Setup:
    """With its parameters in the order of `names`, if those are its parameters."""
    old = setup.space
    if list(names) == list(old.parameters) or set(names) != set(old.parameters):
        return setup
    space = old.replace(
        parameters={name: old.parameters[name] for name in names},
        conditions=[name for name in names if name in old.conditions],
    )
    columns = [old.columns.index(name) for name in space.columns]
    return replace(
        setup, space=space, baseline=setup.baseline[:, columns], start=setup.start[:, columns]
    )
