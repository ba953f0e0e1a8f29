"""Totals that are pooled over replications, and their intervals."""
