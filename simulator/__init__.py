"""The ambulance world: regions, fleets and a compiled simulation of a service.

pandas takes longer to import than a month takes to simulate, so the modules gathered here import it
only once a DataFrame is to be made.
"""

from simulator.comparison import Comparison, compare
from simulator.errors import InputError, InputWarning
from simulator.measures.intervals import Estimate
from simulator.measures.metric_table import MetricDefinition, metric_definition
from simulator.regions.fleet import Crew, Fleet
from simulator.regions.fleet_files import read_fleet, read_fleets, write_fleet
from simulator.regions.region import Region
from simulator.regions.region_files import load_region
from simulator.regions.region_saving import save_region
from simulator.regions.settings.policy_names import dispatch_policy
from simulator.scenario import Scenario
from simulator.scenario_files import read_scenario, write_scenario
from simulator.simulate_fleet import Result, simulate
from simulator.simulation import Simulation

__all__ = [
    "Comparison",
    "Crew",
    "Estimate",
    "Fleet",
    "InputError",
    "InputWarning",
    "MetricDefinition",
    "Region",
    "Result",
    "Scenario",
    "Simulation",
    "compare",
    "dispatch_policy",
    "load_region",
    "metric_definition",
    "read_fleet",
    "read_fleets",
    "read_scenario",
    "save_region",
    "simulate",
    "write_fleet",
    "write_scenario",
]
