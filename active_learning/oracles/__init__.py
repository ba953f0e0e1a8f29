"""Oracles: whatever gives the true, noisy outputs at a point."""
