"""The design space, and ways to draw, list and move among its points."""
