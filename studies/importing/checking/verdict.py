"""How far an imported region can be trusted, in the sentences that every answer opens with."""

from studies.importing.checking.comparison import Check, LogComparison
from studies.importing.fitting.crews.fleets import Served, describe_size

_MOST_NAMED = 4
_KEY_FIGURES = ("urgent_late_fraction", "late_fraction", "busy_vehicles")


def in_numbers(check: Check) -> tuple[str, str, str]:
    """The observed and the simulated value, and the 95% margin of the former."""
    form = ".1%" if check.figure.is_share else ".2f"
    return f"{check.observed:{form}}", f"{check.simulated:{form}}", f"{1.96 * check.error:{form}}"


def of_check(comparison: LogComparison | None) -> str:
    if comparison is None or not comparison.checks:
        return "The model could not be checked against the log, so its figures are untested."
    against = (
        "calls that it was not fitted to"
        if comparison.is_held_out
        else "the calls that it was fitted to"
    )
    by_name = {check.figure.name: check for check in comparison.checks}
    key = next((by_name[name] for name in _KEY_FIGURES if name in by_name), comparison.checks[0])
    observed, simulated, margin = in_numbers(key)
    figures = (
        f"{key.figure.label} are {simulated} in the model and {observed} ± {margin} in the log"
    )
    if not (off := sorted(comparison.off, key=lambda check: -abs(check.score))):
        return (
            f"Checked on {against}, the model is not clearly off on any of "
            f"{len(comparison.checks)} figures: {figures}."
        )
    named = "; ".join(
        "{0} ({2} simulated, {1} observed)".format(check.figure.label, *in_numbers(check))
        for check in off[:_MOST_NAMED]
    )
    more = f"; and {len(off) - _MOST_NAMED} more" if len(off) > _MOST_NAMED else ""
    return f"Checked on {against}, the model is OFF on {named}{more}. Overall, {figures}."


def of_fleet(served: Served) -> list[str]:
    if served.is_stated:
        return []
    doubt = ""
    if (crews := round(served.misplaced)) > 0:
        doubt = (
            f" About {crews} of its crews may really stand elsewhere, and the interval of any gain "
            "over it allows for that. To remove this doubt, import again with --fleet."
        )
    return [
        f"Today's fleet of {describe_size(served.fleet)} was not stated. It is {served.basis}. "
        f"Moves and gains count from that estimate, so check fleet.csv.{doubt}"
    ]
