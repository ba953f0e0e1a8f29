"""The commands of `ambulab`. Each module lists its own in `COMMANDS`, by name.

`--help` imports every module here, so heavy imports belong inside the command functions.
"""
