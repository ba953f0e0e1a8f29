"""From one coordinate system to another: by its definition, or by points known in both."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Bools, Floats, thinned
from simulator.errors import InputError
from simulator.regions.geography import METRES_PER_DEGREE

Conversion = Callable[[Floats], Floats]

_WGS_84 = re.compile(r'(?i)(CRS:?84|(^|[:/])4326)$|^GEOGCS\["(GCS_)?WGS[ _](19)?84"')
_DEGREES_BEYOND_ITS_AREA = 15  # a country may use one UTM zone throughout
_FOOT = 0.3048
_MOST_MISFIT = 250.0  # metres; grid references are often rounded to 100
_FEWEST_FOR_A_PLANE, _FEWEST_FOR_A_CURVE = 6, 50
_CODE = re.compile(r"(?i)(?:(?:urn:ogc:def:crs:)?epsg:+)?(\d+)")
_NETWORK_SWITCH = threading.RLock()


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ downloads grids if PROJ_NETWORK=ON, which conda sets. A caller's own use is left be."""
    network: Any = import_module("pyproj.network")  # whose types hide these two functions

    with _NETWORK_SWITCH:
        was_enabled = network.is_network_enabled()
        network.set_network_enabled(False)
        try:
            yield
        finally:
            network.set_network_enabled(was_enabled)


def _look_up(definition: str) -> Any:
    """Esri's own codes, such as those of the state planes in feet, are often given as EPSG's."""
    import pyproj

    if not (code := _CODE.fullmatch(definition)):
        return pyproj.CRS(definition)
    try:
        return pyproj.CRS(f"EPSG:{code[1]}")
    except pyproj.exceptions.CRSError:
        return pyproj.CRS(f"ESRI:{code[1]}")


class System:
    """A coordinate system by its code or WKT. East comes first, whatever the definition."""

    @_offline()
    def __init__(self, definition: str, path: Path, remedy: str, *, is_declared: bool) -> None:
        import pyproj

        self._path, self._remedy = path, remedy
        try:
            self._system = _look_up(definition)
            self.is_projected: bool = self._system.is_projected
            self.is_on_earth = self.is_projected or self._system.is_geographic
            if self.is_on_earth:
                self._transformer = pyproj.Transformer.from_crs(self._system, 4326, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            unknown = f"{definition[:60]!r} is not a known coordinate system."
            if is_declared:
                raise InputError(f"{path}: {unknown} {remedy}") from error
            raise InputError(
                f"--crs: {unknown} Give an EPSG or Esri code, as in 27700 or ESRI:102697."
            ) from error
        self.name = self._system.name

    @staticmethod
    def is_plain_degrees(definition: str) -> bool:
        return bool(_WGS_84.search(definition))

    @_offline()
    def to_degrees(self, east_north: Floats) -> Floats:
        degrees = np.array(self._transformer.transform(*east_north.T)).T
        degrees[~np.isfinite(degrees).all(axis=1)] = np.nan
        return degrees

    @_offline()
    def from_degrees(self, degrees: Floats) -> Floats:
        lon, lat = degrees.T
        return np.array(self._transformer.transform(lon, lat, direction="INVERSE")).T

    def check_covers(self, east_north: Floats) -> None:
        ((lon, lat),) = self.to_degrees(east_north[None])
        west, south, east, north = getattr(self._system.area_of_use, "bounds", (-180, -90, 180, 90))
        margin = _DEGREES_BEYOND_ITS_AREA
        width = (east - west) % 360 or 360
        if not (south - margin < lat < north + margin) or (
            (lon - west + margin) % 360 > width + 2 * margin
        ):
            raise InputError(
                f"{self._path}: positions such as {east_north[0]:.0f}, {east_north[1]:.0f} lie "
                f"outside the area that {self.name!r} is made for. {self._remedy} If north comes "
                "first in the file, pass --swap."
            )

    def is_in_metres(self, east_north: Floats) -> bool:
        """Not so in feet, nor in Web Mercator away from the equator."""
        ends = self.to_degrees(east_north + np.array([[0.0, 0.0], [0.0, 1000.0]]))
        return bool(abs(np.hypot(*(ends[1] - ends[0]) * metres_per_degree(ends[0])) - 1000) < 20)


def metres_per_degree(lon_lat: Floats) -> Floats:
    return METRES_PER_DEGREE * np.array([np.cos(np.radians(lon_lat[1])), 1])


def fit_conversion(
    source: Floats, target: Floats, source_in_degrees: bool, target_in_degrees: bool
) -> Conversion | None:
    """From points that a file gives in two ways; None unless they prove to be the same points."""
    both = thinned(np.flatnonzero(~np.isnan(source[:, 0] + target[:, 0])))
    if len(both) < 2:
        return None
    usual = _usual(source[both]) & _usual(target[both])
    source, target = source[both[usual]], target[both[usual]]
    if len(source) < 2:
        return None
    origin, end = source.mean(axis=0), target.mean(axis=0)
    scale = metres_per_degree(origin) if source_in_degrees else np.ones(2)
    end_scale = metres_per_degree(end) if target_in_degrees else np.ones(2)
    before, after = (source - origin) * scale, (target - end) * end_scale
    spread = float(np.median(np.hypot(*after.T)))
    widths = np.linalg.svd(before, compute_uv=False)
    if len(before) >= _FEWEST_FOR_A_PLANE and widths[1] > 0.1 * widths[0]:
        fitted: Conversion | None = _polynomial(before, after)
    elif spread > 2 * _MOST_MISFIT and widths[0] > 0:
        latitude = origin[1] if source_in_degrees else end[1] if target_in_degrees else 0.0
        fitted = _turned_and_scaled(before, after, latitude)
    else:
        fitted = None
    if not fitted or np.median(_misfit(fitted(before), after)) >= min(_MOST_MISFIT, spread / 5):
        return None
    return lambda points: fitted((points - origin) * scale) / end_scale + end


def _usual(points: Floats) -> Bools:
    distance = np.hypot(*(points - np.median(points, axis=0)).T)
    usual: Bools = distance <= 10 * np.quantile(distance, 0.75)
    return usual


def _misfit(fitted: Floats, points: Floats) -> Floats:
    misfit: Floats = np.hypot(*(fitted - points).T)
    return misfit


def _polynomial(before: Floats, after: Floats) -> Conversion:
    size = np.abs(before).max()

    def terms(points: Floats) -> Floats:
        x, y = points.T / size
        curved = [x * x, x * y, y * y] if len(before) >= _FEWEST_FOR_A_CURVE else []
        return np.column_stack([np.ones(len(x)), x, y, *curved])

    used = np.ones(len(before), bool)
    for _ in range(3):  # without the rows in which one of the two is wrong
        weights = np.linalg.lstsq(terms(before[used]), after[used])[0]
        misfit = _misfit(terms(before) @ weights, after)
        used = misfit <= max(3 * float(np.median(misfit)), _MOST_MISFIT / 5)
    return lambda points: terms(points) @ weights


def _turned_and_scaled(before: Floats, after: Floats, latitude: float) -> Conversion | None:
    """Two points fit any scale, so it must be that of metres, feet or Web Mercator."""
    old, new = (points @ np.array([1, 1j]) for points in (before, after))
    factor = np.vdot(old, new) / np.vdot(old, old)
    scales = np.array([1, _FOOT, np.cos(np.radians(latitude))])
    if (
        abs(np.angle(factor)) > 0.3
        or np.abs(abs(np.log(abs(factor))) + np.log(scales)).min() > 0.02
    ):
        return None
    turn: Floats = np.array([[factor.real, factor.imag], [-factor.imag, factor.real]])
    return lambda points: points @ turn
