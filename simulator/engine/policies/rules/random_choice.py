"""`random`: any idle vehicle within `max_response` (RT-RandomDR in Amorim 7.2.3)."""

from simulator.compiling import hot_step
from simulator.engine.core.state import FREE, Record, Records
from simulator.engine.policies.rules import closest


@hot_step
def is_within(option: Record, max_response: float) -> bool:
    return bool(option.status == FREE and option.minutes <= max_response)


@hot_step
def choose(options: Records, count: int, max_response: float, uniform: float) -> int:
    within = 0
    for index in range(count):
        within += is_within(options[index], max_response)
    to_pass = int(uniform * within)
    for index in range(count):
        if is_within(options[index], max_response):
            if to_pass == 0:
                return index
            to_pass -= 1
    return closest.choose(options, count)
