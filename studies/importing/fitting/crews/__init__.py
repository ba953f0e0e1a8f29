"""The fleet that served a log: how many crews worked when, and where they waited."""
