"""The commands that apply one model to a region, with no study."""
