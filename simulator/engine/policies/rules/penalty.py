"""`penalty`: the least drive plus penalties (PBCI, Algorithm 1 of Theeuwes et al.)."""

from typing import NamedTuple

from simulator.compiling import hot_step
from simulator.engine.core.state import (
    HANDING_OVER,
    NEIGHBOUR,
    NEVER,
    OTHER,
    TO_LESS_URGENT_CALL,
    Record,
    Records,
)


class PenaltyMinutes(NamedTuple):
    handing_over: float
    less_urgent_call: float
    neighbouring_service: float
    other_service: float
    shift_ending: float
    shift_ending_within: float


@hot_step
def cost(option: Record, penalties: PenaltyMinutes, recall_freely: bool) -> float:
    recalling = 0.0 if recall_freely else penalties.less_urgent_call
    return float(
        option.minutes
        + (option.status == HANDING_OVER) * penalties.handing_over
        + (option.status == TO_LESS_URGENT_CALL) * recalling
        + (option.service == NEIGHBOUR) * penalties.neighbouring_service
        + (option.service == OTHER) * penalties.other_service
        + (option.shift_left <= penalties.shift_ending_within) * penalties.shift_ending
    )


@hot_step
def choose(options: Records, count: int, penalties: PenaltyMinutes, recall_freely: bool) -> int:
    best, least = 0, NEVER
    for index in range(count):
        minutes = cost(options[index], penalties, recall_freely)
        if minutes < least:
            best, least = index, minutes
    return best
