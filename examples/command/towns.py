"""A simulator in a process of its own. It could be in any language. The towns are made up.

Try it: echo '{"point": {"City": 3, "Port": 3, "Village": 3}, "seed": 1}' | python3 towns.py
"""

import heapq
import json
import random
import sys

CALLS_PER_HOUR = {"City": 2.5, "Port": 1.0, "Village": 0.15}
HOURS = 2000


def calls_and_losses(rate: float, vehicles: int, rng: random.Random) -> tuple[int, int]:
    """A call takes an hour on average. It is lost if it finds every vehicle busy."""
    free_at = [0.0] * vehicles
    now, calls, lost = 0.0, 0, 0
    while (now := now + rng.expovariate(rate)) < HOURS:
        calls += 1
        duration = rng.expovariate(1.0)  # drawn for lost calls too, so all fleets meet the same
        if free_at and free_at[0] <= now:
            heapq.heapreplace(free_at, now + duration)
        else:
            lost += 1
    return calls, lost


def main() -> None:
    request = json.load(sys.stdin)
    rng = random.Random(request["seed"])
    towns = [
        calls_and_losses(rate, request["point"][town], rng) for town, rate in CALLS_PER_HOUR.items()
    ]
    calls, lost = map(sum, zip(*towns, strict=True))
    print(json.dumps({"lost_fraction": lost / calls}))


if __name__ == "__main__":
    main()
