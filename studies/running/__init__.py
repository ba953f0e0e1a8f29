"""Running, resuming and sweeping studies, and the files that a finished run leaves."""
