"""What the report simulates afresh."""
