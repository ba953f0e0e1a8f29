"""From a study's [space] to the space that is searched."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from simulator.errors import InputError, did_you_mean
from simulator.limits import MOST_VEHICLES
from simulator.regions.fleet import Fleet
from simulator.regions.operating.pricing import has_prices
from simulator.regions.region import Region
from simulator.regions.settings.costs import Costs
from simulator.what_ifs.what_if import check_conditions
from studies.definition.columns import result_columns
from studies.definition.crews.duties import list_duties, shift_factors
from studies.definition.crews.new_stations import new_station_names
from studies.definition.crews.roster_rules import RosterRules
from studies.definition.crews.rosters import with_class
from studies.definition.space_settings import Parameter, SpaceSettings
from studies.definition.study import Study
from surrogate.errors import SurrogateError
from surrogate.spaces.space import Space
from surrogate.spaces.spacing import Spacing

Number = TypeVar("Number", int, float)


def build_space(study: Study, region: Region | None, baseline: Fleet | None = None) -> Space:
    """Every station of the region is there. One that is no candidate has no room."""
    settings = study.space
    is_plain = settings.is_plain and (region is None or _are_alike(region, baseline))
    stations = region.stations if region else settings.stations or ()
    _check_names("stations", settings.stations or (), stations)
    if stations and settings.vehicles is None and settings.is_plain:
        rosters = (
            ""
            if is_plain or baseline is None
            else ' To keep the baseline\'s shifts, add shifts = "baseline".'
        )
        raise InputError(
            f"the key space.vehicles is missing. Add a number, or [low, high].{rosters}"
        )
    if not stations and settings.vehicles:
        raise InputError("space.vehicles needs stations. Add space.stations, or a region.")
    taken = result_columns([study.objective.metric, *study.learning.outputs])
    for name in sorted(taken & {*stations, *settings.parameters}):
        raise InputError(
            f"{name!r} cannot name a station or a parameter, as the tables of results have such "
            "a column already. Rename it."
        )
    ranges, spacing = _parameters(settings)
    if study.oracle is None:
        _check_uncertainty(ranges, spacing)
    parameters: dict[str, Any] = {
        "parameters": ranges,
        "spacing": spacing,
        "conditions": () if study.oracle else tuple(settings.parameters),
    }
    try:
        if not is_plain:
            return roster_rules(settings, region, baseline).space(**parameters)
        return Space(
            sites=stations,
            total=settings.vehicles or 0,
            capacity=_capacity(settings, stations, region, (settings.vehicles or [0])[-1]),
            minimum=_by_station("min_per_station", settings.min_per_station, stations, 0),
            open_sites=settings.open_stations,
            **parameters,
        )
    except SurrogateError as error:
        raise InputError(f"[space]{_rules(settings) * is_plain}: {error}") from error


def _are_alike(region: Region, baseline: Fleet | None) -> bool:
    crews = (with_class(crew, region) for crew in (baseline.crews if baseline else ()))
    return len(region.class_names) == 1 and Fleet(crews).is_plain


def roster_rules(
    settings: SpaceSettings, region: Region | None, baseline: Fleet | None
) -> RosterRules:
    if region is None:
        raise InputError("shifts, classes, budgets and new stations need a region. Add one.")
    stations = region.stations
    fewest = _by_station("min_per_station", settings.min_per_station, stations, 0)
    for name in new_station_names(settings.new_stations):
        fewest[stations.index(name)] = 0
    return RosterRules(
        settings,
        region,
        list_duties(settings, region, baseline),
        baseline,
        fewest=fewest,
        most=_capacity(settings, stations, region, MOST_VEHICLES),
    )


def with_prices(region: Region, settings: SpaceSettings) -> Region:
    """With the study's prices laid over its own, so that a run's region prices as the run does."""
    if price := settings.cost_per_hour:
        classes = [dict(entry) | {"cost_per_hour": price} for entry in region.vehicle_classes]
        region = region.with_settings({"vehicle_classes": classes})
    own, shifts = region.settings.costs, list(shift_factors(settings, region))
    amounts = _by_station("opening_cost", settings.opening_cost, region.stations, 0.0)
    opening = dict(zip(region.stations, amounts, strict=True))
    if new := settings.new_stations:
        opening |= dict.fromkeys(new_station_names(new), new.opening_cost)
    costs = Costs(
        shifts=(*(shift for shift in own.shifts if shift not in shifts), *shifts),
        opening=own.opening | {station: amount for station, amount in opening.items() if amount},
    )
    return region.with_settings({"costs": costs}) if has_prices(region) else region


def _capacity(
    settings: SpaceSettings, stations: Sequence[str], region: Region | None, everything: int
) -> list[int]:
    allowed = _by_station("max_per_station", settings.max_per_station, stations, everything)
    room = region.capacity.tolist() if region else allowed
    candidates = {
        *(stations if settings.stations is None else settings.stations),
        *new_station_names(settings.new_stations),
    }
    return [
        min(limits) if station in candidates else 0
        for station, *limits in zip(stations, allowed, room, strict=True)
    ]


def _by_station(
    key: str, value: Number | dict[str, Number] | None, stations: Sequence[str], default: Number
) -> list[Number]:
    if not isinstance(value, dict):
        return [default if value is None else value] * len(stations)
    _check_names(key, value, stations)
    return [value.get(station, default) for station in stations]


def _check_names(key: str, names: Iterable[str], stations: Sequence[str]) -> None:
    for name in names:
        if name not in stations:
            raise InputError(
                f"space.{key} names the unknown station {name!r}. {did_you_mean(name, stations)}"
            )


def _parameters(settings: SpaceSettings) -> tuple[dict[str, Any], dict[str, Spacing]]:
    ranges: dict[str, Any] = dict(settings.parameters)
    spacing = {}
    for name, given in settings.parameters.items():
        if isinstance(given, Parameter):
            each = Spacing(given.whole, given.log, given.values or ())
            ranges[name] = each.numbers[[0, -1]] if each.values else (given.low, given.high)
            if each != Spacing():
                spacing[name] = each
    return ranges, spacing


def _check_uncertainty(ranges: Mapping[str, Any], spaced: Iterable[str]) -> None:
    for name in spaced:
        raise InputError(
            f"space.parameters.{name}: the simulator's conditions are averaged over plain ranges. "
            "Give [low, high]. Whole, listed and log-scaled parameters are for an [oracle]."
        )
    for end in (0, 1):
        values = {name: ends[end] for name, ends in ranges.items()}
        check_conditions(values, "[space.parameters]")


def _rules(settings: SpaceSettings) -> str:
    given = settings.model_dump(exclude_defaults=True, exclude={"parameters", "stations"})
    shown = [
        f"{key} = {value[0] if isinstance(value, tuple) and value[0] == value[1] else value}"
        for key, value in given.items()
    ]
    return f" with {', '.join(shown)}" if shown else ""
