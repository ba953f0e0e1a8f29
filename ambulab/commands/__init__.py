"""The commands of `ambulab`. `ambulab/cli.py` lists them by name.

`--help` imports every module here, so heavy imports belong inside the command functions.
"""
