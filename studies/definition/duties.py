"""The duties among which a study chooses: its shifts, each with the classes that may work it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from simulator.errors import InputError
from simulator.limits import check_limit
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.region import Region
from simulator.week import HOUR, parse_clock
from studies.definition.rosters import (
    ROUND_THE_CLOCK,
    Duty,
    describe,
    hours_in_words,
    likeness,
)
from studies.definition.space_settings import Shift, SpaceSettings, clock_text

_MOST_DUTIES = 200


def list_duties(settings: SpaceSettings, region: Region, baseline: Fleet | None) -> list[Duty]:
    """The study's own, then any others that the baseline has."""
    copies_baseline = settings.shifts == "baseline"
    if copies_baseline and baseline is None:
        raise InputError('space.shifts = "baseline", but there is none. Add baseline = "FILE".')
    duties: dict[object, Duty] = {}
    for name, shift in _shifts(settings):
        crew = Crew("", 1, shift.days, shift.start, shift.end)
        duty = _priced(Duty(name, name, crew), settings, shift.cost_factor)
        twin = duties.setdefault(likeness(crew), duty)
        if twin is not duty and isinstance(settings.shifts, dict) and name in settings.shifts:
            raise InputError(
                f"space.shifts: {twin.shift} and {name} have the same hours. Keep one."
            )
    # In an order that does not depend on the rows of the file.
    for crew in sorted(baseline.crews if baseline else (), key=describe):
        one = replace(crew, station="", vehicles=1)
        duty = Duty(describe(one), hours_in_words(one), one)
        duty = replace(duty, offered=copies_baseline and duty.is_own)
        duties.setdefault(likeness(one), _priced(duty, settings, 1.0))
    check_limit(len(duties), _MOST_DUTIES, "shifts by class", "[space]", "Offer fewer.")
    return list(duties.values())


def _shifts(settings: SpaceSettings) -> Iterator[tuple[str, Shift]]:
    if not settings.has_shifts:
        yield ROUND_THE_CLOCK.name, Shift(start=Crew.start, end=Crew.end)
    if isinstance(settings.shifts, dict):
        yield from settings.shifts.items()
    if patterns := settings.generated_shifts:
        count = len(patterns.days) * len(patterns.lengths) * len(patterns.starts)
        check_limit(count, _MOST_DUTIES, "shifts", "space.generated_shifts", "Allow fewer.")
        for days, length, start in product(patterns.days, patterns.lengths, patterns.starts):
            end = clock_text(parse_clock(start) + round(length * HOUR))
            yield (
                hours_in_words(Crew("", 1, days, start, end)),
                Shift(start=start, end=end, days=days),
            )


def _priced(duty: Duty, settings: SpaceSettings, factor: float) -> Duty:
    rate = settings.cost_per_hour
    if rate is None and settings.cost:
        raise InputError("space.cost needs the price of a vehicle-hour. Add space.cost_per_hour.")
    return replace(duty, weekly_cost=None if rate is None else rate * factor * duty.hours)
