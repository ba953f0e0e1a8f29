"""Telling cardiac arrests and road crashes from other calls, as Amorim's models do."""

from simulator.regions.region import Region


def types_named(region: Region, word: str) -> tuple[str, ...]:
    """The call types with `word` in their name, in any case."""
    return tuple(name for name in region.type_names if word in name.casefold())
