"""The vehicles' next events, as a knock-out tournament: the earliest wins each match.

Entry 1 is the final, and entry n is played between 2n and 2n + 1. The vehicles fill the last half.
"""

import numpy as np

from simulator.compiling import hot_step
from simulator.engine.core.state import NEVER, Records, State, record

EVENT = record(time="f8", vehicle="i8")
FINAL = 1


def empty_agenda(vehicles: int) -> Records:
    agenda = np.zeros(2 << (vehicles - 1).bit_length(), EVENT)
    agenda["time"] = NEVER
    return agenda


@hot_step
def schedule(state: State, number: int, time: float) -> None:
    """Set a vehicle's next event. Of events at one time, the lowest vehicle's comes first."""
    agenda = state.agenda
    entry = (len(agenda) >> 1) + number
    while entry > FINAL:
        own, rival = agenda[np.uint32(entry)], agenda[np.uint32(entry ^ 1)]
        own.time, own.vehicle = time, number
        # Arithmetic instead of branches, as no processor can guess the winner.
        loses = (rival.time < time) | ((rival.time == time) & (entry & 1 == 1))
        number += loses * (rival.vehicle - number)
        time = min(time, rival.time)
        entry >>= 1
    agenda[FINAL].time, agenda[FINAL].vehicle = time, number
