"""How the planning commands read their flags and show their results."""
