"""From a claim's bounds and our interval to a verdict."""

import math
import operator
from collections.abc import Mapping
from typing import Any

from simulator import Estimate
from studies.reproductions.catalogue import Claim
from studies.reproductions.kit.columns import digits_for
from studies.reproductions.kit.intervals import Outright, Partial, is_tie

VERDICTS = ("holds", "does not hold", "cannot tell", "not tested here")
HOLDS, DOES_NOT_HOLD, CANNOT_TELL, NOT_TESTED = VERDICTS
SAME_PLANS = "The plans that are compared are the same, or give exactly the same results."
SOME_SAME_PLANS = (
    "Some of the plans that are compared are the same, or give exactly the same results. The "
    "figure is for the others, which do not refute the claim."
)

_BOUNDS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


def _bounds(claim: Claim) -> dict[str, float]:
    return {name: bound for name in _BOUNDS if (bound := getattr(claim, name)) is not None}


def verdict(claim: Claim, found: Estimate) -> tuple[str, str]:
    """The verdict, and for a claim that was not tested the reason."""
    if is_tie(found) and not isinstance(found, Outright):
        return NOT_TESTED, SAME_PLANS
    word = _by_interval(claim, found)
    if isinstance(found, Partial) and word != DOES_NOT_HOLD:
        return NOT_TESTED, SOME_SAME_PLANS
    return word, ""


def _by_interval(claim: Claim, found: Estimate) -> str:
    if any(map(math.isnan, found)):
        return CANNOT_TELL
    met = [
        [_BOUNDS[name](end, bound) for end in (found.low, found.high)]
        for name, bound in _bounds(claim).items()
    ]
    if all(map(all, met)):
        return HOLDS
    return CANNOT_TELL if all(map(any, met)) else DOES_NOT_HOLD


def describe_test(claim: Claim) -> str:
    parts = (f"{name.replace('_', ' ')} {bound:g}" for name, bound in _bounds(claim).items())
    return " and ".join(parts)


def describe_estimate(claim: Mapping[str, Any]) -> str:
    """For a claim as `reproduction.json` holds it."""
    mean, low, high = claim["mean"], claim["low"], claim["high"]
    if mean is None:
        return "not measured"
    if low is None or high is None:
        return f"{mean:{digits_for([mean])}} (no interval)"
    digits = digits_for([mean, low, high])
    interval = "" if low == high else f" ({low:{digits}} to {high:{digits}})"
    return f"{mean:{digits}}{interval}"
