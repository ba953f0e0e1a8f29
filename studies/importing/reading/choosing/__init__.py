"""Which column of a log plays which role, by its name and by what it holds."""
