"""A run's folder, and reading what it holds."""
