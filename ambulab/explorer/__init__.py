"""The what-if page of a run, served to this computer only."""
