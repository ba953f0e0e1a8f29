"""The report's maps: the fleet with its moves, and the late calls by zone."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from simulator.arrays import Floats
from simulator.regions.region import Region
from studies.presentation.figures import RED, styled
from studies.presentation.maps import (
    draw_fleet,
    draw_hospitals,
    label_stations,
    outlines_in_km,
    station_sites,
    use_scale_bar,
    zone_map,
)
from studies.questions.relocation import Move

_MOST_LABELS = 40
_WIDTH = 5.4  # inches
_TICKS = (0, 1, 5, 10, 25, 50, 75, 100)


@styled
def fleet_map(region: Region, fleet: Mapping[str, int], moves: Sequence[Move]) -> Figure:
    figure, axes = _sheet(region, above=0, below=0.4)
    zone_map(axes, region)
    draw_hospitals(axes, region)
    draw_fleet(axes, region, fleet)
    _draw_moves(axes, region, moves)
    changed = {station for move in moves for station in move[:2] if station}
    choices = (names for names in (changed | {*fleet}, changed) if len(names) <= _MOST_LABELS)
    label_stations(axes, region, next(choices, ()))
    use_scale_bar(axes, region)
    figure.legend(loc="lower center", ncols=4, columnspacing=1.2, handletextpad=0.3)
    return figure


def _draw_moves(axes: Axes, region: Region, moves: Sequence[Move]) -> None:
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


def late_ticks(scale: PowerNorm) -> list[int]:
    return [tick for tick in _TICKS if tick <= (scale.vmax or 0)]


@styled
def late_map(
    region: Region, fleet: Mapping[str, int], shares: Floats, scale: PowerNorm, title: str
) -> Figure:
    figure, axes = _sheet(region, above=0.3, below=0.7)
    zones = zone_map(axes, region, 100 * shares, norm=scale)
    draw_fleet(axes, region, fleet)
    use_scale_bar(axes, region)
    figure.suptitle(title, x=0.02, y=1, ha="left", weight="bold")
    inch = 1 / figure.get_figheight()
    bar = figure.add_axes((0.2, 0.5 * inch, 0.6, 0.12 * inch))
    ticks = late_ticks(scale)
    figure.colorbar(zones, bar, orientation="horizontal", label="Late calls (%)", ticks=ticks)
    return figure


@styled
def site_map(
    region: Region, gains: Floats, label: str, candidates: Sequence[str], opened: Sequence[str]
) -> Figure:
    """What a vehicle would gain in each zone, with the places that the search could choose."""
    figure, axes = _sheet(region, above=0, below=1.0)
    zones = zone_map(axes, region, gains, cmap="YlGn", norm=Normalize(0, gains.max() or 1))
    sites = station_sites(region)
    markers = {
        "Station": ([s for s in region.stations if s not in candidates], "s", "#444444", 18),
        "Candidate": ([s for s in candidates if s not in opened], "o", "white", 22),
        "Opened": (opened, "*", RED, 150),
    }
    for name, (stations, shape, colour, size) in markers.items():
        if stations:
            x, y = sites[np.isin(region.stations, stations)].T
            axes.scatter(x, y, size, colour, marker=shape, edgecolors="black", lw=0.5, label=name)
    label_stations(axes, region, opened)
    use_scale_bar(axes, region)
    inch = 1 / figure.get_figheight()
    figure.legend(loc="lower center", bbox_to_anchor=(0.5, 0.65 * inch), ncols=3)
    bar = figure.add_axes((0.2, 0.5 * inch, 0.6, 0.12 * inch))
    figure.colorbar(zones, bar, orientation="horizontal", label=label)
    return figure


def _sheet(region: Region, *, above: float, below: float) -> tuple[Figure, Axes]:
    """In the region's shape, with inches to spare. A layout engine would double the time."""
    east, north = np.ptp(np.vstack(outlines_in_km(region)), axis=0)
    height = _WIDTH * float(np.clip(north / east + 0.05, 0.4, 1.2))
    total = above + height + below
    figure = Figure(figsize=(_WIDTH, total))
    return figure, figure.add_axes((0, below / total, 1, height / total))
