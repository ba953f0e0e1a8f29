"""How far off a change from today's fleet may be, where an import had to guess that fleet."""

import math
from collections import Counter

import numpy as np

from simulator.arrays import Floats
from simulator.regions.fleet import Fleet
from simulator.regions.settings.worlds import Worlds

# In a fleet of n, one wrong crew shifts a share p by about this times sqrt(p (1 - p)) / n, and any
# other metric by half as much of its level. A judgement, from known worlds with guessed fleets.
_EFFECT_OF_A_CREW = 0.8
_UNDOING = 2.0  # A move that only undoes a mistake of the guess seems to gain as much as so many.


def guess_error(
    worlds: Worlds, fleets: tuple[Fleet, Fleet], change: Floats, level: Floats, highest: Floats
) -> Floats:
    """The sd to add to each change between two fleets. It is 0 unless just one is the guess.

    `level` is the metric before the change, and `highest` the most that it can be.
    """
    guess = Counter(worlds.guessed_fleet)
    others = [counts for fleet in fleets if (counts := Counter(fleet.counts)) != guess]
    if not worlds.misplaced_crews or len(others) != 1:
        return np.zeros_like(change)
    # What a crew is worth at a station depends on who stands there already.
    share = worlds.misplaced_crews / guess.total()
    moved, changed = sorted([(others[0] - guess).total(), (guess - others[0]).total()])
    if not moved:
        return share * np.abs(change)
    share = max(share, min(moved, _UNDOING * worlds.misplaced_crews) / changed)
    # The mistakes can have made the guess better or worse than the real fleet, however small the
    # change from it is.
    size = np.where(highest == 1, np.sqrt((level * (1 - level)).clip(min=0)), np.abs(level) / 2)
    mistakes = _EFFECT_OF_A_CREW * math.sqrt(worlds.misplaced_crews) / guess.total()
    return np.hypot(share * change, mistakes * np.nan_to_num(size))
