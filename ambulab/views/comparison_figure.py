"""The figure of a comparison: response distributions by type, and the gain as it builds up."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simulator import Comparison, Region
from studies.presentation.figures import GREY, LINE_STYLES, PALETTE, new_figure, styled
from studies.presentation.names import calls_of

_GAINS = {"on_time": "Extra calls on time", "survivors": "Extra expected survivors"}


@styled
def comparison_figure(comparison: Comparison, region: Region) -> Figure:
    scenarios = list(dict.fromkeys(comparison.metrics["scenario"]))
    at_risk = any(kind.life_threatening for kind in region.call_types)
    gains = list(_GAINS)[: 1 + at_risk]
    panels = len(region.call_types) + len(gains)
    columns = 2 if panels in (2, 4) else 3
    rows = -(-panels // columns)
    figure, grid = new_figure(rows, columns, size=(4.0 * columns, 3.1 * rows + 0.6))
    free = iter(grid.flat)
    looks: dict[str, dict[str, Any]] = {
        name: {"color": PALETTE[n % len(PALETTE)], "ls": LINE_STYLES[(n + n // 6) % 6]}
        for n, name in enumerate(scenarios)
    }
    for kind, axes in zip(region.call_types, free, strict=False):
        curves = comparison.responses[comparison.responses["type"] == kind.name]
        for name, curve in curves.groupby("scenario", sort=False):
            axes.plot(curve["minutes"], 100 * curve["share"], **looks[str(name)])
        axes.axvline(kind.target, color=GREY, linewidth=0.8)
        axes.annotate(" target", (kind.target, 3), color=GREY)
        axes.set(title=calls_of(kind.name), xlabel="Response (min)", ylabel="Calls reached (%)")
    for column, axes in zip(gains, free, strict=False):
        axes.axhline(0, **looks[scenarios[0]])
        for name, curve in comparison.gains.groupby("scenario", sort=False):
            axes.plot(curve["day"], curve[column], **looks[str(name)])
        axes.set(title="Cumulative gain", xlabel="Days", ylabel=_GAINS[column])
    for axes in free:
        axes.remove()
    handles = [Line2D([], [], **look) for look in looks.values()]
    figure.legend(handles, scenarios, loc="outside lower center", ncols=min(len(scenarios), 3))
    return figure
