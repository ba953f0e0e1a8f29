"""A call centre that Ciw can express too: call takers, dispatchers and one follow-up contact."""

import ciw
import numpy as np

from simulator.call_centre import CallCentre
from simulator.call_centre.calls import draw_calls
from simulator.call_centre.kernel import DISPATCH, TRIAGE
from simulator.call_centre.settings import LEVELS

FOLLOW_UP = DISPATCH + 1
CALL_TAKERS, DISPATCHERS, ON_THE_ROAD = 1, 2, 3


def shared_case(calls, staff=(3, 3)):
    def lognormal(median):
        return {"distribution": "lognormal", "median": median, "sigma": 0.65}

    return CallCentre(
        calls_per_day=1500,
        staff={"call_takers": staff[0], "dispatchers": staff[1]},
        simulation={"calls": calls, "warmup_days": 0, "replications": 1},
        streams=[
            {"name": level, "line": level, "urgency": {level: 1}, "triage": lognormal(1.7)}
            for level in LEVELS
        ],
        dispatch=lognormal(0.9),
        follow_up=lognormal(0.5),
        blocks=[{"name": "trip", "duration": lognormal(40), "contact_probability": 1}],
    )


class _Drawn(ciw.dists.Distribution):
    """Gives each call the minutes that were drawn for it. Ciw numbers calls from 1."""

    def __init__(self, minutes):
        self.minutes = minutes.tolist()

    def sample(self, t=None, ind=None):
        return self.minutes[ind.id_number - 1]


def run_in_ciw(centre):
    """Our metrics, measured in Ciw on the very calls that our simulation draws."""
    drawn = draw_calls(centre, 0)
    calls = drawn.calls
    simulation = ciw.Simulation(_network(centre, drawn))
    simulation.simulate_until_max_customers(len(calls.arrival), method="Complete")
    answered, dispatched = np.full((2, len(calls.arrival)), np.inf)
    for record in simulation.get_all_records():
        call = record.id_number - 1
        if record.node == CALL_TAKERS:
            answered[call] = min(answered[call], record.service_start_date)
        elif record.node == ON_THE_ROAD:
            dispatched[call] = record.arrival_date
    metrics = {}
    for code, level in enumerate(LEVELS):
        wait, total = (np.array([answered, dispatched]) - calls.arrival)[:, drawn.line == code]
        metrics[f"pick_up.{level}"] = np.mean(wait <= centre.targets.pick_up_within)
        metrics[f"centre_time.{level}"] = total.mean()
    return metrics


def _network(centre, drawn):
    calls = drawn.calls
    gaps = {
        level: [*np.diff(calls.arrival[drawn.line == code], prepend=0).tolist(), np.inf]
        for code, level in enumerate(LEVELS)
    }
    triage, trip = _Drawn(calls.work[:, TRIAGE]), _Drawn(calls.pause[:, FOLLOW_UP])
    classes = (*LEVELS, "crew")
    unchanged = {a: {b: float(a == b) for b in classes} for a in classes}
    to_crew = {a: {b: float(b == "crew") for b in classes} for a in classes}
    return ciw.create_network(
        arrival_distributions={
            name: [ciw.dists.Sequential(gaps[name]) if name in gaps else None, None, None]
            for name in classes
        },
        service_distributions={
            name: [triage, _Drawn(calls.work[:, FOLLOW_UP if name == "crew" else DISPATCH]), trip]
            for name in classes
        },
        routing={
            name: [[0.0, 1.0, 0.0], [0.0, 0.0, float(name != "crew")], [0.0, 1.0, 0.0]]
            for name in classes
        },
        class_change_matrices=[unchanged, unchanged, to_crew],
        priority_classes=(
            {"high": 0, "medium": 1, "crew": 1, "low": 2},
            ["resume", "resume", False],
        ),
        number_of_servers=[centre.staff.call_takers, centre.staff.dispatchers, float("inf")],
    )
