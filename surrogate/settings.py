"""The choices about the model: a study's [model] table."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class ModelSettings(BaseModel):
    """Which Gaussian process to fit.

    `default` adds linear and Matérn kernels on the features to a Matérn kernel on the inputs.
    `ard` is the same with a length scale for every input. `thesis` is Amorim's model: a constant
    mean, one isotropic squared-exponential kernel on the raw inputs, and one fitted noise level.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    kernel: Literal["default", "thesis", "ard"] = "default"
    features: bool = True
    """Whether to use the features, where there are any. The thesis's model never does."""
    correlated: bool = False
    """Whether the outputs share one process, so that each informs the others."""

    @property
    def uses_features(self) -> bool:
        return self.features and self.kernel != "thesis"
