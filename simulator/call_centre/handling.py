"""Carrying a call centre's delays over to a region."""

from collections.abc import Mapping

from simulator.call_centre.settings import LEVELS
from simulator.call_centre.simulation import CentreResult
from simulator.errors import InputError, did_you_mean
from simulator.regions.region import Region


def with_handling(
    region: Region, result: CentreResult, urgencies: Mapping[str, str] | None = None
) -> Region:
    """The region with the centre's delays as its call types' `handling`.

    `urgencies` maps call types to high, medium or low. Types that it leaves out go by priority:
    the first is high, the second medium and any other low.
    """
    if not result.stable:
        raise InputError(
            f"An unstable call centre has no delays to save: {result.instability}. Add staff."
        )
    priorities = region.settings.priorities
    chosen: dict[str, str] = {
        kind.name: LEVELS[min(priorities.index(kind.priority), len(LEVELS) - 1)]
        for kind in region.call_types
    }
    for name in urgencies or {}:
        if name not in chosen:
            raise InputError(
                f"{region.source}: there is no call type {name!r}. {did_you_mean(name, chosen)}"
            )
    chosen |= urgencies or {}
    for name, urgency in chosen.items():
        if urgency not in result.delays:
            raise InputError(
                f"Call type {name!r} is given the urgency {urgency!r}, but the call centre has no "
                f"such calls. {did_you_mean(urgency, result.delays)}"
            )
    types = [
        kind.model_copy(update={"handling": result.delays[chosen[kind.name]]})
        for kind in region.call_types
    ]
    return region.with_settings({"call_types": [kind.model_dump(mode="json") for kind in types]})
