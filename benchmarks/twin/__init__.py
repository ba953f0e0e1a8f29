"""The twin test: advice from a known world's log alone, scored in that world."""
