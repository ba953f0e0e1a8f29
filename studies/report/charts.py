"""The report's charts: crews, cost, response times, learning, and the check of the model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from simulator.arrays import Floats
from simulator.regions.settings.region_settings import CallType
from simulator.week import DAY_NAMES
from studies.advice.contrast import Contrast
from studies.presentation.figures import BLUE, GREY, ORANGE, SKY, styled
from studies.presentation.names import calls_of
from studies.presentation.numbers import metric_label, metric_style
from studies.report.evidence import Evidence
from studies.report.tables.plan import size_of
from studies.runs.run import Run
from surrogate.validation import Validation

_WIDE_RANGE = 8  # Above this ratio of worst to best, a linear axis hides the good results.


@styled
def crews_chart(crews: pd.DataFrame) -> Figure:
    """Over a day if the rosters are the same on all seven, and else over the week."""
    on_duty = crews.drop(columns=crews.columns[-1]).to_numpy()
    is_daily = bool((on_duty == np.roll(on_duty, 24, axis=0)).all())
    shown = crews.groupby(crews.index % 24).mean() if is_daily else crews
    edges = np.arange(len(shown) + 1)
    figure, axes = _sheet()
    looks: dict[str, dict[str, Any]] = {
        "Busy with calls": {"fill": True, "color": "#c5ccd6"},
        "Plan": {"baseline": None, "color": BLUE, "linewidth": 2.2},
        "On duty": {"baseline": None, "color": BLUE, "linewidth": 1.8},
        "Today": {"baseline": None, "color": ORANGE, "linestyle": "--", "linewidth": 1.5},
    }
    for name, look in looks.items():
        if name in shown:
            axes.stairs(shown[name].fillna(0), edges, label=name, **look)
    if is_daily:
        axes.set_xticks(edges[::4], [f"{hour:02}:00" for hour in edges[::4]])
    else:
        axes.set_xticks(edges[::24], [""] * 8)
        axes.set_xticks(edges[12::24], [day[:3].title() for day in DAY_NAMES], minor=True)
        axes.tick_params(which="minor", length=0)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlim=(0, edges[-1]), ylim=(0, None), ylabel="Crews")
    axes.set_position((0.12, 0.1, 0.83, 0.79))
    figure.legend(loc="upper center", ncols=3)
    return figure


@styled
def cost_chart(evidence: Evidence) -> Figure:
    run, curve, result = evidence.run, evidence.curve, evidence.result
    scale = metric_style(run.objective.output).scale
    *_, unit = size_of(evidence, curve[0].point)
    sizes = [size_of(evidence, plan.point)[unit] for plan in curve]
    levels = [scale * plan.level for plan in curve]
    errors = [scale * (p.change.high - p.change.mean) if p.change else 0 for p in curve]
    figure, axes = _sheet()
    axes.errorbar(sizes, levels, errors, color=SKY, marker="o", markersize=4, label="Other sizes")
    best = [tuple(plan.point) for plan in curve].index(evidence.best.point)
    axes.scatter(sizes[best], levels[best], s=70, color=BLUE, zorder=3, label="Plan")
    if evidence.changes and run.baseline is not None and result and result.baseline:
        today = size_of(evidence, run.baseline)[unit], scale * result.baseline.mean
        axes.scatter(*today, s=55, color=ORANGE, marker="D", zorder=3, label="Today")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set(xlabel=unit, ylabel=metric_label(run.objective.output, with_unit=True))
    figure.legend(loc="upper center", ncols=3)
    return figure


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
    axes.annotate(f"target: {kind.target:g} min", (1.04 * kind.target, 35), color=GREY)
    axes.set(xlabel="Minutes from the call", ylabel="Calls reached (%)", ylim=(0, 102))
    axes.set(title=calls_of(kind.name), xlim=(0, minutes[-1]))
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
        axes.axhline(scale * result.baseline.mean, color=ORANGE, linestyle="--", label="Today")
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
