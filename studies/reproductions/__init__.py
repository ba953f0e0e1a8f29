"""Published experiments, repeated, with a verdict on each of their claims."""
