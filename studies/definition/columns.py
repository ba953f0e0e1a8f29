"""The columns that a run's tables have besides those of stations and parameters."""

from collections.abc import Iterable

ABOUT_EVALUATIONS = ("evaluation", "round", "status", "error")
ABOUT_FINALISTS = ("rank", "baseline", "replications", "tied")
GAIN = ("gain", "gain_low", "gain_high")
ABOUT_SWEEPS = ("run", "evaluations")
FAILED = "failed"

_OUTPUT_SUFFIXES = ("", "_low", "_high", "_predicted", "_sd")


def result_columns(outputs: Iterable[str]) -> set[str]:
    figures = (output + suffix for output in outputs for suffix in _OUTPUT_SUFFIXES)
    return {*ABOUT_EVALUATIONS, *ABOUT_FINALISTS, *GAIN, *ABOUT_SWEEPS, FAILED, *figures}
