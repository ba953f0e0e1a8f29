"""Drawing a replication's calls. Every staffing meets the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.call_centre.kernel import DISPATCH, INSTRUCTIONS, TRIAGE, Calls
from simulator.call_centre.settings import LEVELS, CallCentre
from simulator.regions.settings.durations import Duration
from simulator.week import DAY

# The order of service (van Buuren et al., Table 8), by line and by urgency from high to low.
_INSTRUCTIONS_QUEUE = 0
_DISPATCH_QUEUES = np.array([1, 3, 5])
_LINE_QUEUES = np.array([2, 4, 6])
_FOLLOW_UP_QUEUE = _DISPATCH_QUEUES[1]


@dataclass(frozen=True)
class DrawnCalls:
    calls: Calls
    line: Ints
    urgency: Ints
    gets_ambulance: Bools


def draw_calls(centre: CallCentre, replication: int) -> DrawnCalls:
    sampling, streams = centre.simulation, centre.streams
    rng = np.random.default_rng([sampling.seed, replication])
    size = round(sampling.warmup_days * centre.calls_per_day) + sampling.calls
    arrival = np.cumsum(rng.exponential(DAY / centre.calls_per_day, size))
    mix = urgency_mix(centre).ravel()
    group = rng.choice(len(mix), size, p=mix)
    stream, urgency = np.divmod(group, len(LEVELS))
    line = np.array([LEVELS.index(each.line) for each in streams])[stream]
    sent = _happens(rng, [each.ambulance_probability for each in streams], stream)
    instructed = sent & _happens(rng, [each.instructions_probability for each in streams], stream)
    transported = _happens(rng, centre.transport_probability.in_order(), urgency)

    shape = (size, DISPATCH + 1 + len(centre.blocks))
    work, pause, queue = np.zeros(shape), np.zeros(shape), np.full(shape, _FOLLOW_UP_QUEUE)
    triage_times = [duration for each in streams for duration in each.triage.in_order()]
    work[:, TRIAGE] = _draw(rng, triage_times, group)
    work[instructed, INSTRUCTIONS] = centre.instructions.draw(rng, int(instructed.sum()))
    work[sent, DISPATCH] = _draw(rng, centre.dispatch.in_order(), urgency[sent])
    queue[:, TRIAGE] = _LINE_QUEUES[line]
    queue[:, INSTRUCTIONS] = _INSTRUCTIONS_QUEUE
    queue[:, DISPATCH] = _DISPATCH_QUEUES[urgency]
    for step, block in enumerate(centre.blocks, start=DISPATCH + 1):
        reached = sent & transported if block.only_if_transported else sent
        contact = reached & _happens(rng, block.contact_probability.in_order(), urgency)
        pause[reached, step] = _draw(rng, block.duration.in_order(), urgency[reached])
        work[contact, step] = centre.follow_up.draw(rng, int(contact.sum()))
    return DrawnCalls(Calls(arrival, work, pause, queue), line, urgency, sent)


def urgency_mix(centre: CallCentre) -> Floats:
    """(stream, urgency): shares of all calls."""
    within = np.array([stream.urgency.probabilities() for stream in centre.streams])
    mix: Floats = np.array(centre.stream_probabilities())[:, None] * within
    return mix


def _happens(rng: np.random.Generator, probabilities: Sequence[float], group: Ints) -> Bools:
    happens: Bools = rng.random(len(group)) < np.array(probabilities)[group]
    return happens


def _draw(rng: np.random.Generator, durations: Sequence[Duration], group: Ints) -> Floats:
    minutes = np.empty(len(group))
    for position, duration in enumerate(durations):
        members = np.flatnonzero(group == position)
        minutes[members] = duration.draw(rng, len(members))
    return minutes
