"""An emergency call centre, after van Buuren et al.: call takers, dispatchers and generalists."""

from simulator.call_centre.files import load_call_centre, save_call_centre
from simulator.call_centre.handling import with_handling
from simulator.call_centre.published import compare_with_published, published_results
from simulator.call_centre.settings import CallCentre
from simulator.call_centre.simulation import CentreResult, simulate_call_centre
from simulator.call_centre.staffing import Staffing, cheapest_staffing

__all__ = [
    "CallCentre",
    "CentreResult",
    "Staffing",
    "cheapest_staffing",
    "compare_with_published",
    "load_call_centre",
    "published_results",
    "save_call_centre",
    "simulate_call_centre",
    "with_handling",
]
