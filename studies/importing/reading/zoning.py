"""Zones: the user's own, or the cells of a grid that hold a call, a station or a hospital."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from simulator.arrays import Floats, Ints, thinned
from simulator.limits import MOST_ZONES, check_limit
from simulator.regions.district_outlines import Outlines, simplified
from studies.importing.reading.coordinates.flat_map import grid_cells
from studies.importing.reading.log import Log
from studies.importing.reading.sites import Places, Sites
from studies.importing.record import Record

_CELL_SIZES = (500, 750, 1000, 1500, 2000, 3000, 5000, 7500, 10_000, 20_000, 50_000)
_ZONES_AIMED_AT = 600
_MOST_CALLS_ALONE = 0.1  # Good and Turing: the share of future calls that fall in no zone
_FEWEST_CELLS_ACROSS = 5


@dataclass(frozen=True)
class Zoning:
    names: tuple[str, ...]
    xy: Floats
    width: Floats  # (Z,) metres across
    of_call: Ints
    of_station: Ints
    of_hospital: Ints
    call_xy: Floats  # (Z, 2) the mean position of each zone's calls, or else its centre
    districts: tuple[str, ...] = ()
    district: Ints | None = None  # (Z,)
    district_outlines: Outlines = field(default_factory=dict)


def make_zones(log: Log, places: Places, cell_size: float | None, record: Record) -> Zoning:
    for sites in filter(None, (places.stations, places.hospitals)):
        sites.check_near(thinned(log.xy))
    if places.map.lat_lon(places.stations.xy) is None:
        record.notes.append(
            "Positions are taken to be in metres, which spreads the stations over "
            f"{np.ptp(places.stations.xy, axis=0).max() / 1000:,.1f} km. If they are in feet or "
            "Web Mercator, give their EPSG code with --crs."
        )
    if places.zones:
        zoning = _listed_zones(log, places, places.zones, record)
    else:
        zoning = _grid_zones(log, places, cell_size, record)
    return _with_districts(zoning, log, places, record)


def _grid_zones(log: Log, places: Places, cell_size: float | None, record: Record) -> Zoning:
    size = cell_size or _cell_size(log.xy)
    hospitals = places.hospitals.xy if places.hospitals else np.empty((0, 2))
    cell, centres = grid_cells(np.vstack([places.stations.xy, hospitals, log.xy]), size)
    check_limit(len(centres), MOST_ZONES, "zones", f"--cell-size {size:g}", "Use larger cells.")
    record.notes.append(
        f"Zones are the {len(centres):,} cells of a {size:g} m grid that hold a call or a site. "
        "Change them with --cell-size or --zones."
    )
    stations = len(places.stations.names)
    of_station, of_hospital, of_call = np.split(cell, [stations, stations + len(hospitals)])
    digits = len(str(len(centres)))
    names = tuple(f"Z{number:0{digits}}" for number in range(1, len(centres) + 1))
    width, call_xy = np.full(len(names), float(size)), _mean_positions(log.xy, of_call, centres)
    return Zoning(names, centres, width, of_call, of_station, of_hospital, call_xy)


def _cell_size(xy: Floats) -> float:
    """The finest grid that has neither too many cells nor too many with a single call."""
    sample = thinned(xy, 200_000)
    extent = np.ptp(np.quantile(sample, [0.02, 0.98], axis=0), axis=0).max()
    for size in _CELL_SIZES:
        calls = np.bincount(grid_cells(sample, size)[0])
        filled = (calls == 1).sum() <= _MOST_CALLS_ALONE * len(sample)
        if len(calls) <= _ZONES_AIMED_AT and (filled or size * _FEWEST_CELLS_ACROSS >= extent):
            break
    return size


def listed_widths(xy: Floats, polygons: np.ndarray | None = None) -> Floats:
    if polygons is None:
        to_neighbour = np.asarray(KDTree(xy).query(xy, k=[2])[0])[:, 0]
        width = np.where(np.isfinite(to_neighbour), to_neighbour, 0)
    else:
        width = np.sqrt([polygon.area for polygon in polygons])
    return width.clip(min=_CELL_SIZES[0] / 5)


def _listed_zones(log: Log, places: Places, zones: Sites, record: Record) -> Zoning:
    def zones_of(part: Log | Sites | None, what: str) -> Ints:
        if part is None:
            return np.empty(0, np.int64)
        return zones.around(part.xy, what, record) if part.zone is None else part.zone

    of_call = zones_of(log, "calls")
    return Zoning(
        zones.names,
        zones.xy,
        listed_widths(zones.xy, zones.polygons),
        of_call,
        zones_of(places.stations, "stations"),
        zones_of(places.hospitals, "hospitals"),
        _mean_positions(log.xy, of_call, zones.xy),
    )


def _mean_positions(xy: Floats, zone: Ints, centres: Floats) -> Floats:
    calls = np.bincount(zone, minlength=len(centres))[:, None]
    sums = np.column_stack([np.bincount(zone, axis, len(centres)) for axis in xy.T])
    return np.where(calls > 0, sums / calls.clip(min=1), centres)


def _with_districts(zoning: Zoning, log: Log, places: Places, record: Record) -> Zoning:
    """As the list of zones says, else that of most of its calls, else that of a neighbour."""
    names = np.full(len(zoning.names), "", object)
    if log.district is not None and log.districts:
        pairs = (zoning.of_call * len(log.districts) + log.district)[log.district >= 0]
        pair, calls = np.unique(pairs, return_counts=True)
        zone, district = np.divmod(pair[np.argsort(-calls, kind="stable")], len(log.districts))
        zone, commonest = np.unique(zone, return_index=True)
        names[zone] = np.array(log.districts, object)[district[commonest]]
    if (outlines := places.districts) and outlines.polygons is not None:
        zoning = replace(zoning, district_outlines=simplified(outlines.names, outlines.polygons))
        around = np.array(outlines.names, object)[outlines.around(zoning.xy, "", record)]
        names = np.where(names == "", around, names)
    elif (zones := places.zones) and "district" in zones.columns:
        stated = np.array(zones.table.ids(zones.columns["district"], allow_missing=True), object)
        names = np.where(stated == "", names, stated)
    if not (named := names != "").any():
        return zoning
    names[~named] = names[named][KDTree(zoning.xy[named]).query(zoning.xy[~named])[1]]
    districts, of_zone = np.unique(names, return_inverse=True)
    return replace(zoning, districts=tuple(districts), district=of_zone)
