"""Maps of a region. Zones are points, so each is drawn as the area nearest to it."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from scipy.spatial import KDTree

from simulator import Region
from simulator.arrays import Floats
from simulator.regions.geography import project
from studies.presentation.figures import BLUE, GREY, INK

_NEIGHBOURS = 24
_RIM_CORNERS = 16
_LONE_ZONE_RADIUS = 500.0

# Sizes on the page, as shares of the region's longer side.
_MARKER_WIDTH = 0.045
_LETTER_WIDTH = 0.015
_LINE_HEIGHT = 0.03

_SPREADING_ROUNDS = 30
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_LONGEST_LABEL = 20
_ROAD_WIDTHS = {"motorway": 1.1, "trunk": 0.9, "primary": 0.7, "secondary": 0.5}  # points
_MINOR_ROAD_WIDTH = 0.3


def _zone_outlines(xy: Floats) -> list[Floats]:
    """Each zone's Voronoi cell in metres, cut off where no neighbour bounds it."""
    points, point_of_zone = np.unique(xy, axis=0, return_inverse=True)
    distances, neighbours = map(np.asarray, KDTree(points).query(points, k=_NEIGHBOURS + 1))
    angles = np.arange(_RIM_CORNERS) * 2 * np.pi / _RIM_CORNERS
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    if len(points) == 1:
        return [points[0] + circle * _LONE_ZONE_RADIUS] * len(xy)
    rim = (points @ circle.T).max(axis=0) + 0.6 * np.quantile(distances[:, 1], 0.9)
    outlines = []
    for point, apart, others in zip(points, distances[:, 1:], neighbours[:, 1:], strict=True):
        real = np.isfinite(apart)
        radius, to_rim = 0.9 * apart[real][:5].max(), rim - circle @ point
        # The point's mirror image in a side of the rim cuts its cell off at that side.
        mirrors = (point + 2 * to_rim[:, None] * circle)[to_rim < radius]
        outline = point + circle * radius
        for other in (*points[others[real]], *mirrors):
            outline = _nearer_part(outline, point, other)
        outlines.append(outline)
    return [outlines[index] for index in point_of_zone.ravel()]


def _nearer_part(outline: Floats, point: Floats, other: Floats) -> Floats:
    """The part of a convex outline that is nearer to `point` than to `other`."""
    beyond = (outline - (point + other) / 2) @ (other - point)
    if (beyond <= 0).all():
        return outline
    kept = []
    for index, corner in enumerate(outline):
        before, here = beyond[index - 1], beyond[index]
        if before * here < 0:
            kept.append(corner + (outline[index - 1] - corner) * here / (here - before))
        if here <= 0:
            kept.append(corner)
    return np.array(kept)


def in_km(region: Region, xy: Floats) -> Floats:
    """Map coordinates: kilometres from the region's south-west corner."""
    km: Floats = (xy - region.xy.min(axis=0)) / 1000
    return km


@lru_cache(maxsize=1)
def outlines_in_km(region: Region) -> list[Floats]:
    return [in_km(region, outline) for outline in _zone_outlines(region.xy)]


def map_span(region: Region) -> float:
    """The map's longer side, in km."""
    return float(np.ptp(np.vstack(outlines_in_km(region)), axis=0).max())


@lru_cache(maxsize=1)
def station_sites(region: Region) -> Floats:
    """Where to mark the stations, in km: nudged apart where one would hide another."""
    sites = in_km(region, region.xy[region.station_zone])
    width = map_span(region) * min(_MARKER_WIDTH, 0.5 / np.sqrt(len(sites)))
    angles = np.arange(len(sites)) * _GOLDEN_ANGLE
    sites += 1e-4 * width * np.column_stack([np.cos(angles), np.sin(angles)])
    for _ in range(_SPREADING_ROUNDS):
        first, second = KDTree(sites).query_pairs(0.99 * width, output_type="ndarray").T
        apart = sites[first] - sites[second]
        push = apart * (width / np.linalg.norm(apart, axis=1, keepdims=True) - 1) / 3
        np.add.at(sites, first, push)
        np.add.at(sites, second, -push)
    return sites


def zone_map(
    axes: Axes, region: Region, values: Floats | None = None, **colouring: Any
) -> PolyCollection:
    """Draw the zones, coloured by `values`. The result can be given to `figure.colorbar`."""
    zones = PolyCollection(outlines_in_km(region), edgecolors="white", linewidths=0.4)
    if values is None:
        zones.set_facecolor("#e3e8ee")
    else:
        zones.set(array=np.ma.masked_invalid(values), **{"cmap": "YlOrBr", **colouring})
        zones.set_cmap(zones.get_cmap().with_extremes(bad="#e3e8ee"))
    axes.add_collection(zones)
    axes.autoscale_view()
    axes.set(aspect="equal", xlabel="km east", ylabel="km north")
    axes.grid(visible=False)
    _draw_roads(axes, region)
    if rings := [in_km(region, ring) for own in region.district_outlines.values() for ring in own]:
        borders = LineCollection(rings, colors=INK, linewidths=0.8, linestyles="--", zorder=1)
        axes.add_collection(borders, autolim=False)
    return zones


@lru_cache(maxsize=1)
def roads_in_km(region: Region) -> dict[str, list[Floats]]:
    """The region's roads by class, if it has any."""
    if region.roads is None or region.lat_lon is None:
        return {}
    lines = [line for of_class in region.roads.by_class.values() for line in of_class]
    points = np.vstack([region.lat_lon, *lines])
    flat = project(points)
    flat -= flat[: len(region.xy)].mean(axis=0)
    # The zones' x and y may come from any projection, so the roads are turned and stretched to fit.
    offset = region.xy - flat[: len(region.xy)]
    stretch = np.linalg.lstsq(flat[: len(region.xy)], offset - offset.mean(axis=0), rcond=0.01)[0]
    km = in_km(region, flat + flat @ stretch + offset.mean(axis=0))
    placed = iter(np.split(km, np.cumsum([len(region.xy), *map(len, lines)]))[1:])
    return {name: [next(placed) for _ in own] for name, own in region.roads.by_class.items()}


def _draw_roads(axes: Axes, region: Region) -> None:
    """Over the zones' colours and under every marker."""
    if not (region.roads and (by_class := roads_in_km(region))):
        return
    for name, lines in by_class.items():
        width = _ROAD_WIDTHS.get(name, _MINOR_ROAD_WIDTH)
        roads = LineCollection(lines, colors=INK, linewidths=width, alpha=0.4, zorder=1)
        axes.add_collection(roads, autolim=False)
    credit = axes.text(1, 0, region.roads.credit, transform=axes.transAxes, parse_math=False)
    credit.set(color=GREY, size=6, ha="right", va="bottom", in_layout=False)
    credit.set_path_effects([withStroke(linewidth=2, foreground="white")])


def scale_bar_km(region: Region) -> float:
    """A round length, a fifth of the map's width or a little less."""
    fifth = np.ptp(np.vstack(outlines_in_km(region))[:, 0]) / 5
    power = 10 ** np.floor(np.log10(fifth))
    return float(power * max(step for step in (1, 2, 5) if step * power <= fifth * (1 + 1e-9)))


def use_scale_bar(axes: Axes, region: Region) -> None:
    """In place of the axes, whose numbers mean little to a reader."""
    corners, length = np.vstack(outlines_in_km(region)), scale_bar_km(region)
    margin = map_span(region) * _LINE_HEIGHT
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    axes.plot([west, west + length], [south - margin] * 2, c=GREY, linewidth=2)
    axes.text(west + length, south - margin, f"  {length:g} km", c=GREY, size=9, va="center")
    axes.set(xlim=(west - margin, east + margin), ylim=(south - 2 * margin, north + margin))
    axes.set_axis_off()


def draw_fleet(axes: Axes, region: Region, counts: Mapping[str, int]) -> None:
    """Mark the stations, each staffed one with its number of vehicles."""
    sites = station_sites(region)
    vehicles = np.array([counts.get(station, 0) for station in region.stations])
    staffed = vehicles > 0
    if not staffed.all():
        _mark(axes, sites[~staffed], s=16, c="white", edgecolors=GREY, label="Empty station")
    _mark(axes, sites[staffed], s=150, c=BLUE, edgecolors="white", label="Vehicles", zorder=3)
    for (x, y), count in zip(sites[staffed], vehicles[staffed], strict=True):
        axes.text(
            x, y, str(count), c="white", size=8, weight="bold", ha="center", va="center_baseline"
        )


def label_stations(axes: Axes, region: Region, names: Collection[str]) -> None:
    """Write each name on the side of its marker where it covers least."""
    sites, span = station_sites(region), map_span(region)
    radius = span * _MARKER_WIDTH / 2
    centres, reaches = list(sites), [np.full(2, radius)] * len(sites)
    for name, site in zip(region.stations, sites, strict=True):
        if name not in names:
            continue
        text = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "\u2026"
        reach = span * np.array([len(text) * _LETTER_WIDTH, _LINE_HEIGHT]) / 2
        places = site + np.array([(0, 1), (0, -1), (1, 0), (-1, 0)]) * (reach + radius)
        overlaps = (reach + reaches - np.abs(places[:, None] - centres)).clip(min=0)
        place = places[overlaps.prod(axis=2).sum(axis=1).round(9).argmin()]
        label = axes.text(place[0], place[1], text, c=INK, size=8, ha="center", va="center")
        label.set(in_layout=False, path_effects=[withStroke(linewidth=2, foreground="white")])
        centres.append(place)
        reaches.append(reach)


def draw_hospitals(axes: Axes, region: Region) -> None:
    if region.hospitals:
        sites = in_km(region, region.xy[region.hospital_zone])
        _mark(axes, sites, s=55, marker="P", c=INK, linewidths=0, label="Hospital")


def _mark(axes: Axes, sites: Floats, **look: Any) -> None:
    axes.scatter(sites[:, 0], sites[:, 1], **look)
