"""An entry of `[[vehicle_classes]]`."""

from pydantic import NonNegativeFloat, PositiveFloat

from simulator.files.toml_files import Name, Settings


class VehicleClass(Settings):
    """`speed` divides every drive."""

    name: Name
    transports: bool = True
    speed: PositiveFloat = 1.0
    cost_per_hour: NonNegativeFloat = 0.0
