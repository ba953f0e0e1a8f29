"""The experiments' figures. Axes take their labels and units from the columns' names."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simulator import Region
from simulator.arrays import Floats
from studies.presentation.base_map import base_map
from studies.presentation.figures import (
    BLUE,
    GREY,
    INK,
    LINE_STYLES,
    PALETTE,
    SKY,
    new_figure,
    styled,
)
from studies.presentation.labels import Layout
from studies.reproductions.kit.columns import label, style

_MARKERS = "os^DvP"
_MOST_MARKED = 30
_PANEL_WIDTH, _PANEL_HEIGHT = 4.4, 3.2
_SHEET, _MARKER = 300.0, 12.0  # for keeping markers apart, in about the points of a small figure


@styled
def curves(
    frame: pd.DataFrame,
    x: str,
    *ys: str,
    by: str | None = None,
    panels: str | None = None,
    **axis: Any,
) -> Figure:
    """A line for each value of `by`, with its interval as a band. `axis` is set on every panel."""
    figure, cells = _panels(frame, ys, panels)
    for axes, y, part in cells:
        for look, name, line in _series(frame, part, by):
            across, (mean, low, high) = line[x] * style(x).scale, _values(line, y)
            marker = _MARKERS[look] if len(line) <= _MOST_MARKED else None
            colour, dashes = PALETTE[look], LINE_STYLES[look]
            axes.plot(across, mean, c=colour, ls=dashes, marker=marker, ms=4, label=name)
            axes.fill_between(across, low, high, color=colour, alpha=0.15, linewidth=0)
        _whole_ticks(axes.xaxis, part[x])
        _whole_ticks(axes.yaxis, part[y])
        axes.set(xlabel=label(x), ylabel=label(y), **axis)
        if axes.get_xscale() == "log":
            ticks = part[x].unique()
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.minorticks_off()
    return _with_legend(figure, by)


@styled
def dots(
    frame: pd.DataFrame, rows: str, *xs: str, by: str | None = None, panels: str | None = None
) -> Figure:
    """A dot with its interval for each value of `rows`, and of `by` within it."""
    names = list(dict.fromkeys(frame[rows]))
    groups = frame[by].nunique() if by else 1
    height = 1.1 + len(names) * (0.2 + 0.07 * groups)
    figure, cells = _panels(frame, xs, panels, height=height, sharey=True)
    figure.set_figwidth(figure.get_figwidth() + 1)
    for axes, x, part in cells:
        for look, name, line in _series(frame, part, by):
            mean, low, high = _values(line, x)
            down = line[rows].map(names.index).to_numpy() + (look - (groups - 1) / 2) * 0.6 / groups
            axes.hlines(down, low, high, color=PALETTE[look])
            axes.plot(mean, down, _MARKERS[look], c=PALETTE[look], ms=5, label=name)
        axes.set_yticks(range(len(names)), [str(name) for name in names])
        axes.set(xlabel=label(x), ylim=(len(names) - 0.5, -0.5))
    return _with_legend(figure, by)


@styled
def scatter(
    frame: pd.DataFrame, x: str, *ys: str, by: str | None = None, panels: str | None = None
) -> Figure:
    figure, cells = _panels(frame, ys, panels)
    for axes, y, part in cells:
        for look, name, group in _series(frame, part, by):
            spots = _values(group, x)[0], _values(group, y)[0]
            axes.scatter(*spots, s=14, c=PALETTE[look], marker=_MARKERS[look], label=name)
        _whole_ticks(axes.yaxis, part[y])
        axes.set(xlabel=label(x), ylabel=label(y))
    return _with_legend(figure, by)


@styled
def agreement(frame: pd.DataFrame, x: str, y: str, *, panels: str, measure: str) -> Figure:
    """`y` against `x`, which should be equal. The column `measure` names what each row holds."""
    figure, cells = _panels(frame, [y], panels)
    for axes, _, part in cells:
        quantity = part[measure].iloc[0]
        scale = style(quantity).scale
        across, (mean, low, high) = part[x] * scale, _values(part, y) * scale
        axes.vlines(across, low, high, color=SKY, linewidth=0.5, alpha=0.4)
        axes.scatter(across, mean, s=7, c=BLUE, zorder=2)
        axes.axline((across.mean(),) * 2, slope=1, c=GREY, linewidth=1)
        what = label(quantity)
        axes.set(xlabel=f"{what}, {x}", ylabel=f"{what}, {y}")
    return figure


@styled
def fleet_maps(region: Region, fleets: Mapping[str, Mapping[str, int]]) -> Figure:
    """Each fleet over the map of calls."""
    width, height = np.ptp(region.xy, axis=0) + 1_000
    panel_height = 0.9 + 3.6 * float(np.clip(height / width, 0.3, 1.3))
    figure, grid = _grid(len(fleets), panel_height)
    calls_a_day = 24 * region.period_share @ region.demand.sum(axis=1)
    for axes, (title, counts) in zip(grid, fleets.items(), strict=True):
        zones = _zone_map(axes, region, calls_a_day)
        _draw_fleet(axes, region, counts)
        axes.set_title(title)
    figure.colorbar(zones, ax=grid, label="Calls a day", shrink=0.7)
    return _with_legend(figure, "")


def _zone_map(axes: Axes, region: Region, values: Floats) -> PolyCollection:
    """Draw the zones, coloured by `values`. The result can be given to `figure.colorbar`."""
    base = base_map(region)
    zones = PolyCollection(base.cells, array=values, cmap="YlOrBr", ec="white", linewidths=0.4)
    axes.add_collection(zones)
    axes.autoscale_view()
    axes.set(aspect="equal", xlabel="km east", ylabel="km north")
    axes.grid(visible=False)
    for lines, width in ((base.roads, 0.3), (base.districts, 0.8)):
        drawn = [line for own in lines.values() for line in own]
        axes.add_collection(LineCollection(drawn, colors=INK, lw=width, alpha=0.4), autolim=False)
    credit = axes.text(1, 0, base.credit, transform=axes.transAxes, color=GREY, size=6)
    credit.set(ha="right", va="bottom", in_layout=False)
    return zones


def _draw_fleet(axes: Axes, region: Region, counts: Mapping[str, int]) -> None:
    """Mark the stations, each staffed one with its number of vehicles."""
    base = base_map(region)
    vehicles = np.array([counts.get(station, 0) for station in region.stations])
    if len(empty := base.stations[vehicles == 0]):
        axes.scatter(
            empty[:, 0], empty[:, 1], s=16, c="white", edgecolors=GREY, label="Empty station"
        )
    corner, far_corner = np.reshape(base.bounds, (2, 2))
    layout, scale = Layout(3 * _SHEET, 3 * _SHEET), _SHEET / (far_corner - corner).max()
    sites = []
    for site, count in zip(base.stations[vehicles > 0], vehicles[vehicles > 0], strict=True):
        free = layout.near(_SHEET + (site - corner) * scale, np.full(2, _MARKER), 3 * _MARKER)
        x, y = site if free is None else corner + (free - _SHEET) / scale
        font = {"color": "white", "size": 8, "weight": "bold"}
        axes.text(x, y, str(count), font, ha="center", va="center_baseline")
        sites.append((x, y))
    x, y = np.reshape(sites, (-1, 2)).T
    axes.scatter(x, y, s=150, c=BLUE, edgecolors="white", label="Vehicles", zorder=2.5)


def _grid(count: int, height: float, **options: Any) -> tuple[Figure, list[Any]]:
    columns = 3 if count == 3 else min(count, 2)
    rows = math.ceil(count / columns)
    size = (float(np.clip(_PANEL_WIDTH * columns, 6.4, 9.6)), height * rows + 0.4)
    figure, grid = new_figure(rows, columns, size=size, squeeze=False, **options)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def _panels(
    frame: pd.DataFrame,
    columns: Sequence[str],
    panels: str | None,
    height: float = _PANEL_HEIGHT,
    **options: Any,
) -> tuple[Figure, list[tuple[Any, str, pd.DataFrame]]]:
    """A panel for each column and each value of `panels`."""
    parts = list(frame.groupby(panels, sort=False)) if panels else [("", frame)]
    cells = [(column, title, part) for column in columns for title, part in parts]
    figure, grid = _grid(len(cells), height, **options)
    for axes, (_, title, _) in zip(grid, cells, strict=True):
        axes.set_title(title if isinstance(title, str) else f"{label(panels or '')}: {title!s}")
    return figure, [(axes, y, part) for axes, (y, _, part) in zip(grid, cells, strict=True)]


def _series(
    whole: pd.DataFrame, part: pd.DataFrame, by: str | None
) -> Iterator[tuple[int, str, pd.DataFrame]]:
    """A series keeps its look in every panel."""
    if by is None:
        yield 0, "", part
        return
    for look, name in enumerate(dict.fromkeys(whole[by])):
        yield look % len(PALETTE), str(name), part[part[by] == name]


def _values(frame: pd.DataFrame, column: str) -> np.ndarray:
    ends = [f"{column}_low", f"{column}_high"] if f"{column}_low" in frame else [column] * 2
    return frame[[column, *ends]].to_numpy(dtype=float).T * style(column).scale


def _whole_ticks(axis: Any, values: pd.Series) -> None:
    if (values % 1 == 0).all():
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _with_legend(figure: Figure, by: str | None) -> Figure:
    if by is not None:
        handles, names = figure.axes[0].get_legend_handles_labels()
        fit_in_a_row = int(figure.get_figwidth() / (0.7 + 0.075 * max(map(len, names))))
        figure.legend(
            handles, names, loc="outside lower center", ncols=max(fit_in_a_row, 1), title=label(by)
        )
    return figure
