"""What an import is given: its files, and the settings that flags or a mapping file choose."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NaiveDatetime, PositiveFloat

from simulator.files.toml_files import Name, Settings
from simulator.limits import MOST_VEHICLES
from simulator.regions.settings.periods import Period

MAPPING_FORMAT = 1

DEFAULT_PERIODS = tuple(
    Period(name=f"{days}-{hour:02}-{hour + 4:02}", days=days, hours=((hour, hour + 4),))
    for days in ("weekdays", "weekend")
    for hour in range(0, 24, 4)
)


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _as_text(given: Any) -> Any:
    return [str(value) for value in _listed(given)]


def _by_file(given: Any) -> Any:
    by_file = given if isinstance(given, dict) else {"all": given}
    return {role: str(system).strip() for role, system in by_file.items()}


def _at_midnight(given: Any) -> Any:
    return datetime(given.year, given.month, given.day) if type(given) is date else given


Values = Annotated[tuple[str, ...], BeforeValidator(_as_text)]
Moment = Annotated[NaiveDatetime, BeforeValidator(_at_midnight)]
FileRole = Literal["calls", "stations", "hospitals", "zones", "districts"]


class PlaceColumns(Settings):
    """A column left out is recognised by its name; "" says that there is none."""

    id: str | None = None
    lat: str | None = None
    lon: str | None = None
    x: str | None = None
    y: str | None = None
    location: str | None = None
    zone: str | None = None


class StationColumns(PlaceColumns):
    capacity: str | None = None
    vehicles: str | None = None


class ZoneColumns(PlaceColumns):
    district: str | None = None


class LogColumns(PlaceColumns):
    time: str | None = None
    date: str | None = None
    year: str | None = None
    month: str | None = None
    day: str | None = None
    hour: str | None = None
    minute: str | None = None
    second: str | None = None
    type: str | None = None
    unit: str | None = None
    unit_type: str | None = None
    station: str | None = None
    hospital: str | None = None
    district: str | None = None
    dispatched: str | None = None
    en_route: str | None = None
    arrived: str | None = None
    departed: str | None = None
    at_hospital: str | None = None
    available: str | None = None
    transported: str | None = None
    # Durations, for a log without the timestamps above.
    handling: str | None = None
    turnout: str | None = None
    drive: str | None = None
    response: str | None = None
    on_scene: str | None = None
    to_hospital: str | None = None
    handover: str | None = None
    total: str | None = None


class TravelColumns(Settings):
    """Of a travel table with a row for each pair of zones."""

    origin: str | None = None
    destination: str | None = None
    time: str | None = None
    period: str | None = None


class TypeRule(Settings):
    """One call type, and the log's values that belong to it. "*" takes all that are left."""

    values: Values = ()
    priority: int | None = None
    target: PositiveFloat | None = None
    life_threatening: bool | None = None


class ImportSettings(Settings):
    format: Literal[1] = 1
    name: Name | None = None

    columns: LogColumns = LogColumns()
    station_columns: StationColumns = StationColumns()
    hospital_columns: PlaceColumns = PlaceColumns()
    travel_columns: TravelColumns = TravelColumns()
    zone_columns: ZoneColumns = ZoneColumns()
    district_columns: PlaceColumns = PlaceColumns()

    encoding: str | None = None
    day_first: bool | None = None
    timezone: str | None = None
    swap: Annotated[tuple[FileRole, ...], BeforeValidator(_listed)] = ()
    metres: bool = False
    crs: Annotated[dict[FileRole | Literal["all"], str], BeforeValidator(_by_file)] = Field(
        default_factory=dict
    )
    layers: dict[FileRole, str] = Field(default_factory=dict)
    duration_unit: Literal["seconds", "minutes", "hours"] | None = None
    transported_if: Values = ()
    transported_unless: Values = ()

    where: dict[str, Values] = Field(default_factory=dict)
    where_not: dict[str, Values] = Field(default_factory=dict)
    since: Moment | None = None
    until: Moment | None = None
    max_distance: PositiveFloat | None = None  # metres from the nearest station or listed zone
    keep_unsent: bool = False  # calls that show no unit and no dispatch

    cell_size: float | None = Field(None, ge=10)  # metres
    periods: tuple[Period, ...] = Field(DEFAULT_PERIODS, min_length=1)
    types: dict[Name, TypeRule] = Field(default_factory=dict)
    target: PositiveFloat | None = None

    vehicles: int | None = Field(None, ge=1, le=MOST_VEHICLES)
    travel_unit: Literal["seconds", "minutes", "hours"] | None = None
    fill_gaps: bool = False  # in the user's own matrix
    scale_travel: bool = False  # fit the user's own matrix to the observed drives as well
    learn_travel: bool = True  # by place, from the drives
    travel_error: float | None = Field(None, ge=0, le=1)  # of the times before that
    check_from: Moment | None = None
    hold_out: bool = True  # without `check_from`: check on the last weeks, then fit to all


@dataclass(frozen=True, kw_only=True)
class Sources:
    calls: Path
    stations: Path
    hospitals: Path | None = None
    zones: Path | None = None
    districts: Path | None = None
    travel: Path | None = None
    roads: Path | None = None
    fleet: Path | None = None
