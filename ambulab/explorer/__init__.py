"""Pages with a map: a run's explorer, served to this computer only, and the replay of a day."""
