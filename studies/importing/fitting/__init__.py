"""The second stage of an import: demand, durations, travel and the fleet, from the calls."""
