"""What follows from the inputs alone: the load, and whether a staffing can carry it."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.call_centre.calls import urgency_mix
from simulator.call_centre.settings import ByUrgency, CallCentre, Staff
from simulator.regions.settings.durations import Duration
from simulator.week import DAY


class Load(NamedTuple):
    """The mean number of agents kept busy by each kind of work."""

    call_taking: float
    dispatching: float


def offered_load(centre: CallCentre) -> Load:
    streams, mix = centre.streams, urgency_mix(centre)
    sent = mix * np.array([[stream.ambulance_probability] for stream in streams])
    instructed = sent * np.array([[stream.instructions_probability] for stream in streams])
    triage = np.array([_means(stream.triage) for stream in streams])
    call_taking = (mix * triage).sum() + instructed.sum() * centre.instructions.expected()

    transported = np.array(centre.transport_probability.in_order())
    contacts = np.zeros_like(transported, dtype=float)
    for block in centre.blocks:
        reached = transported if block.only_if_transported else 1.0
        contacts += np.array(block.contact_probability.in_order()) * reached
    work = _means(centre.dispatch) + contacts * centre.follow_up.expected()
    rate = centre.calls_per_day / DAY
    return Load(float(rate * call_taking), float(rate * sent.sum(axis=0) @ work))


def overload(load: Load, staff: Staff) -> str | None:
    """Why the queues must grow without end, if the load alone shows that they will."""
    takers, dispatchers, generalists = staff.counts()
    demands = {
        "call taking": (load.call_taking, takers + generalists),
        "dispatching": (load.dispatching, dispatchers + generalists),
        "all the work": (sum(load), takers + dispatchers + generalists),
    }
    for work, (needed, available) in demands.items():
        if needed > 0 and needed >= available:
            return f"{work} would keep {needed:.2f} agents busy, and {available} can do it"
    return None


def _means(durations: ByUrgency[Duration]) -> Floats:
    return np.array([duration.expected() for duration in durations.in_order()])
