"""The surrogate beside general-purpose optimisers. Run `python -m benchmarks.surrogate --help`."""
