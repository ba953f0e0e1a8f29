"""Reading and writing files: tables in any common format, TOML, and atomic writing."""
