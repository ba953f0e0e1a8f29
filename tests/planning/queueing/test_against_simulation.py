import numpy as np
import pytest

from simulator import load_region, metric_definition
from simulator.simulation import Simulation
from studies.definition.crews.rosters import crews_by_site
from studies.definition.simulator_oracle import SimulatorOracle
from studies.features import queueing_features
from surrogate import Observations, Space, cross_validate, fit

METRICS = ("late_fraction.urgent", "survival", "mean_response", "p90_response", "utilisation")
UNCERTAIN = {"traffic_error": (0, 1), "travel_noise": (0, 0.6), "demand_scale": (0.7, 1.3)}


@pytest.mark.parametrize(("parameters", "worst"), [({}, 0.2), (UNCERTAIN, 0.3)])
def test_forty_fleets_are_enough_to_learn_a_city(parameters, worst):
    """Without the features, the errors are about 0.7 of each metric's spread."""
    city = load_region("demo-city")
    space = Space(sites=city.stations, total=(12, 17), capacity=3, parameters=parameters)
    points = space.sample(40, np.random.default_rng(0))
    oracle = SimulatorOracle(Simulation(city, days=70), METRICS, crews_by_site(space))
    rows = [oracle.evaluate(dict(zip(space.columns, x, strict=True)), 0, range(4)) for x in points]
    values = {name: [row[name] for row in rows] for name in METRICS}
    model = fit(
        space,
        Observations(points, values, np.zeros(40)),
        features=queueing_features(city, space),
        bounds={name: metric_definition(name).bounds for name in METRICS},
    )
    errors = {name: cross_validate(model, name, refit=False).rrse for name in METRICS}
    assert max(errors.values()) < worst, errors
