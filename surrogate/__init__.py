"""Design spaces, a Gaussian process that learns an expensive function on them, and search."""

from surrogate.errors import SurrogateError, SurrogateWarning
from surrogate.objective import Limit, Objective
from surrogate.space import Space

__all__ = ["Limit", "Objective", "Space", "SurrogateError", "SurrogateWarning"]
