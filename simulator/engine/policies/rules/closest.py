"""`closest`: the shortest drive goes, and of equals the lowest vehicle number."""

from simulator.compiling import hot_step
from simulator.engine.core.state import Records


@hot_step
def choose(options: Records, count: int) -> int:
    best, least = 0, options[0].minutes
    for index in range(1, count):
        best = index if options[index].minutes < least else best
        least = min(least, options[index].minutes)
    return best
