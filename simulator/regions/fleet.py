"""A fleet: how many vehicles stand where, whose they are, and when they work."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.errors import InputError, did_you_mean
from simulator.week import WEEK, minutes_covered, parse_clock, parse_days, spells

SERVICES = ("own", "neighbour", "other")


@dataclass(frozen=True)
class Crew:
    """Vehicles at one station that are all alike.

    They work from `start` to `end` on `days`; equal times mean around the clock. Reserved
    vehicles serve only the top priority. Without a class they are of the region's first.
    """

    station: str
    vehicles: int = 1
    days: str = "all"
    start: str = "00:00"
    end: str = "00:00"
    service: str = "own"
    reserved: bool = False
    vehicle_class: str | None = None

    def __post_init__(self) -> None:
        count = self.vehicles
        if not isinstance(count, Real) or not count >= 0 or count % 1 != 0:
            raise InputError(
                f"Station {self.station!r} has {count!r} vehicles. Give a whole number, 0 or more."
            )
        object.__setattr__(self, "vehicles", int(count))
        if self.service not in SERVICES:
            raise InputError(
                f"There is no service {self.service!r}. {did_you_mean(self.service, SERVICES)}"
            )
        if self.has_roster:
            try:
                self.on_duty()
            except ValueError as error:
                raise InputError(str(error)) from None

    @property
    def has_roster(self) -> bool:
        return (self.days, self.start, self.end) != (Crew.days, Crew.start, Crew.end)

    def on_duty(self) -> Bools:
        """For each minute of the week, whether these vehicles work."""
        return _on_duty(self.days, self.start, self.end)


@lru_cache(maxsize=1024)
def _on_duty(days: str, start: str, end: str) -> Bools:
    minutes = minutes_covered(parse_days(days), parse_clock(start), parse_clock(end))
    minutes.flags.writeable = False
    return minutes


@lru_cache(maxsize=4096)
def shifts_of(crew: Crew) -> Floats:
    """The `spells` of duty. Round the clock there are none."""
    return spells(crew.on_duty())


@dataclass(frozen=True, init=False)
class Fleet:
    """Made from vehicles by station, `Fleet({"North": 2})`, or from `Crew`s."""

    crews: tuple[Crew, ...]

    def __init__(self, vehicles: Mapping[str, int] | Iterable[Crew]) -> None:
        if isinstance(vehicles, Mapping):
            vehicles = [Crew(str(station), count) for station, count in vehicles.items()]
        object.__setattr__(self, "crews", tuple(crew for crew in vehicles if crew.vehicles))

    @property
    def counts(self) -> dict[str, int]:
        """Vehicles by station, whatever their rosters. Empty stations are left out."""
        counts: Counter[str] = Counter()
        for crew in self.crews:
            counts[crew.station] += crew.vehicles
        return dict(counts)

    @property
    def size(self) -> int:
        return sum(crew.vehicles for crew in self.crews)

    @property
    def is_plain(self) -> bool:
        """Whether `counts` says it all."""
        return not any(
            crew.has_roster or crew.reserved or crew.service != "own" or crew.vehicle_class
            for crew in self.crews
        )


FleetLike = Fleet | Mapping[str, int]


def as_fleet(fleet: FleetLike) -> Fleet:
    return fleet if isinstance(fleet, Fleet) else Fleet(fleet)


def on_duty_by_minute(crews: Iterable[Crew]) -> Ints:
    """How many vehicles work in each minute of the week."""
    on_duty = np.zeros(WEEK, dtype=np.int64)
    around_the_clock = 0
    for crew in crews:
        if crew.has_roster:
            on_duty += crew.vehicles * crew.on_duty()
        else:
            around_the_clock += crew.vehicles
    return on_duty + around_the_clock


def stretches(crews: Sequence[Crew]) -> tuple[Bools, Ints]:
    """The sets of crews that work together, (stretches, crews), and each minute's stretch."""
    on_duty = np.array([crew.on_duty() for crew in crews]).T
    changes = np.append(True, (on_duty[1:] != on_duty[:-1]).any(axis=1))
    sets, which = np.unique(on_duty[changes], axis=0, return_inverse=True)
    return sets, which[changes.cumsum() - 1]
