"""One look for every figure, without pyplot and without changing Matplotlib's own settings."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

from simulator.files.atomic import replacing

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
BLUE, ORANGE, _, RED, _, SKY = PALETTE
GREY = "#6b7280"
INK = "#1f2933"
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))

_DOTS_PER_INCH = 140
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "font.size": 10,
    "grid.color": "#e5e7eb",
    "legend.frameon": False,
    "text.parse_math": False,  # A $ in a user's name is a dollar sign.
}

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


@contextmanager
def _house_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Decorates a function that draws a figure."""
    return _house_style()(draw)


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7.0, 4.0), **options: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches and its axes, as `subplots` gives them."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


@styled
def _render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=undated)
    return buffer.getvalue()


def embed(figure: Figure) -> str:
    """The figure as the `src` of an image, for a page that is one file."""
    return "data:image/png;base64," + base64.b64encode(_render(figure, "png")).decode()


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the path ends in."""
    with replacing(path) as temporary:
        temporary.write_bytes(_render(figure, path.suffix.removeprefix(".") or "png"))
