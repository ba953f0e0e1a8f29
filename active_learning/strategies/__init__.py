"""Ways to choose the next batch of points."""
