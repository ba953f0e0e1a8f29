"""Queueing approximations of a region's metrics, which the surrogate corrects by simulation."""

from studies.features.queueing import queueing_features

__all__ = ["queueing_features"]
