"""What a run's own evidence says against its answer: failures, and a model that is unfit."""

import warnings
from collections.abc import Iterable

from active_learning.confirming.confirmed import Confirmation
from surrogate.errors import SurrogateError, SurrogateWarning
from surrogate.model import Surrogate
from surrogate.validation import cross_validate


def warn_of(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, SurrogateWarning, stacklevel=3)


def about_failures(found: Confirmation | None) -> list[str]:
    if found is None or not found.failed:
        return []
    tried, first = found.replications + found.failed, found.candidates[0]
    own = f"{first.failed:,} of the {first.failed + first.replications:,}"
    return [
        f"{found.failed:,} of {tried:,} replications failed in confirmation, "
        + (f"among them {own} that measure number 1" if first.failed else "but none of number 1")
        + ". Figures come from those that succeeded, and so may be biased: too good, if it is the "
        "worst runs that fail."
    ]


def about_model(surrogate: Surrogate, output: str) -> list[str]:
    try:
        warning = cross_validate(surrogate, output).warning
    except SurrogateError:
        return []  # one point cannot be validated, and any other lies outside its space
    return [warning] if warning else []
