"""Spaces in which a site is a station and a duty: shifts, classes, budgets and new stations."""
