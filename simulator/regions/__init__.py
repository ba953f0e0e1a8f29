"""A region and its fleets: what they hold, and their files."""
