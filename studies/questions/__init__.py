"""Questions that a run answers without a new study."""

from studies.questions.best_fleets import suggest
from studies.questions.fleet_size import fewest_vehicles
from studies.questions.pareto_front import trade_off
from studies.questions.prediction import predict

__all__ = ["fewest_vehicles", "predict", "suggest", "trade_off"]
