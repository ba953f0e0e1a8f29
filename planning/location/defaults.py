"""Checking a program's options against the region, and filling in those that were left out."""

from typing import Any

from planning.call_groups import types_named
from planning.location.settings import OWN_OPTIONS, LocationSettings
from simulator.errors import InputError, did_you_mean, warn
from simulator.regions.region import Region

# From Amorim's thesis, sections 3.5 and 6.3.1.
_DSDCM_LIMIT = 12.0
_STIM_PER_STATION = 3
# Proving that no better packing of zones exists takes far longer than finding the stations.
_STIM_GAP = 0.001


def complete(settings: LocationSettings, region: Region) -> LocationSettings:
    _check_size(settings)
    _check_names(settings, region)
    _warn_of_unread(settings)
    defaults = _defaults(settings, region)
    update = {name: value for name, value in defaults.items() if getattr(settings, name) is None}
    settings = settings.model_copy(update=update)
    return settings.model_copy(update={"weights": _weights(settings, region)})


def _defaults(settings: LocationSettings, region: Region) -> dict[str, Any]:
    defaults: dict[str, Any] = {"gap": 0.0}
    if "threshold" in OWN_OPTIONS[settings.model]:
        defaults["threshold"] = min(kind.time_to_drive() for kind in region.call_types)
        if settings.threshold is None and defaults["threshold"] < 0:
            raise InputError(
                f"{region.source}: handling and turnout take longer than the strictest target, "
                "which leaves no time to drive. Give a threshold."
            )
    if settings.model == "mexclp":
        defaults["busy_fraction"] = region.settings.operations.busy_fraction
    if settings.model == "dsdcm":
        defaults["max_response"] = _DSDCM_LIMIT
        for word in ("cardiac", "crash"):
            defaults[f"{word}_types"] = types_named(region, word)
    if settings.model == "stim":
        defaults["gap"] = _STIM_GAP
        defaults["max_per_station"] = _STIM_PER_STATION
        defaults["busy_minutes"] = region.mean_busy_minutes()
    return defaults


def _weights(settings: LocationSettings, region: Region) -> dict[str, float]:
    """Every call counts once, but the models of survival count only those whose life is at risk."""
    counted = set(region.type_names)
    if settings.model in ("dsdcm", "survival", "stim"):
        at_risk = {kind.name for kind in region.call_types if kind.life_threatening}
        at_risk |= {*(settings.cardiac_types or ()), *(settings.crash_types or ())}
        counted = at_risk or counted
    weights = {name: float(name in counted) for name in region.type_names}
    if "weights" in OWN_OPTIONS[settings.model]:
        weights |= settings.weights
    if not region.demand.sum(axis=(0, 2)) @ list(weights.values()) > 0:
        raise InputError(
            f"The weights {weights} leave no demand to count. Give a type with calls some weight."
        )
    return weights


def _check_size(settings: LocationSettings) -> None:
    if settings.vehicles is None:
        if settings.model in ("mexclp", "stim"):
            raise InputError(f"{settings.model} needs the number of vehicles. Give vehicles.")
        if settings.stations is None and settings.model != "lscp":
            raise InputError(f"{settings.model} needs a size. Give vehicles, stations or both.")


def _check_names(settings: LocationSettings, region: Region) -> None:
    lists = {
        "station": (region.stations, ("fixed", "closed")),
        "call type": (region.type_names, ("weights", "cardiac_types", "crash_types")),
    }
    for what, (known, options) in lists.items():
        for option in options:
            for name in getattr(settings, option) or ():
                if name not in known:
                    advice = did_you_mean(name, known)
                    raise InputError(f"{option}: there is no {what} {name!r}. {advice}")
    for name in settings.fixed:
        if name in settings.closed:
            raise InputError(f"Station {name!r} is both fixed and closed. Choose one.")
        if not region.capacity[region.stations.index(name)]:
            raise InputError(f"Station {name!r} is fixed, but its capacity is 0. Free it.")


def _warn_of_unread(settings: LocationSettings) -> None:
    special = {option for options in OWN_OPTIONS.values() for option in options}
    for option in sorted(special - set(OWN_OPTIONS[settings.model])):
        if getattr(settings, option) != getattr(LocationSettings(model=settings.model), option):
            warn(f"{option} has no effect on {settings.model}. Leave it out.", stacklevel=4)
