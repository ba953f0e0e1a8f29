"""Calls that were cancelled on the way, and calls that several ambulances attended."""

from dataclasses import replace

import numpy as np

from simulator.arrays import Bools, Floats, Ints, known
from simulator.regions.fleet import Fleet
from simulator.regions.region import Region
from studies.importing.fitting.call_types import ENOUGH_CALLS
from studies.importing.fitting.crews.classes import transporting
from studies.importing.fitting.draft import Draft, changed
from studies.importing.fitting.durations import rounded

_SLOW_RESPONSE = 0.95  # A job that outlasts this share of responses has only lost its timestamp.
_RARE = 0.01


def with_attendance(draft: Draft, region: Region) -> tuple[Draft, Region]:
    """The draft forgets whether cancelled calls were transported, as none could be."""
    jobs, response = draft.log.jobs, draft.spells.minutes.get("response")
    if not jobs or jobs.call is None or jobs.arrived is None or response is None:
        return draft, region
    calls, carried = len(response), draft.spells.transported
    longest = np.zeros(calls)
    np.maximum.at(longest, jobs.call, jobs.end - jobs.start)
    cancelled = np.isnan(draft.log.stages["arrived"]) & (
        np.bincount(jobs.call, minlength=calls) > 0
    )
    cancelled &= longest <= np.quantile(known(response), _SLOW_RESPONSE)
    if carried is not None:
        cancelled &= carried != 1
    came = ~np.isnan(jobs.arrived)
    if jobs.unit_type is not None:
        came &= np.append(transporting(draft), True)[jobs.unit_type]
    attended = np.bincount(jobs.call[came], minlength=calls)
    kind, types = draft.typing.of_call[draft.fitted], len(region.call_types)
    chances = _by_type(kind, types, cancelled[draft.fitted].astype(float), np.ones(len(kind), bool))
    extra = _by_type(
        kind, types, attended[draft.fitted].astype(float) - 1, attended[draft.fitted] > 0
    )
    updated = tuple(
        own.model_copy(update={"cancel_probability": min(chance, 0.9), "vehicles": 1 + more})
        for own, chance, more in zip(region.call_types, chances, extra, strict=True)
    )
    if any(chances):
        draft.record.notes.append(
            f"{cancelled[draft.fitted].mean():.1%} of the calls have no arrival and a short job, "
            "and count as cancelled on the way."
        )
    if any(chances) and carried is not None:
        spells = replace(draft.spells, transported=np.where(cancelled, np.nan, carried))
        draft = replace(draft, spells=spells)
    return draft, changed(region, call_types=updated)


def _by_type(kind: Ints, types: int, values: Floats, counted: Bools) -> list[float]:
    """Means. One that rests on few calls, or is negligible, is 0."""
    samples = (values[counted & (kind == index)] for index in range(types))
    means = [own.mean() if len(own) >= ENOUGH_CALLS else 0.0 for own in samples]
    return [rounded(mean) if mean >= _RARE else 0.0 for mean in means]


def within_the_fleet(region: Region, fleet: Fleet) -> Region:
    """A type gets no second ambulance where there may be none to send."""
    types = []
    for kind in region.call_types:
        classes = region.settings.classes_of(kind)
        able = [crew for crew in fleet.crews if region.class_of(crew) in classes]
        sides = {crew.reserved for crew in able}
        fewest = min(
            (sum(c.vehicles for c in able if c.reserved == side) for side in sides), default=1
        )
        types.append(kind.model_copy(update={"vehicles": min(kind.vehicles, float(fewest))}))
    return changed(region, call_types=tuple(types))
