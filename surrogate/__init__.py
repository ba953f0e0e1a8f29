"""Design spaces, a Gaussian process that learns an expensive function on them, and search."""

from surrogate.errors import SurrogateError, SurrogateWarning
from surrogate.fitting import fit, restore
from surrogate.gp.presets import Features
from surrogate.model import Prediction, Surrogate
from surrogate.objective import Objective
from surrogate.observations import Observations
from surrogate.settings import ModelSettings
from surrogate.spaces.space import Space
from surrogate.validation import Validation, cross_validate

__all__ = [
    "Features",
    "ModelSettings",
    "Objective",
    "Observations",
    "Prediction",
    "Space",
    "Surrogate",
    "SurrogateError",
    "SurrogateWarning",
    "Validation",
    "cross_validate",
    "fit",
    "restore",
]
