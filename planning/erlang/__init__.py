"""Erlang's loss model of bases that each serve their own calls."""
