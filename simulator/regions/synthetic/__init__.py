"""The built-in regions. They are synthetic: generated from a seed."""

from collections.abc import Callable
from functools import cache, partial

from simulator.regions.region import Region
from simulator.regions.synthetic.city import demo_city
from simulator.regions.synthetic.metro import demo_metro
from simulator.regions.synthetic.service import demo_service

BUILT_IN: dict[str, Callable[[], Region]] = {
    "demo-city": cache(demo_city),
    "demo-city-90": cache(partial(demo_city, every_zone_a_station=True)),
    "demo-metro": cache(demo_metro),
    "demo-service": cache(demo_service),
}
