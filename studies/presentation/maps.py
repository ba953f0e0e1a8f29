"""A region's zones and fleet in a Matplotlib figure. Pages with names on a map use `svg_map`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from simulator import Region
from simulator.arrays import Floats
from studies.presentation.base_map import base_map
from studies.presentation.figures import BLUE, GREY, INK
from studies.presentation.labels import Layout

_SHEET, _MARKER = 300.0, 12.0  # for keeping markers apart, in about the points of a small figure


def zone_map(axes: Axes, region: Region, values: Floats) -> PolyCollection:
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


def draw_fleet(axes: Axes, region: Region, counts: Mapping[str, int]) -> None:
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
        look = {
            "color": "white",
            "size": 8,
            "weight": "bold",
            "ha": "center",
            "va": "center_baseline",
        }
        axes.text(x, y, str(count), look)
        sites.append((x, y))
    x, y = np.reshape(sites, (-1, 2)).T
    axes.scatter(x, y, s=150, c=BLUE, edgecolors="white", label="Vehicles", zorder=2.5)
