"""A study's SQLite store, which one process at a time may write."""
