"""The commands that make a study, run it and put questions to its run."""
