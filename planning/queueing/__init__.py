"""Queueing approximations of a region's metrics for many fleets at once, with no simulation."""
