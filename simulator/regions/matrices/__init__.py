"""The two forms of a travel file: a table, and a compact archive."""
