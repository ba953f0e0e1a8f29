"""A study file and all that it names: its space, its oracle and its fleets."""
