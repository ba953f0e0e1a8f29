"""The usual names of columns, and which column of a file plays which role."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from simulator.errors import InputError, did_you_mean
from simulator.files.values.names import column_key, loose_key
from studies.importing.settings import PlaceColumns

# Each role has patterns for a name's letters and digits, the most trusted first.
Patterns = Mapping[str, Sequence[str]]

STAGES = ("dispatched", "en_route", "arrived", "departed", "at_hospital", "available")
POSITIONS = (("lat", "lon"), ("location",), ("x", "y"))
# Words by which the header is found under a title.
HEADER_WORDS = ("id", "time", "lat", "lon", "latitude", "longitude", "location", "zone", "name")

_NUMBER = "(id|number|num|nbr|no|nr|code|key)"
_CLOCK = "(time|timestamp|datetime|dttm|dtm|dt|ts|tijd|tijdstip|zeit|uhrzeit|hora|heure|ora)"
_DATE = "(date|datum|fecha|data|day)"
_FILLER = f"({_CLOCK}|{_DATE}|and|of|at|was|first|primary|unit|vehicle|incident|call|local|utc)*"
_HOSPITAL = "(hosp|hospital|(next)?destination)"
_DISTRICT = [f"district({_NUMBER}|name)?"]
_OF_CALL = "(call|incident|event|scene|geo|gps)?"


def _moment(*stems: str) -> list[str]:
    """A stem among words like "date" and "time"; names that speak of a time come first."""
    timed = [f"(?=.*{_CLOCK}){_FILLER}({stem}){_FILLER}" for stem in stems]
    return timed + [f"{_FILLER}({stem}){_FILLER}" for stem in stems if stem]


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

LOG: Patterns = {
    **PLACE,
    "id": [
        f"(ems|cad)?call{_NUMBER}",
        f"(cad|master)?(incident|event|case|run|mission){_NUMBER}",
        "id|call|incident|einsatznummer|ritnummer",
    ],
    "time": [
        *_moment(
            "received|receipt|recd|rcvd|melding",
            "",
            "created?|creation|reported|opened|connect(ed)?",
        ),
        f"{_OF_CALL}{_DATE}",
    ],
    "date": [f"({_OF_CALL}|received){_DATE}"],
    "type": [
        "final(priority|severitylevel)(code)?",
        "(call|incident|dispatch|initial)?(priority|prio|urgency|urgentie|prioridad|prioritat)(code)?",
        "(final|initial)?(call|incident|event)?(type|category|nature|problem|tipo|typ)",
    ],
    "unit": [f"(unit|vehicle|ambulance|apparatus|resource)({_NUMBER}|name)?", "callsign"],
    "station": [f"(origin|from|home|unit|responding)?(station|base|post)({_NUMBER}|name)?"],
    "transported": ["(patient|was)?(transported|conveyed)", "transport"],
    "dispatched": _moment("dispatch(ed)?", "assign(ed|ment)?|allocated|notified|alerted"),
    "en_route": _moment("enroute(toscene)?", "mobile|activation|responding|response"),
    "arrived": _moment("(arriv(ed?|al))?(on|at)?scene(arrival)?", "arriv(ed?|al)"),
    "departed": _moment(
        "(depart(ed|ure)?(from)?|left|leave)scene|scenedeparture",
        "transport(ing)?|(enroute)?tohosp(ital)?|departed",
    ),
    "at_hospital": _moment(
        f"(arriv(ed?|al)|at)(at|to)?{_HOSPITAL}|{_HOSPITAL}arriv(ed|al)", _HOSPITAL
    ),
    "available": _moment("available|inservice", "clear(ed)?|finished|free", "closed?|completed?"),
    "unit_type": [
        "(unit|vehicle|ambulance|apparatus|resource|appliance)(type|class|kind|category)"
    ],
    "hospital": [f"(receiving|transport|destination)?({_HOSPITAL}|facility)({_NUMBER}|name)?"],
    "district": _DISTRICT,
}


def site_patterns(kind: str) -> Patterns:
    """For a list of stations, hospitals or zones."""
    names = [f"{kind}{_NUMBER}?", f"({kind}|facility|common|site|base)?name|base|naam|nombre|nom"]
    zones = PLACE["zone"] if kind == "zone" else []
    codes = [f"(facility|site|base)?{_NUMBER}"]
    return {
        **PLACE,
        "id": [names[0], *zones, *codes, names[1]] if zones else [*names, *codes],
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


def choose_columns(
    header: Sequence[str], given: PlaceColumns, patterns: Patterns, path: Path
) -> dict[str, str]:
    """The column for each role that has one: as the user says, or else by its name."""
    stated = given.model_dump(exclude_none=True)
    chosen = {
        role: find_column(name, header, path, f"the setting for {role!r}")
        for role, name in stated.items()
        if name
    }
    says_position = any(role in chosen for roles in POSITIONS for role in roles)
    for role in patterns:
        if role in stated or role not in type(given).model_fields:
            continue
        free = [column for column in header if column not in chosen.values()]
        if (column := _recognise(free, patterns[role])) and not (role == "zone" and says_position):
            chosen[role] = column
    for pair in (("lat", "lon"), ("x", "y")):
        for role, other in (pair, pair[::-1]):
            if stated.get(role) and other not in chosen:
                raise InputError(
                    f"{path}: the column for {role!r} is named, but none is found for {other!r}. "
                    "Name both."
                )
    return _with_one_position(chosen, stated)


def _recognise(header: Iterable[str], patterns: Sequence[str]) -> str | None:
    keys = {column: loose_key(column) for column in header if 0 < len(column) < 60}
    matching = (
        column for pattern in patterns for column, key in keys.items() if re.fullmatch(pattern, key)
    )
    return next(matching, None)


def _with_one_position(chosen: dict[str, str], stated: Mapping[str, str]) -> dict[str, str]:
    complete = [roles for roles in POSITIONS if all(role in chosen for role in roles)]
    complete.sort(key=lambda roles: not any(role in stated for role in roles))
    used = [] if stated.get("zone") else complete[:1]
    unused = {role for roles in POSITIONS if roles not in used for role in roles}
    return {role: column for role, column in chosen.items() if role not in unused}
