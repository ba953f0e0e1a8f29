"""Decide where ambulances should stand. The whole public API, each name loaded on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

from ambulab import hidden_packages, whole_imports

whole_imports.install()

# The `__all__` of each package, spelt out so that finding one name imports no other package.
_PUBLIC = {
    "simulator": """
        Comparison Crew Estimate Fleet InputError InputWarning MetricDefinition Region Result
        Scenario Simulation compare dispatch_policy load_region metric_definition read_fleet
        read_fleets read_scenario save_region simulate write_fleet write_scenario
    """,
    "simulator.call_centre": """
        CallCentre CentreResult Staffing cheapest_staffing compare_with_published
        load_call_centre published_results save_call_centre simulate_call_centre with_handling
    """,
    "planning": """
        Bases DemandFit DispatchFit InfeasibleError Location LocationSettings allocate erlang_b
        erlang_loss fit_demand fit_dispatch locate read_bases region_bases vehicles_needed
    """,
    "surrogate": """
        Features ModelSettings Objective Observations Prediction Space Surrogate SurrogateError
        SurrogateWarning Validation cross_validate fit restore
    """,
    "active_learning": """
        CommandOracle Executor FunctionOracle Learner LearningSettings Oracle RayExecutor
        StudyError ThreadExecutor
    """,
    "studies": """
        Advice Run advise ask cost_curve fewest_vehicles import_region next_shifts open_run predict
        reproduce run_study run_sweep suggest tell trade_off travel_times write_report
    """,
    "studies.features": """
        queueing_features
    """,
}
_HOMES = {name: package for package, names in _PUBLIC.items() for name in names.split()}

if TYPE_CHECKING:
    from active_learning import *
    from planning import *
    from simulator import *
    from simulator.call_centre import *
    from studies import *
    from studies.features import *
    from surrogate import *
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        hidden_packages.check()
        globals()[name] = getattr(import_module(_HOMES[name]), name)
        return globals()[name]

    def __dir__():
        return __all__
