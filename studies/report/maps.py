"""The report's maps: the fleet with its moves, and the late calls by zone."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from simulator.arrays import Floats
from simulator.region import Region
from studies.presentation.figures import RED, new_figure, styled
from studies.presentation.maps import (
    draw_fleet,
    draw_hospitals,
    label_stations,
    station_sites,
    zone_map,
)
from studies.questions.relocation import Move

_MOST_LABELS = 40


@styled
def fleet_map(region: Region, fleet: Mapping[str, int], moves: Sequence[Move]) -> Figure:
    figure, axes = new_figure(size=(5.8, _height(region, 5.2) + 0.9))
    zone_map(axes, region)
    draw_hospitals(axes, region)
    draw_fleet(axes, region, fleet)
    draw_moves(axes, region, moves)
    named = {*fleet, *(move.origin for move in moves if move.origin)}
    if len(named) <= _MOST_LABELS:
        label_stations(axes, region, named)
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1.2, handletextpad=0.3)
    return figure


def draw_moves(axes: Axes, region: Region, moves: Sequence[Move]) -> None:
    sites = dict(zip(region.stations, station_sites(region), strict=True))
    arrows = [(sites[m.origin], sites[m.destination]) for m in moves if m.origin and m.destination]
    look = {"arrowstyle": "-|>", "color": RED, "lw": 1.6, "connectionstyle": "arc3,rad=0.2"}
    for start, end in arrows:
        axes.annotate("", end, start, arrowprops={**look, "shrinkA": 3, "shrinkB": 7}, zorder=2)
    if arrows:
        axes.plot([], [], color=RED, marker=">", markersize=5, label="Move")


def late_scale(*shares: Floats) -> PowerNorm:
    """One scale for several maps. The root keeps small shares visible beside large ones."""
    return PowerNorm(0.5, 0, max(1.0, 100 * np.nan_to_num(shares).max()))


@styled
def late_map(
    region: Region, fleet: Mapping[str, int], shares: Floats, scale: PowerNorm, title: str
) -> Figure:
    figure, axes = new_figure(size=(5.2, _height(region, 3.9) + 0.8))
    zones = zone_map(axes, region, 100 * shares, norm=scale)
    draw_fleet(axes, region, fleet)
    axes.set_title(title)
    figure.colorbar(zones, label="Late calls (%)", shrink=0.8)
    return figure


def _height(region: Region, width: float) -> float:
    """In inches, to suit the region's shape."""
    east, north = np.ptp(region.xy, axis=0) + 1
    return width * float(np.clip(north / east, 0.5, 1.2))
