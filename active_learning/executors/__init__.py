"""Executors: where the work runs. All of them give the same results."""
