"""What defines a study, apart from its oracle."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from active_learning.settings import LearningSettings
from surrogate.objective import Objective
from surrogate.presets import Features
from surrogate.scales import Bounds
from surrogate.settings import ModelSettings
from surrogate.space import Points, Space


@dataclass(frozen=True, eq=False)
class Plan:
    space: Space
    objective: Objective
    settings: LearningSettings
    model: ModelSettings
    replications: int
    seed: int
    features: Features | None
    bounds: Mapping[str, Bounds]
    given: Points

    @property
    def steering_outputs(self) -> tuple[str, ...]:
        """What the strategy looks at. Only these are fitted each round."""
        threshold_metric = self.settings.threshold_metric or self.objective.output
        return tuple(dict.fromkeys([self.objective.output, threshold_metric]))

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.steering_outputs, *self.settings.outputs]))

    def document(self) -> dict[str, Any]:
        """Without defaults, so that a setting added by a later version is not a change."""
        return {
            "space": asdict(self.space),
            "objective": asdict(self.objective),
            "learning": self.settings.model_dump(exclude_defaults=True, exclude={"budget"}),
            "model": self.model.model_dump(exclude_defaults=True),
            "replications": self.replications,
            "seed": self.seed,
            "given": self.given.tolist(),
            "budget": self.settings.budget,
        }
