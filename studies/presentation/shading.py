"""Values in a few classes of colour, with round numbers between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, known

# ColorBrewer's schemes, without their darkest colours, on which names cannot be read.
WARM = ("#fffbe0", "#fee9a8", "#fec969", "#fb9e3f", "#ee7a33", "#d2582a")
GREEN = ("#ffffe0", "#e2f3b4", "#bce19a", "#8bcb85", "#55b06c", "#2f8f52")
BETTER_TO_WORSE = ("#58a3d0", "#96c6e2", "#cbe3f2", "#fbfbf9", "#fdd3ba", "#f6a987", "#e2725b")
UNSHADED = "#e8e8e6"
_ROUND = np.outer(10.0 ** np.arange(-6, 9), [1, 2, 5]).ravel()


class Shading(NamedTuple):
    title: str
    colours: Sequence[str]
    edges: Sequence[str]  # one fewer than the colours
    classes: Floats  # by zone: a colour's place, or NaN


def by_level(
    title: str, values: Floats, among: Floats | None = None, colours: Sequence[str] = WARM
) -> Shading:
    """Maps that share `among` share their classes."""
    seen = known(values if among is None else among)
    low, high = np.quantile(seen, [0.05, 0.97]) if len(seen) else (0, 0)
    span = (high - low) or seen.max(initial=0) or 1
    step = _ROUND[np.abs(np.log(_ROUND * len(colours) / span)).argmin()]
    edges = step * (low // step + np.arange(1, len(colours)))
    edges = edges[: max(1, np.count_nonzero(edges < seen.max(initial=0)))]
    used = np.linspace(0, len(colours) - 1, len(edges) + 1).round().astype(int)
    return _shading(title, values, [colours[place] for place in used], edges, "")


def by_change(title: str, values: Floats, *, however_small: bool = False) -> Shading:
    """Of something that is better when it is less. Small changes are white, unless they count."""
    sizes = np.abs(known(values))
    top = np.quantile(sizes[sizes > 0], 0.85) if sizes.any() else 1
    last = max(3, int(np.searchsorted(_ROUND, top, side="right")))
    steps = _ROUND[last - 3 : last]
    if however_small:
        colours = BETTER_TO_WORSE[:3] + BETTER_TO_WORSE[4:]
        return _shading(title, values, colours, np.r_[-steps[:0:-1], 0, steps[1:]], "+")
    return _shading(title, values, BETTER_TO_WORSE, np.append(-steps[::-1], steps), "+")


def _shading(
    title: str, values: Floats, colours: Sequence[str], edges: Floats, sign: str
) -> Shading:
    classes = np.where(np.isnan(values), np.nan, np.digitize(values, edges))
    return Shading(
        title, colours, [f"{edge:{sign},.6g}" if edge else "0" for edge in edges], classes
    )
