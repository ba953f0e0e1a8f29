"""Calls an hour by period, type and zone, smoothed where the calls are few.

Each share is its own count plus a few imaginary calls that follow the broader pattern. Many real
calls outweigh them, and the total stays what was observed.
"""

import numpy as np
from scipy.spatial.distance import cdist

from simulator.arrays import Floats
from studies.importing.reading.zoning import Zoning

_CALLS_FOR_A_RATE = 3.0
_CALLS_FOR_A_MIX = 20.0
_CALLS_A_ZONE_FOR_THE_MAP = 0.5
_CALLS_A_ZONE_FOR_ITS_PARTS = 2.0


def smooth_demand(counts: Floats, hours: Floats, zoning: Zoning) -> Floats:
    """(P, T, Z) rates from as many counts, and the (P,) hours in which they were counted."""
    areas = zoning.width > 0  # A site's own point gets no calls.
    rates = np.zeros(counts.shape)
    rates[..., areas] = _smoothed(counts[..., areas], hours, zoning.xy[areas], zoning.width[areas])
    return rates


def _smoothed(counts: Floats, hours: Floats, xy: Floats, width: Floats) -> Floats:
    total, zones = counts.sum(), counts.shape[2]
    overall = total / hours.sum()
    rate = (counts.sum(axis=(1, 2)) + _CALLS_FOR_A_RATE) / (hours + _CALLS_FOR_A_RATE / overall)
    rate *= total / (rate @ hours)
    mix = _shares(counts.sum(axis=2), counts.sum(axis=(0, 2)) / total, _CALLS_FOR_A_MIX)

    by_zone = counts.sum(axis=(0, 1))
    whole_map = _shares(by_zone, _blurred(by_zone, xy, width), _CALLS_A_ZONE_FOR_THE_MAP * zones)
    type_maps = _shares(counts.sum(axis=0), whole_map, _CALLS_A_ZONE_FOR_ITS_PARTS * zones)
    maps = _shares(counts, type_maps, _CALLS_A_ZONE_FOR_ITS_PARTS * zones)
    rates: Floats = rate[:, None, None] * mix[:, :, None] * maps
    return rates


def _shares(counts: Floats, broader: Floats, imaginary: float) -> Floats:
    shares: Floats = (counts + imaginary * broader) / (counts.sum(-1, keepdims=True) + imaginary)
    return shares


def _blurred(calls: Floats, xy: Floats, width: Floats) -> Floats:
    """The map's shares if every call were spread over the zones around its own."""
    kernel = np.exp(-cdist(xy, xy, "sqeuclidean") / (2 * width[:, None] ** 2))
    shares: Floats = (calls / kernel.sum(axis=1)) @ kernel / calls.sum()
    return shares
