"""Regressions of the demand in a zone on what the zone is like."""
