"""Dispatch and redeployment policies: each is a small compiled function in its own module."""
