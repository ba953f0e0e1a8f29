"""Phrases that the terminal and the report share."""

from collections.abc import Mapping


def describe_means(means: Mapping[str, float]) -> str:
    """Such as "handling 2.4 min, on scene 20.6 min, 64% transported"."""
    return ", ".join(
        f"{mean:.0%} {name}"
        if name == "transported"
        else f"{name.replace('_', ' ')} {mean:.1f} min"
        for name, mean in means.items()
    )
