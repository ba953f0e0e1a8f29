"""The duties among which a study chooses: its shifts, each with the classes that may work it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from simulator.errors import InputError, did_you_mean
from simulator.limits import check_limit
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.operating.pricing import crew_cost, has_prices
from simulator.regions.region import Region
from simulator.regions.settings.costs import ShiftFactor
from simulator.week import HOUR, clock_text, parse_clock
from studies.definition.crews.rosters import (
    ROUND_THE_CLOCK,
    Duty,
    describe,
    hours_in_words,
    likeness,
    with_class,
)
from studies.definition.space_settings import Shift, SpaceSettings

_MOST_DUTIES = 200


def list_duties(settings: SpaceSettings, region: Region, baseline: Fleet | None) -> list[Duty]:
    """The study's own, then any others that the baseline has."""
    copies_baseline = settings.shifts == "baseline"
    if copies_baseline and baseline is None:
        raise InputError('space.shifts = "baseline", but there is none. Add baseline = "FILE".')
    if settings.cost and not has_prices(region):
        raise InputError(
            "space.cost needs the price of a vehicle-hour. Add space.cost_per_hour, or give the "
            "region's vehicle classes a cost_per_hour."
        )
    classes = _offered_classes(settings, region)
    duties: dict[object, Duty] = {}
    for name, shift in _shifts(settings):
        for each in _known(shift.classes or classes, classes, f"space.shifts.{name}.classes"):
            crew = with_class(
                Crew("", 1, shift.days, shift.start, shift.end, vehicle_class=each), region
            )
            parts = [name] * (settings.has_shifts or not crew.vehicle_class) + [crew.vehicle_class]
            duty = Duty(" ".join(filter(None, parts)), name, crew)
            twin = duties.setdefault(likeness(crew), duty)
            if twin is not duty and isinstance(settings.shifts, dict) and name in settings.shifts:
                raise InputError(
                    f"space.shifts: {twin.shift} and {name} have the same hours. Keep one."
                )
    # In an order that does not depend on the rows of the file.
    todays = [with_class(crew, region) for crew in baseline.crews] if baseline else []
    for crew in sorted(todays, key=describe):
        duty = Duty(describe(crew), hours_in_words(crew), replace(crew, station="", vehicles=1))
        offered = copies_baseline and duty.is_own and region.class_of(crew).name in classes
        duties.setdefault(likeness(crew), replace(duty, offered=offered))
    check_limit(len(duties), _MOST_DUTIES, "shifts by class", "[space]", "Offer fewer.")
    if not has_prices(region):
        return list(duties.values())
    return [replace(duty, weekly_cost=crew_cost(duty.crew, region)) for duty in duties.values()]


def shift_factors(settings: SpaceSettings, region: Region) -> Iterator[ShiftFactor]:
    """Each is for the crews that the study may put on that shift, so not for reserved ones."""
    classes = _offered_classes(settings, region)
    for name, shift in _shifts(settings):
        if shift.cost_factor != 1:
            yield ShiftFactor(
                **shift.model_dump(include={"start", "end", "days"}),
                classes=_known(shift.classes or classes, classes, f"space.shifts.{name}.classes"),
                reserved=False,
                factor=shift.cost_factor,
            )


def _offered_classes(settings: SpaceSettings, region: Region) -> tuple[str, ...]:
    return _known(settings.classes or region.class_names, region.class_names, "space.classes")


def _known(names: Iterable[str], classes: Sequence[str], key: str) -> tuple[str, ...]:
    for name in names:
        if name not in classes:
            raise InputError(
                f"{key} names the unknown class {name!r}. {did_you_mean(name, classes)}"
            )
    return tuple(dict.fromkeys(names))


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
            name = hours_in_words(Crew("", 1, days, start, end))
            yield name, Shift(start=start, end=end, days=days)
