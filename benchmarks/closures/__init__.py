"""Closing each station of a known, synthetic city, as predicted from its log."""
