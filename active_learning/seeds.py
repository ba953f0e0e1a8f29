"""Seeds for each use of random numbers, all derived from a study's one seed."""

import hashlib


def derive_seed(seed: int, *purpose: str | int) -> int:
    """A seed that is the same on every machine and fits a signed 32-bit integer."""
    text = "/".join(str(part) for part in (seed, *purpose))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4], "big") >> 1
