"""The rules of a real service beyond the base rules, each in its own module."""
