"""Models that need no simulation: location programs, queueing formulas and fits from data."""

from planning.demand.fitting import DemandFit, fit_demand
from planning.dispatch.fitting import DispatchFit, fit_dispatch
from planning.erlang.base_files import read_bases
from planning.erlang.bases import Bases
from planning.erlang.formulas import erlang_b
from planning.erlang.regions import region_bases
from planning.erlang.sizing import allocate, erlang_loss, vehicles_needed
from planning.location.diagnosis import InfeasibleError
from planning.location.settings import LocationSettings
from planning.location.solving import Location, locate

__all__ = [
    "Bases",
    "DemandFit",
    "DispatchFit",
    "InfeasibleError",
    "Location",
    "LocationSettings",
    "allocate",
    "erlang_b",
    "erlang_loss",
    "fit_demand",
    "fit_dispatch",
    "locate",
    "read_bases",
    "region_bases",
    "vehicles_needed",
]
