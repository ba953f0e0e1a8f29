"""From a point of a study's space to a fleet, and back.

In a plain space a site is a station. In a `RosterSpace` it is a station and a duty.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Floats
from simulator.errors import InputError, did_you_mean
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.operating.pricing import crew_hours, fleet_cost
from simulator.regions.region import Region
from surrogate.spaces.space import Space

_COLUMNS = {"vehicle_class": "class"}


@dataclass(frozen=True)
class Duty:
    """A shift that is worked with one class of vehicle. `crew` is one such crew, at no station.

    One that is not `offered` is there only so that the baseline is a point too.
    """

    name: str
    shift: str
    crew: Crew
    weekly_cost: float | None = None
    offered: bool = True

    @property
    def is_own(self) -> bool:
        """Other services' crews stay where they are, and count towards no budget."""
        return self.crew.service == "own"

    @cached_property
    def hours(self) -> float:
        """A week."""
        return crew_hours(self.crew)


ROUND_THE_CLOCK = Duty("all day", "all day", Crew(""))


@dataclass(frozen=True, init=False, eq=False)
class RosterSpace(Space):
    """Crews by station and duty, for every station of the region."""

    region: Region
    duties: tuple[Duty, ...]

    def __init__(self, *, region: Region, duties: Sequence[Duty], **rules: Any) -> None:
        object.__setattr__(self, "region", region)
        object.__setattr__(self, "duties", tuple(duties))
        stations = region.stations
        sites = [f"{station}/{duty.name}" for station in stations for duty in duties]
        is_plain = len(duties) == 1 and duties[0].crew == ROUND_THE_CLOCK.crew
        super().__init__(**rules | {"sites": stations if is_plain else sites, "kinds": len(duties)})

    @property
    def stations(self) -> tuple[str, ...]:
        return self.region.stations

    @property
    def crews(self) -> tuple[Crew, ...]:
        return tuple(duty.crew for duty in self.duties)


def stations_of(space: Space) -> tuple[str, ...]:
    return space.stations if isinstance(space, RosterSpace) else space.sites


def duties_of(space: Space) -> tuple[Duty, ...]:
    return space.duties if isinstance(space, RosterSpace) else (ROUND_THE_CLOCK,)


def has_duties(space: Space) -> bool:
    """Whether counts by station fail to say all of a fleet."""
    return stations_of(space) != space.sites


def unit_of(space: Space) -> str:
    return "crew" if has_duties(space) else "vehicle"


def crews_by_site(space: Space) -> dict[str, Crew]:
    """One crew for each site."""
    crews = (replace(d.crew, station=name) for name in stations_of(space) for d in duties_of(space))
    return dict(zip(space.sites, crews, strict=True))


def grid_of(space: Space, point: ArrayLike) -> Floats:
    """(stations, duties): a point's counts, or any other value for each site."""
    return np.asarray(point, np.float64)[: len(space.sites)].reshape(-1, space.kinds)


def fleet_at(space: Space, point: ArrayLike) -> Fleet:
    grid, stations, duties = grid_of(space, point), stations_of(space), duties_of(space)
    return Fleet(
        replace(duties[duty].crew, station=stations[station], vehicles=grid[station, duty])
        for station, duty in np.argwhere(grid).tolist()
    )


def crew_rows(space: Space, point: ArrayLike) -> list[dict[str, Any]]:
    """The rows of a point's fleet file, each with its shift's name."""
    duties, grid = duties_of(space), grid_of(space, point)
    pairs = zip(fleet_at(space, point).crews, np.nonzero(grid)[1], strict=True)
    rows = [{**asdict(crew), "shift": duties[duty].shift} for crew, duty in pairs]
    return [{_COLUMNS.get(key, key): value for key, value in row.items()} for row in rows]


def fleet_in_rows(rows: Iterable[Mapping[str, Any]]) -> Fleet:
    """The reverse of `crew_rows`."""
    keys = {_COLUMNS.get(field.name, field.name): field.name for field in fields(Crew)}
    return Fleet(Crew(**{keys[key]: row[key] for key in row if key in keys}) for row in rows)


def counts_of(
    space: Space, fleet: Fleet, region: Region | None, source: object = "The fleet"
) -> Floats:
    """The count at each site. The fleet need not obey the space's rules."""
    stations, duties = stations_of(space), duties_of(space)
    known = {likeness(duty.crew): number for number, duty in enumerate(duties)}
    grid = np.zeros((len(stations), len(duties)))
    for crew in fleet.crews:
        if crew.station not in stations:
            hint = did_you_mean(crew.station, stations)
            raise InputError(f"{source}: there is no station {crew.station!r}. {hint}")
        crew = with_class(crew, region) if region else crew
        if (duty := known.get(likeness(crew))) is None:
            has = ", ".join(dict.fromkeys(describe(duty.crew) for duty in duties))
            raise InputError(
                f"{source}: {crew.station} has a crew that is {describe(crew)}, but the study "
                f"knows only {has}. Use `simulate` for a fleet with other rosters or services."
            )
        grid[stations.index(crew.station), duty] += crew.vehicles
    return grid.ravel()


def by_site(space: Space, point: ArrayLike) -> dict[str, int]:
    """Empty sites are left out."""
    counts = zip(space.sites, grid_of(space, point).ravel(), strict=True)
    return {site: int(count) for site, count in counts if count}


def by_station(space: Space, point: ArrayLike) -> dict[str, int]:
    """Crews by station, whatever their duties. Empty stations are left out."""
    counts = zip(stations_of(space), grid_of(space, point).sum(axis=1), strict=True)
    return {station: int(count) for station, count in counts if count}


def weekly_hours(space: Space, point: ArrayLike) -> float:
    return float(grid_of(space, point).sum(axis=0) @ [duty.hours for duty in duties_of(space)])


def weekly_cost(space: Space, point: ArrayLike) -> float | None:
    """None unless the space has duties and an hour has a price."""
    if not isinstance(space, RosterSpace):
        return None
    return fleet_cost(fleet_at(space, point), space.region)


def effort_in_words(space: Space, point: ArrayLike) -> str:
    cost = weekly_cost(space, point)
    price = "" if cost is None else f" at a cost of {cost:,.0f}"
    return f"{weekly_hours(space, point):,.10g} vehicle-hours a week{price}"


def with_class(crew: Crew, region: Region) -> Crew:
    """Its class is spelt out if the region has several, and else left out."""
    name = crew.vehicle_class or region.class_names[0]
    return replace(crew, vehicle_class=None if region.class_names == (name,) else name)


def likeness(crew: Crew) -> tuple[bytes, Crew]:
    """Equal for crews that work alike, wherever they stand and however their hours are written."""
    bare = replace(crew, station="", vehicles=1, days=Crew.days, start=Crew.start, end=Crew.end)
    return crew.on_duty().tobytes(), bare


def hours_in_words(crew: Crew) -> str:
    if crew.on_duty().all():
        return ROUND_THE_CLOCK.name
    return f"{crew.start}-{crew.end}" + f" {crew.days}" * (crew.days != Crew.days)


def describe(crew: Crew) -> str:
    marks = [crew.service] * (crew.service != "own") + ["reserved"] * crew.reserved
    return " ".join(filter(None, [hours_in_words(crew), crew.vehicle_class, *marks]))
