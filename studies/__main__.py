"""`python -m studies` is the older spelling of `python -m ambulab`."""

import runpy

runpy.run_module("ambulab", run_name="__main__")
