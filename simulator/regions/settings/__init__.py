"""The tables of `region.toml`."""
