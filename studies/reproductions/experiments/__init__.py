"""Each experiment is a module of code and a TOML file of the paper's claims."""
