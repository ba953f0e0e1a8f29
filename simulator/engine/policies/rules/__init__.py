"""One module for each named way to choose a vehicle or a station."""
