"""Questions that a run answers without a new study."""

from studies.questions.best_fleets import suggest
from studies.questions.fleet_size import cost_curve, fewest_vehicles
from studies.questions.next_shift import next_shifts
from studies.questions.pareto_front import trade_off
from studies.questions.prediction import predict

__all__ = ["cost_curve", "fewest_vehicles", "next_shifts", "predict", "suggest", "trade_off"]
