from pathlib import Path

import numpy as np
import pytest

from studies.features import queueing_features
from studies.running.launch import prepare
from surrogate import Space
from tests.simulator.small_regions import ROUTINE, URGENT, road

# Stored models were fitted to these. Other values need a new version, beside this one.
VERSION_1 = {
    "mean_response": [2.5768, 2.6223, 2.6291, 2.6837, 1.8855, 1.9495],
    "p90_response": [3.46, 3.5282, 3.6029, 3.7037, 2.5743, 2.6413],
    "late_fraction": [-0.7191, -0.6233, -0.6561, -0.5556, -1.6284, -1.5076],
    "survival": [-1.232, -1.2826, -1.2499, -1.3033, -0.9312, -0.972],
    "utilisation": [-1.0594, -1.1939, -1.2298],
    "queued_fraction": [-2.2494, -3.1473, -3.074],
    "lost_fraction": [-3.2271, -3.8525, -3.8192],
}


@pytest.mark.parametrize("metric", VERSION_1)
def test_version_1_has_not_changed(metric):
    kinds = [
        {**URGENT, "transport_probability": 0.5, "handover": 20},
        {**ROUTINE, "turnout": {"distribution": "exponential", "mean": 1}},
    ]
    periods = [
        {"name": "rush", "hours": [7, 10], "speed_factor": 0.7, "demand_factor": 2},
        {"name": "rest"},
    ]
    region = road(
        [4, 15, 26, 36],
        hospitals=[20],
        call_types=kinds,
        periods=periods,
        demand={"calls_per_hour": 2.0},
    )
    parameters = {"traffic_error": (0, 1), "travel_noise": (0, 0.6), "demand_scale": (0.5, 2)}
    space = Space(sites=region.stations, total=6, parameters=parameters)
    found = queueing_features(region, space, version=1)(
        np.array([[2, 0, 3, 1, 0.5, 0.2, 1.1]]), metric
    )
    assert found[0] == pytest.approx([*VERSION_1[metric], np.log(6), 0.5, 0.2, 1.1], abs=1e-4)


REDEPLOYED = {
    "operations.reserved": 1,
    "operations.reservation": "last-free",
    "operations.redeployment": "dmexclp",
    "operations.redeploy_to": "staffed",
}
VERSION_2 = [
    ({}, [-2.7211, -2.6308, -1.9511, -1.7165, -2.8522, -2.7619]),
    (
        REDEPLOYED,
        [-2.6968, -2.6076, -1.9381, -1.7067, -2.8522, -2.7619, -2.6879, -2.6134, -3.3003, -3.2608],
    ),
]


@pytest.mark.parametrize(("changes", "expected"), VERSION_2)
def test_version_2_has_not_changed(changes, expected):
    example = Path(__file__).parents[2] / "examples/shifts/study.toml"
    setup = prepare(example, {"space.new_stations": None, **changes})
    found = queueing_features(setup.region, setup.space, version=2)(setup.baseline, "late_fraction")
    assert found[0] == pytest.approx([*expected, np.log(37)], abs=1e-3)
