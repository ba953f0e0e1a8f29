"""Learning a dispatcher's policy from a log of proposals."""
