"""Zones: clusters of the calls, the cells of a grid, or the user's own."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from simulator.arrays import Floats, Ints, thinned
from simulator.limits import MOST_ZONES, check_limit
from simulator.regions.district_outlines import Outlines, simplified
from simulator.regions.travel_error import distances
from studies.importing.reading import clustering
from studies.importing.reading.coordinates.flat_map import grid_cells
from studies.importing.reading.log import Log
from studies.importing.reading.sites import Places, Sites
from studies.importing.record import Record, listed

WIDTH_OVER_RADIUS = 6**0.5  # of a square, whose radius is the root mean square from its centre
_LEAST_WIDTH = 100.0  # metres
_APART = 100.0  # metres; stations that stand closer may pass for one place
# The centre of so few calls, or of calls so close together, could give away an address.
_FEWEST_CALLS, _LEAST_RADIUS, _BLURRED_TO = 3, 50.0, 250.0


@dataclass(frozen=True)
class Zoning:
    names: tuple[str, ...]
    xy: Floats
    width: Floats  # (Z,) metres across; 0 for a site's own point, which has no calls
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
        if cell_size:
            record.warn("--cell-size has no effect, as --zones lists the zones.")
        zoning = _listed_zones(log, places, places.zones, record)
        _warn_of_merged_stations(zoning, places.stations, record)
    elif cell_size:
        zoning = _grid_zones(log, places, cell_size, record)
    else:
        zoning = _clustered_zones(log, places, record)
    zoning = _with_districts(zoning, log, places, record)
    _warn_of_lost_districts(zoning, log, places, cell_size, record)
    return zoning


def _clustered_zones(log: Log, places: Places, record: Record) -> Zoning:
    """Each zone lies at the centre of its calls, and each site is a point of its own."""
    district = np.full(len(log.xy), clustering.NO_DISTRICT)
    if log.district is not None and len(log.districts) <= clustering.MOST_CLUSTERS:
        district = log.district
    spots = clustering.gather(log.xy, district)
    zone = clustering.cluster(spots, clustering.tidy_districts(spots), places.stations.xy)
    centres = clustering.centres_of(spots.xy, zone, spots.calls)
    radius = clustering.radii_of(spots.xy, zone, spots.calls)
    is_revealing = (np.bincount(zone, spots.calls) < _FEWEST_CALLS) | (radius < _LEAST_RADIUS)
    centres[is_revealing] = (centres[is_revealing] // _BLURRED_TO + 0.5) * _BLURRED_TO
    order = np.lexsort(centres.T)  # from south to north
    centres, width = centres[order].round(), (WIDTH_OVER_RADIUS * radius[order]).clip(_LEAST_WIDTH)
    nowhere, of_call = np.empty(0, np.int64), np.argsort(order)[zone][spots.of_call]
    zoning = Zoning(_numbered(len(centres)), centres, width, of_call, nowhere, nowhere, centres)
    hospitals = places.hospitals.xy if places.hospitals else np.empty((0, 2))
    zoning, of_site = _with_points(zoning, np.vstack([places.stations.xy, hospitals]))
    of_station, of_hospital = np.split(of_site, [len(places.stations.xy)])
    record.notes.append(
        f"The calls are gathered into {len(centres):,} zones, which are {np.median(width):,.0f} m "
        "across in the median, and smaller where calls are many and stations stand close. Every "
        "station and hospital keeps its own position. Change that with --cell-size or --zones."
    )
    return replace(zoning, of_station=of_station, of_hospital=of_hospital)


def _numbered(count: int, prefix: str = "Z") -> tuple[str, ...]:
    return tuple(f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1))


def _with_points(zoning: Zoning, sites: Floats) -> tuple[Zoning, Ints]:
    """With a zone for each position that has a site, and the zone of each site."""
    points, point = np.unique(sites, axis=0, return_inverse=True)
    widened = replace(
        zoning,
        names=zoning.names + _numbered(len(points), "site-"),
        xy=np.vstack([zoning.xy, points]),
        width=np.append(zoning.width, np.zeros(len(points))),
        call_xy=np.vstack([zoning.call_xy, points]),
    )
    return widened, len(zoning.names) + point.ravel()


def _merged(stations: Sites, zone: Ints) -> Ints:
    """The stations whose zone holds two that stand apart. Closing one would seem to be free."""
    are_merged = (zone[:, None] == zone) & (distances(stations.xy, stations.xy) > _APART)
    return np.flatnonzero(np.isin(zone, zone[are_merged.any(axis=1)]))


def _warn_of_merged_stations(zoning: Zoning, stations: Sites, record: Record) -> None:
    if len(merged := _merged(stations, zoning.of_station)):
        record.warn(
            f"The stations {listed(np.array(stations.names)[merged])} each share a zone with one "
            "that stands elsewhere. The model takes such stations for one place, so it cannot "
            "judge a move between them or the closure of one. List each of them as a zone of its "
            "own, or leave out --zones."
        )


def _grid_zones(log: Log, places: Places, size: float, record: Record) -> Zoning:
    hospitals = places.hospitals.xy if places.hospitals else np.empty((0, 2))
    cell, centres = grid_cells(np.vstack([places.stations.xy, hospitals, log.xy]), size)
    stations = len(places.stations.names)
    of_station, of_hospital, of_call = np.split(cell, [stations, stations + len(hospitals)])
    merged = _merged(places.stations, of_station)
    zones = len(centres) + len(merged)
    check_limit(zones, MOST_ZONES, "zones", f"--cell-size {size:g}", "Use larger cells.")
    record.notes.append(
        f"Zones are the {len(centres):,} cells of a {size:g} m grid that hold a call or a site."
    )
    names = _numbered(len(centres))
    width, call_xy = np.full(len(names), float(size)), _mean_positions(log.xy, of_call, centres)
    zoning = Zoning(names, centres, width, of_call, of_station, of_hospital, call_xy)
    if not len(merged):
        return zoning
    record.notes.append(f"{len(merged)} stations share a cell, so each gets a point of its own.")
    zoning, of_station[merged] = _with_points(zoning, places.stations.xy[merged])
    return replace(zoning, of_station=of_station)


def listed_widths(xy: Floats, polygons: np.ndarray | None = None) -> Floats:
    if polygons is None:
        to_neighbour = np.asarray(KDTree(xy).query(xy, k=[2])[0])[:, 0]
        width = np.where(np.isfinite(to_neighbour), to_neighbour, 0)
    else:
        width = np.sqrt([polygon.area for polygon in polygons])
    return width.clip(min=_LEAST_WIDTH)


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


def _warn_of_lost_districts(
    zoning: Zoning, log: Log, places: Places, cell_size: float | None, record: Record
) -> None:
    if log.district is None:
        return
    calls = np.bincount(log.district + 1, minlength=len(log.districts) + 1)[1:]
    kept = set(zoning.districts)
    lost = [log.districts[at] for at in np.argsort(-calls, kind="stable") if calls[at]]
    if not (lost := [name for name in lost if name not in kept]):
        return
    if places.zones:
        remedy = "To keep them, list smaller zones or leave out --zones."
    elif cell_size:
        remedy = "To keep them, choose a smaller --cell-size or leave it out."
    elif len(log.districts) > clustering.MOST_CLUSTERS:
        remedy = f"To keep every district, give at most {clustering.MOST_CLUSTERS:,}."
    else:
        remedy = "Their calls lie scattered among those of others, so check their names."
    record.warn(
        f"No zone belongs to the district(s) {listed(lost)}, so their calls are reported under "
        f"other districts. {remedy}"
    )
