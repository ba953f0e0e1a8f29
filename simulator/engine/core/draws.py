"""Random numbers that the kernel needs as it goes. Each is a hash of the call and its use."""

import numpy as np
from scipy.special import ndtri

from simulator.compiling import hot_step

TO_SCENE, TO_HOSPITAL, TO_STATION, CHOICE, FIRST_VEHICLE = range(5)
USES_PER_CALL = 8192  # Room for one use per vehicle in the largest fleet.
SPREAD = USES_PER_CALL - FIRST_VEHICLE  # Added to a leg's use, for its draw of `[drive_spread]`.
DIVERSION, HOSPITAL_CHOICE, HANDOVER, CANCELLATION = range(SPREAD - 4, SPREAD)

# A look-up is many times faster than a transform, and 4,096 steps reach 3.7 deviations.
NORMAL_QUANTILES = ndtri((np.arange(4096) + 0.5) / 4096)


@hot_step
def uniform(key: int, call: int, use: int) -> float:
    """SplitMix64, by Steele, Lea and Flood, "Fast splittable pseudorandom number generators"."""
    bits = np.uint64(key) + np.uint64(call * USES_PER_CALL + use) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@hot_step
def distortion(size: float, key: int, call: int, use: int) -> float:
    """The factor 1 + N(0, size / 2), floored at zero (Amorim 4.4.2 and 5.3.3)."""
    if size == 0:
        return 1.0
    normal: float = NORMAL_QUANTILES[int(uniform(key, call, use) * len(NORMAL_QUANTILES))]
    return max(0.0, 1 + normal * size / 2)
