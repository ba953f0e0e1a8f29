"""Studies and their runs: the study file, the run folder, and running, resuming and sweeping."""
