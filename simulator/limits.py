"""Sizes beyond which input is refused, as it would exhaust memory or never finish."""

from simulator.errors import InputError

MOST_ZONES = 5_000
MOST_STATIONS = 1_000
MOST_VEHICLES = 5_000
MOST_CALLS_PER_REPLICATION = 20_000_000


def check_limit(count: float, most: int, what: str, source: object, remedy: str) -> None:
    if count > most:
        raise InputError(f"{source}: {count:,.0f} {what} is over the limit of {most:,}. {remedy}")
