"""Sizes beyond which input is refused, as it would exhaust memory or never finish."""

from simulator.errors import InputError

MOST_ZONES = 5_000
MOST_STATIONS = 1_000
MOST_VEHICLES = 5_000
MOST_CALLS_PER_REPLICATION = 20_000_000
MOST_REPLICATIONS = 100_000
MOST_THREADS = 1_024
NO_LIMIT = 1_000_000_000
"""The most for a count that only caps something else, and so costs nothing."""


def check_range(name: str, value: float, least: int, most: int) -> None:
    if not least <= value <= most:
        raise InputError(f"{name} = {value} is not allowed. Give {least} to {most:,}.")


def check_limit(count: float, most: int, what: str, source: object, remedy: str) -> None:
    if count > most:
        raise InputError(
            f"{source}: {min(count, 1e300):,.0f} {what} is over the limit of {most:,}. {remedy}"
        )
