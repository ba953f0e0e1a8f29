"""What defines a study, apart from its oracle."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from active_learning.attempts import Attempts
from active_learning.oracles.base import Oracle
from active_learning.settings import LearningSettings
from surrogate.gp.presets import Features
from surrogate.gp.scales import Bounds
from surrogate.objective import Objective
from surrogate.settings import ModelSettings
from surrogate.spaces.space import Points, Space


@dataclass(frozen=True, eq=False)
class LearningPlan:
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

    def attempts(self, oracle: Oracle) -> Attempts:
        sites, parameters = self.space.sites, tuple(self.space.parameters)
        spacings = self.space.spacing.items()
        return Attempts(
            oracle,
            sites,
            parameters,
            self.steering_outputs,
            self.settings.retries,
            whole=tuple(name for name, each in spacings if each.whole),
            listed={
                name: {number: each.shown(number) for number in each.numbers.tolist()}
                for name, each in spacings
                if each.values
            },
        )

    def document(self) -> dict[str, Any]:
        """All of it that can be stored, as JSON would give it back."""
        document = {
            "space": self.space.document(),
            "objective": asdict(self.objective),
            "learning": self.settings.model_dump(),
            "model": self.model.model_dump(),
            "replications": self.replications,
            "seed": self.seed,
            "given": self.given.tolist(),
        }
        return dict(json.loads(json.dumps(document)))
