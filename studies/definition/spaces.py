"""From a study's [space] to the space that is searched."""

from collections.abc import Iterable, Sequence

from simulator.errors import InputError, did_you_mean
from simulator.files.toml_files import validate
from simulator.regions.region import Region
from simulator.regions.settings.region_settings import Uncertainty
from studies.definition.columns import result_columns
from studies.definition.study import SpaceSettings, Study
from surrogate.errors import SurrogateError
from surrogate.spaces.space import Space


def build_space(study: Study, region: Region | None) -> Space:
    """Every station of the region is a site. One that is no candidate has no room."""
    settings = study.space
    stations = region.stations if region else settings.stations or ()
    _check_names("stations", settings.stations or (), stations)
    if stations and settings.vehicles is None:
        raise InputError("the key space.vehicles is missing. Add a number, or [low, high].")
    if not stations and settings.vehicles:
        raise InputError("space.vehicles needs stations. Add space.stations, or a region.")
    taken = result_columns([study.objective.metric, *study.learning.outputs])
    for name in sorted(taken & {*stations, *settings.parameters}):
        raise InputError(
            f"{name!r} cannot name a station or a parameter, as the tables of results have such "
            "a column already. Rename it."
        )
    if study.oracle is None:
        _check_uncertainty(settings)
    try:
        return Space(
            sites=stations,
            total=settings.vehicles or 0,
            capacity=_capacity(settings, stations, region),
            minimum=_by_station("min_per_station", settings.min_per_station, stations, 0),
            open_sites=settings.open_stations,
            parameters=settings.parameters,
            conditions=() if study.oracle else tuple(settings.parameters),
        )
    except SurrogateError as error:
        raise InputError(f"[space]{_rules(settings)}: {error}") from error


def _capacity(settings: SpaceSettings, stations: Sequence[str], region: Region | None) -> list[int]:
    everything = settings.vehicles[1] if settings.vehicles else 0
    allowed = _by_station("max_per_station", settings.max_per_station, stations, everything)
    room = region.capacity.tolist() if region else allowed
    candidates = stations if settings.stations is None else settings.stations
    return [
        min(limits) if station in candidates else 0
        for station, *limits in zip(stations, allowed, room, strict=True)
    ]


def _by_station(
    key: str, value: int | dict[str, int] | None, stations: Sequence[str], default: int
) -> list[int]:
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


def _check_uncertainty(settings: SpaceSettings) -> None:
    for end in (0, 1):
        values = {name: ends[end] for name, ends in settings.parameters.items()}
        validate(Uncertainty, values, "[space.parameters]")


def _rules(settings: SpaceSettings) -> str:
    given = settings.model_dump(exclude_defaults=True, exclude={"parameters", "stations"})
    shown = [
        f"{key} = {value[0] if isinstance(value, tuple) and value[0] == value[1] else value}"
        for key, value in given.items()
    ]
    return f" with {', '.join(shown)}" if shown else ""
