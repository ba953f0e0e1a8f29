"""The report's charts: response times, the learning curve, and the check of the model."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from simulator.arrays import Floats
from simulator.regions.settings.region_settings import CallType
from studies.presentation.figures import BLUE, GREY, ORANGE, SKY, styled
from studies.presentation.numbers import metric_label, metric_style
from studies.report.contrast import Contrast
from studies.runs.run import Run
from surrogate.validation import Validation

_WIDE_RANGE = 8  # Above this ratio of worst to best, a linear axis hides the good results.


@styled
def response_chart(
    kind: CallType, minutes: Floats, reached: Floats, names: Sequence[str]
) -> Figure:
    """`reached` has a row for the fleet and, if there is one, for the baseline."""
    figure, axes = _sheet()
    for shares, name, colour, line in zip(
        reached, names, (BLUE, ORANGE), ("-", "--"), strict=False
    ):
        axes.plot(minutes, 100 * shares, color=colour, linestyle=line, label=name)
    axes.axvline(kind.target, color=GREY, linewidth=0.8)
    axes.annotate(f" target: {kind.target:g} min", (kind.target, 45), color=GREY)
    axes.set(xlabel="Minutes from the call", ylabel="Calls reached (%)", ylim=(0, 102))
    axes.set(title=f"Call type {kind.name}", xlim=(0, minutes[-1]))
    axes.legend(loc="lower right")
    return figure


@styled
def learning_chart(run: Run, result: Contrast | None) -> Figure:
    metric = run.objective.output
    scale = metric_style(metric).scale
    figure, axes = _sheet()
    values = scale * run.evaluations[metric].to_numpy(float)
    axes.scatter(np.arange(len(values)) + 1, values, s=12, color=SKY, label="One evaluation")
    if rounds := run.rounds:
        axes.plot(
            [past.evaluations for past in rounds],
            [scale * past.best for past in rounds],
            ".-",
            drawstyle="steps-post",
            color=BLUE,
            label="Best, as modelled",
        )
    if result and result.baseline:
        axes.axhline(scale * result.baseline.mean, color=ORANGE, linestyle="--", label="Baseline")
    if 0 < _WIDE_RANGE * np.nanmin(values) < np.nanmax(values):
        axes.set_yscale("log")
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
        axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="Evaluations", ylabel=metric_label(metric, with_unit=True))
    figure.legend(loc="upper center", ncols=3, columnspacing=1, handletextpad=0.4)
    return figure


@styled
def validation_chart(check: Validation) -> Figure:
    scale = metric_style(check.output).scale
    observed = scale * check.observed
    mean, _, low, high = (scale * part for part in check.predicted)
    figure, axes = _sheet()
    axes.vlines(observed, low, high, color=SKY, linewidth=1)
    axes.scatter(observed, mean, s=12, color=BLUE, zorder=3)
    axes.axline((observed[0], observed[0]), slope=1, color=GREY, linewidth=0.8)
    title = metric_label(check.output, with_unit=True)
    axes.set(title=title, xlabel="Simulated", ylabel="Predicted, with 95% interval")
    return figure


def _sheet() -> tuple[Figure, Axes]:
    """With fixed margins, as a layout engine would double the time."""
    figure = Figure(figsize=(5.0, 3.4))
    return figure, figure.add_axes((0.16, 0.14, 0.81, 0.75))
