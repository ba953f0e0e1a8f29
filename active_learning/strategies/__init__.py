"""Ways to choose the next batch of points."""

from active_learning.strategies.base import Strategy
from active_learning.strategies.settings import StrategySettings, make_strategy, pool_variance

__all__ = ["Strategy", "StrategySettings", "make_strategy", "pool_variance"]
