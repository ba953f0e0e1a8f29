"""What every map of a region is drawn on, as plain data, in km east and north."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from simulator.arrays import Bools, Floats, Ints
from simulator.regions.geography import project
from simulator.regions.region import Region

Lines = Sequence[Floats]  # each is (points, 2)

_LONE_ZONE_RADIUS = 0.5  # km
_WIDEST_GAP = 1.6  # between zones on the same land, in the spacing of the sparsest
_SMALLEST_LAKE = 0.01  # of the land


@dataclass(frozen=True, eq=False)
class BaseMap:
    """Zones are points, so each is drawn as the land that is nearest to it."""

    bounds: tuple[float, float, float, float]  # west, south, east, north
    land: Lines  # rings, to be filled by the even-odd rule
    cells: Lines  # a ring for each zone, which is empty for a mere site
    cell_areas: Floats  # (Z,)
    zones: Floats  # (Z, 2)
    stations: Floats  # (S, 2); several may share a place
    hospitals: Floats  # (H, 2)
    roads: Mapping[str, Lines]  # by class, the largest first
    credit: str  # must be shown wherever the roads are
    districts: Mapping[str, Lines]  # the region's own outlines, or else those of their cells
    district_centres: Mapping[str, Floats]  # of the largest circle inside each
    district_radii: Mapping[str, float]

    @property
    def scale_bar(self) -> float:
        """A round length, a fifth of the map's width or a little less."""
        fifth = (self.bounds[2] - self.bounds[0]) / 5
        power = 10 ** np.floor(np.log10(fifth))
        return float(power * max(step for step in (1, 2, 5) if step * power <= fifth * (1 + 1e-9)))


def in_km(region: Region, xy: Floats) -> Floats:
    """From the region's metres to kilometres from its south-west corner."""
    km: Floats = (xy - region.xy.min(axis=0)) / 1000
    return km


@lru_cache(maxsize=2)
def base_map(region: Region) -> BaseMap:
    zones = in_km(region, region.xy)
    has_land = ~_mere_sites(region)
    points, point_of_zone = np.unique(zones[has_land].round(6), axis=0, return_inverse=True)
    land = _land(np.unique(zones.round(6), axis=0))
    cells = np.full(len(zones), shapely.Polygon(), object)
    cells[has_land] = _cells(points, land)[point_of_zone.ravel()]
    areas = {
        name: shapely.union_all(own, grid_size=1e-4)
        for index, name in enumerate(region.districts)
        if len(own := cells[has_land & (region.zone_district == index)])
    }
    outlines = {
        name: [in_km(region, ring) for ring in region.district_outlines.get(name, ())]
        or _rings(area)
        for name, area in areas.items()
    }
    circles = {name: shapely.maximum_inscribed_circle(area) for name, area in areas.items()}
    return BaseMap(
        bounds=land.bounds,
        land=_rings(land),
        cells=[shapely.get_coordinates(cell.exterior)[:-1] for cell in cells],
        cell_areas=shapely.area(cells),
        zones=zones,
        stations=zones[region.station_zone],
        hospitals=zones[region.hospital_zone],
        roads=_roads(region),
        credit=region.roads.credit if region.roads and region.lat_lon is not None else "",
        districts=outlines,
        district_centres={name: np.array(radius.coords[0]) for name, radius in circles.items()},
        district_radii={name: radius.length for name, radius in circles.items()},
    )


def _mere_sites(region: Region) -> Bools:
    """(Z,): the zones that only mark a station or a hospital. Their land would be a blank hole."""
    is_site = np.isin(np.arange(len(region.zones)), [*region.station_zone, *region.hospital_zone])
    return is_site & ~region.demand.any(axis=(0, 1))


def borders_between(region: Region, group_of_zone: Ints) -> Lines:
    cells = np.array([shapely.Polygon(cell) for cell in base_map(region).cells])
    groups = (cells[group_of_zone == group] for group in np.unique(group_of_zone))
    return [ring for own in groups for ring in _rings(shapely.union_all(own, grid_size=1e-4))]


def _land(points: Floats) -> Any:
    """The triangles between neighbouring zones, and a margin. Wide gaps stay open, as water."""
    if len(points) == 1:
        return shapely.Point(points[0]).buffer(_LONE_ZONE_RADIUS)
    apart = np.asarray(KDTree(points).query(points, k=min(4, len(points)))[0])
    widest = _WIDEST_GAP * np.quantile(apart[:, -1], 0.95)
    margin = 0.55 * np.quantile(apart[:, 1], 0.75)
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(points)))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    small = np.linalg.norm(np.diff(corners, axis=1), axis=2).max(axis=1) <= widest
    inner = shapely.union_all(triangles[small]).buffer(margin, quad_segs=3)
    outer = points[~shapely.contains_xy(inner.buffer(-0.9 * margin), *points.T)]
    squares = shapely.box(*(outer - margin).T, *(outer + margin).T)
    land = shapely.union_all([inner, *squares])
    least = _SMALLEST_LAKE * land.area
    return shapely.union_all(
        [
            shapely.Polygon(p.exterior, [h for h in p.interiors if shapely.Polygon(h).area > least])
            for p in shapely.get_parts(land)
        ]
    )


def _cells(points: Floats, land: Any) -> Any:
    if len(points) == 1:
        return np.array([_largest(land, shapely.Point(points[0]))])
    # On an exact grid four cells meet in a point, which the triangulation can get wrong.
    nudged = points + 1e-7 * np.random.default_rng(0).standard_normal(points.shape)
    whole = shapely.voronoi_polygons(shapely.multipoints(nudged), extend_to=land, ordered=True)
    cells = shapely.get_parts(whole)
    shapely.prepare(land)
    for index in np.flatnonzero(~shapely.contains(land, cells)):
        cells[index] = _largest(cells[index].intersection(land), shapely.Point(points[index]))
    return cells


def _largest(area: Any, near: Any) -> Any:
    """The part that holds `near`, or else the largest."""
    return max(shapely.get_parts(area), key=lambda part: (part.contains(near), part.area))


def _rings(area: Any) -> list[Floats]:
    rings = shapely.get_rings(shapely.get_parts(area.simplify(1e-3)))
    return [shapely.get_coordinates(ring) for ring in rings]


def _roads(region: Region) -> dict[str, Lines]:
    if region.roads is None or region.lat_lon is None:
        return {}
    lines = [line for of_class in region.roads.by_class.values() for line in of_class]
    flat = project(np.vstack([region.lat_lon, *lines]))
    flat -= flat[: len(region.xy)].mean(axis=0)
    # The zones' x and y may come from any projection, so the roads are turned and stretched to fit.
    offset = region.xy - flat[: len(region.xy)]
    stretch = np.linalg.lstsq(flat[: len(region.xy)], offset - offset.mean(axis=0), rcond=0.01)[0]
    km = in_km(region, flat + flat @ stretch + offset.mean(axis=0))
    placed = iter(np.split(km, np.cumsum([len(region.xy), *map(len, lines)]))[1:])
    return {name: [next(placed) for _ in own] for name, own in region.roads.by_class.items()}
