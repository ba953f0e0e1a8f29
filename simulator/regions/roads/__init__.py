"""Travel times from an OpenStreetMap extract, and the roads that a region keeps for its maps."""
