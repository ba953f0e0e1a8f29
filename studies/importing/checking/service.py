"""What a service did, in the log or in the simulator, and the figures that sum it up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.regions.naming import calls_of, with_noun
from simulator.regions.region import Region
from simulator.regions.time_covered import Coverage, minute_of_week, under_way
from simulator.week import DAY, HOUR, WEEK

Topic = Literal["overall", "type", "distribution", "district", "hour", "busy"]

_BLOCK = 4  # hours
_BLOCKS = [f"{hour:02}-{hour + _BLOCK:02}" for hour in range(0, 24, _BLOCK)]
_OF_TARGET = (0.5, 0.75, 1.5, 2.0)
_COMPASS = (
    *("south-west", "west", "north-west"),
    *("south", "centre", "north"),
    *("south-east", "east", "north-east"),
)


@dataclass(frozen=True)
class Service:
    """Calls that were reached."""

    time: Floats
    zone: Ints
    kind: Ints
    response: Floats
    to_hospital: Floats  # NaN without a transport
    busy_by_hour: Floats | None  # (168,), NaN for hours that are not covered


def service(
    time: Floats,
    zone: Ints,
    kind: Ints,
    response: Floats,
    to_hospital: Floats,
    jobs: tuple[Floats, Floats] | None,
) -> Service:
    """`jobs` has the start and the end of every spell in which a vehicle was busy."""
    reached, by_hour = ~np.isnan(response), None
    if jobs is not None and len(time):
        instants = Coverage.of(time).instants(20_000)
        hour, hours = minute_of_week(instants) // HOUR, WEEK // HOUR
        counted = np.bincount(hour, minlength=hours)
        busy = np.bincount(hour, under_way(*jobs, instants), hours)
        by_hour = busy / np.where(counted, counted, np.nan)
    return Service(
        time[reached],
        zone[reached],
        kind[reached],
        response[reached],
        to_hospital[reached],
        by_hour,
    )


class Figure(NamedTuple):
    topic: Topic
    name: str
    label: str
    is_share: bool = False


class Value(NamedTuple):
    value: float
    calls: int  # that it rests on


def figures(done: Service, region: Region) -> Iterator[tuple[Figure, Value]]:
    """The same figures in the same order for any service of the region."""
    targets = np.array([kind.target for kind in region.call_types])
    relative = done.response / targets[done.kind]
    late, everyone = (relative > 1).astype(float), np.ones(len(relative), bool)

    def of(among: Bools, values: Floats, summary: Callable[[Floats], object] = np.mean) -> Value:
        count = int(among.sum())
        return Value(float(summary(values[among])) if count else np.nan, count)  # type: ignore[arg-type]

    groups: list[tuple[Topic, str, str, Bools]] = [("overall", "", "calls", everyone)]
    if len(targets) > 1:
        names = enumerate(region.type_names)
        groups += [("type", f".{name}", calls_of(name), done.kind == n) for n, name in names]
    for topic, suffix, which, among in groups:
        words = f" of {which}" if suffix else ""
        share = Figure(topic, f"late_fraction{suffix}", f"late {which}", is_share=True)
        yield share, of(among, late)
        mean = Figure(topic, f"mean_response{suffix}", f"mean response{words}")
        yield mean, of(among, done.response)
        slow = Figure(topic, f"p90_response{suffix}", f"90th-percentile response{words}")
        yield slow, of(among, done.response, lambda minutes: np.quantile(minutes, 0.9))

    priorities = np.array([kind.priority for kind in region.call_types])
    urgent = priorities[done.kind] == priorities.min()
    calls = "urgent calls" if priorities.max() > priorities.min() else "calls"
    if priorities.max() > priorities.min():
        yield Figure("overall", "urgent_late_fraction", "late urgent calls", True), of(urgent, late)
    for times in _OF_TARGET:
        label = f"{calls} reached within {times:g} times their target"
        within = Figure("distribution", f"reached_fraction.{times:g}", label, is_share=True)
        yield within, of(urgent, (relative <= times).astype(float))
    districts, of_zone = _districts(region)
    for number, name in enumerate(districts):
        where = with_noun("district", name) if region.districts else f"the {name}"
        share = Figure(
            "district", f"urgent_late_fraction.district.{name}", f"late {calls} in {where}", True
        )
        yield share, of(urgent & (of_zone[done.zone] == number), late)
    block = done.time % DAY // (_BLOCK * HOUR)
    for number, hours in enumerate(_BLOCKS):
        share = Figure(
            "hour", f"urgent_late_fraction.hour.{hours}", f"late {calls} at {hours} h", True
        )
        yield share, of(urgent & (block == number), late)
    drive = Figure("overall", "to_hospital", "mean drive to hospital")
    yield drive, of(~np.isnan(done.to_hospital), done.to_hospital)
    yield from _busy_vehicles(done.busy_by_hour)


def _busy_vehicles(by_hour: Floats | None) -> Iterator[tuple[Figure, Value]]:
    week = np.ma.masked_invalid(np.full(WEEK // HOUR, np.nan) if by_hour is None else by_hour)
    means = week.reshape(7, -1, _BLOCK).mean(axis=(0, 2))
    overall = np.ma.filled(week.mean(), np.nan)
    yield Figure("overall", "busy_vehicles", "busy vehicles"), Value(float(overall), 0)
    for hours, mean in zip(_BLOCKS, means.filled(np.nan).tolist(), strict=True):
        yield (
            Figure("busy", f"busy_vehicles.hour.{hours}", f"busy vehicles at {hours} h"),
            Value(mean, 0),
        )


def _districts(region: Region) -> tuple[tuple[str, ...], Ints]:
    """The region's own, or else nine parts, cut where a third of the calls lie to either side."""
    if region.zone_district is not None:
        return region.districts, region.zone_district
    calls = region.period_share @ region.demand.sum(axis=1)
    thirds = np.quantile(region.xy, [1 / 3, 2 / 3], axis=0, weights=calls, method="inverted_cdf")
    east, north = (region.xy[:, None] > thirds).sum(axis=1).T
    return _COMPASS, 3 * east + north
