"""Search for the points that a surrogate predicts to be best."""
