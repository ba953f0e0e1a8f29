"""The usual names of columns, and which column of a file plays which role."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from simulator.arrays import thinned
from simulator.errors import InputError, did_you_mean
from simulator.files.tables import Table
from simulator.files.values.names import column_key, loose_key
from studies.importing.settings import PlaceColumns

# Each role has patterns for a name's letters and digits, the most trusted first.
Patterns = Mapping[str, Sequence[str]]

STAGES = ("dispatched", "en_route", "arrived", "departed", "at_hospital", "available")
POSITIONS = (("lat", "lon"), ("location",), ("x", "y"))
# Words by which the header is found under a title.
HEADER_WORDS = (
    "id",
    "time",
    "lat",
    "lon",
    "latitude",
    "longitude",
    "location",
    "zone",
    "name",
    "geometry",
)

_NUMBER = "(id|number|num|nbr|no|nr|code|key)"
_CLOCK = "(time|timestamp|datetime|dttm|dtm|dt|ts|tijd|tijdstip|zeit|uhrzeit|hora|heure|ora)"
_DATE = "(date|datum|fecha|data|day)"
_SMALL_WORDS = "and|of|at|the|was|first|1st|primary|unit|vehicle|incident|call|local|utc"
_FILLER = f"({_CLOCK}|{_DATE}|{_SMALL_WORDS})*"
_HOSPITAL = "(hosp|hospital|(next)?destination)"
_DISTRICT = [f"district({_NUMBER}|name)?"]
_OF_CALL = "(call|incident|event|scene|geo|gps)?"


def _moment(*stems: str) -> list[str]:
    """A stem among words like "date" and "time"; names that speak of a time come first."""
    timed = [f"(?=.*{_CLOCK}){_FILLER}({stem}){_FILLER}" for stem in stems]
    return timed + [f"{_FILLER}({stem}){_FILLER}" for stem in stems if stem]


def _length(stem: str, alone: str = "") -> list[str]:
    """A stem with a word for time. Few can do without: "Response" or "Total" may be anything."""
    timed = "time|tm|duration|interval|sec(ond)?s?|min(ute)?s?|h(ou)?rs?|s$"
    extra = f"({timed}|in|qy|incident|call|unit)*"
    return [f"(?=.*({timed})){extra}({stem}){extra}", *filter(None, [alone])]


PLACE: Patterns = {
    "lat": [
        "lat",
        f"{_OF_CALL}(lat|latitude|latitud|latitudine|breite|breedtegraad)(dd|deg|[xy])?",
    ],
    "lon": [
        "lon",
        f"{_OF_CALL}(lon|lng|long|longitude|longitud|longitudine|lange|lengtegraad)(dd|deg|[xy])?",
    ],
    "x": [f"({_OF_CALL}|point|coord|utm|rd)x(coord|coordinate|m)?", "eastings?"],
    "y": [f"({_OF_CALL}|point|coord|utm|rd)y(coord|coordinate|m)?", "northings?"],
    "location": [
        "(case|report)?(point|geom|thegeom|geometry|wkt|geopoint|coordinates|latlon|latlong|latlng)",
        f"({_OF_CALL}|case|report)(location|position)1?",
    ],
    "zone": [f"zone{_NUMBER}?", "zip|zipcode|postcode|postalcode|pc4|plz|zipcodeofincident"],
}

TIME: Patterns = {
    "time": [
        *_moment(
            "received|receipt|recd|rcvd|melding",
            "",
            "created?|creation|reported|opened|connect(ed)?|psap",
            "alm|alarm",
        ),
        "toc|etimes01",
        f"{_OF_CALL}{_DATE}",
    ],
    "date": [f"({_OF_CALL}|received|alm|alarm){_DATE}(ofcall|ofincident)?"],
    "year": [f"({_OF_CALL}|cal)(year|yr|jaar|jahr|ano|anno|annee)(ofcall)?"],
    "month": [f"({_OF_CALL}|cal)(month|maand|monat|mes|mese|mois)(ofcall|name)?"],
    "day": ["dayofmonth", f"({_OF_CALL}|cal)(day|dag|tag|dia|giorno|jour)(ofcall)?"],
    "hour": [f"{_OF_CALL}(hour|hr|uur|stunde|hora|ora|heure)(ofcall|ofday)?"],
    "minute": [f"{_OF_CALL}(minute|min|minuut|minuto)(ofcall)?"],
    "second": [f"{_OF_CALL}(second|sec|seconde|sekunde|segundo)(ofcall)?"],
}

# The short names of stages are those of British and Irish services, and NEMSIS's element numbers.
LOG: Patterns = {
    "time": TIME["time"],
    "zone": PLACE["zone"],
    "id": [
        f"(ems|cad)?call{_NUMBER}",
        f"(cad|master)?(incident|event|case|run|mission){_NUMBER}",
        "id|call|incident|einsatznummer|ritnummer",
    ],
    "type": [
        "final(priority|severitylevel)(code)?",
        "(call|incident|dispatch|initial)?(priority|prio|urgency|urgentie|prioridad|prioritat)(code)?",
        "(final|initial)?(call|incident|event)?(type|category|nature|problem|tipo|typ)",
    ],
    "unit": [f"(unit|vehicle|ambulance|apparatus|resource)({_NUMBER}|name)?", "callsign"],
    "station": [f"(origin|from|home|unit|responding)?(station|base|post)({_NUMBER}|name)?"],
    "transported": ["(patient|was)?(transported|conveyed)", "transport"],
    "dispatched": _moment(
        "dispatch(ed)?", "assign(ed|ment)?|allocated|notified|alerted", "ord|etimes03"
    ),
    "en_route": _moment(
        "enroute(toscene)?", "mobile|activation|responding|response", "mob|etimes05"
    ),
    "arrived": _moment(
        "(arriv(ed?|al))?(on|at)?scene(arrival)?", "arriv(ed?|al)", "ia|arv|etimes06"
    ),
    "departed": _moment(
        "(depart(ed|ure)?|left|leave)(from)?(the)?scene|scenedeparture",
        "transport(ing)?|(enroute)?tohosp(ital)?|departed",
        "ls|etimes09",
    ),
    "at_hospital": _moment(
        f"(arriv(ed?|al)|at)(at|to)?{_HOSPITAL}|{_HOSPITAL}arriv(ed|al)", _HOSPITAL, "ah|etimes11"
    ),
    "available": _moment(
        "available|inservice", "clear(ed)?|finished|free|clr|mav|etimes13", "closed?|completed?|cd"
    ),
    "unit_type": [
        "(unit|vehicle|ambulance|apparatus|resource|appliance)(type|class|kind|category)"
    ],
    "hospital": [f"(receiving|transport|destination)?({_HOSPITAL}|facility)({_NUMBER}|name)?"],
    "district": _DISTRICT,
    "handling": _length("handling|processing|dispatch(response|delay)?|alarmhandling", "handling"),
    "turnout": _length("turnout|chute|mobili[sz]ation|activation", "turnout"),
    "drive": _length("(travel|drive|driving)(toscene)?", "travel"),
    "response": _length("(total)?response|(firstpumparriving)?attendance"),
    "on_scene": _length("(on|at)?scene", "onscene"),
    "to_hospital": _length(f"transport|(travel|drive)?to{_HOSPITAL}", "tohospital"),
    "handover": _length(f"handover|turnaround|(at)?{_HOSPITAL}", "handover"),
    "total": _length("total|(job)?cycle|job|incidentduration"),
}


def site_patterns(kind: str) -> Patterns:
    """For a list of stations, hospitals, zones or districts."""
    names = [f"{kind}{_NUMBER}?", f"({kind}|facility|common|site|base)?name|base|naam|nombre|nom"]
    zones = PLACE["zone"] if kind == "zone" else []
    codes = [f"(facility|site|base)?{_NUMBER}"]
    return {
        "id": [names[0], *zones, *codes, names[1]] if zones else [*names, *codes],
        "zone": PLACE["zone"],
        "capacity": ["capacity|maxvehicles"],
        "vehicles": ["vehicles|ambulances"],
        "district": _DISTRICT,
    }


def find_column(name: str, header: Sequence[str], path: Path, asked_by: str) -> str:
    alike = [column for column in header if column_key(column) == column_key(name)]
    if not alike:
        raise InputError(
            f"{path}: there is no column {name!r}, which {asked_by} names. "
            f"{did_you_mean(name, header)}"
        )
    return name if name in alike else alike[0]


def stated_columns(header: Sequence[str], given: PlaceColumns, path: Path) -> dict[str, str]:
    return {
        role: find_column(name, header, path, f"the setting for {role!r}")
        for role, name in given.model_dump(exclude_none=True).items()
        if name
    }


def choose_columns(
    header: Sequence[str],
    given: PlaceColumns,
    patterns: Patterns,
    path: Path,
    suits: Callable[[str, str], bool | None] = lambda role, column: True,
) -> dict[str, str]:
    """The column for each role that has one: as the user says, or else by its name.

    `suits` judges a column by what it holds. None means that it will do if no other does.
    """
    stated = stated_columns(header, given, path)
    chosen = {role: column for role, column in stated.items() if role in patterns}
    for role in patterns:
        if role in type(given).model_fields and getattr(given, role) is None:
            free = [x for x in header if x not in (*stated.values(), *chosen.values())]
            verdicts = {column: suits(role, column) for column in recognised(free, patterns[role])}
            best = [x for wanted in (True, None) for x in verdicts if verdicts[x] is wanted]
            if best:
                chosen[role] = best[0]
    return chosen


def recognised(header: Iterable[str], patterns: Sequence[str]) -> Iterator[str]:
    """The columns that have one of these names, the most trusted first."""
    keys = {column: loose_key(column) for column in header if 0 < len(column) < 60}
    return iter(
        dict.fromkeys(x for pattern in patterns for x in keys if re.fullmatch(pattern, keys[x]))
    )


def readable_columns(table: Table) -> list[str]:
    """Those with a name of their own."""
    counts = Counter(table.columns)
    return [column for column in table.columns if column and counts[column] == 1]


def holds_numbers(table: Table, column: str) -> bool:
    """Whatever their commas mean, which only matters once the column is used."""
    read = ~np.isnan(table.numbers_or_nan(column, maximum=1))
    return bool(read.any() and (read | table.missing(column)).all())


def sample_of(table: Table) -> Table:
    """Enough rows to tell what a column holds, from among the first."""
    return table.take(thinned(np.arange(min(len(table), 100_000)), 1_000))
