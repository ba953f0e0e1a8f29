"""What follows from running a fleet in a region: the rules in use, reservation and the price."""
