"""One look for every figure, without pyplot and without changing Matplotlib's own settings."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager, get_font
from matplotlib.text import Text

from simulator.errors import warn
from simulator.files.atomic import replacing
from studies.presentation.wording import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
BLUE, ORANGE, _, _, _, SKY = PALETTE
GREY = "#6b7280"
INK = "#1f2933"
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))

_DOTS_PER_INCH = 140
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None, "Creator": None}}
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
    "svg.fonttype": "none",  # Text stays text, so that a browser finds a font for any script.
    "svg.hashsalt": "ambulab",
    "text.parse_math": False,  # A $ in a user's name is a dollar sign.
}


@contextmanager
def _house_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


styled = _house_style()
"""Decorates a function that draws a figure."""


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7.0, 4.0), **options: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches and its axes, as `subplots` gives them."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


@styled
def _render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    for text in figure.findobj(Text):
        text.set_text(printable(text.get_text()))
    figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=_UNDATED.get(kind))
    return buffer.getvalue()


def embed(figure: Figure) -> str:
    """The figure as the `src` of an image, for a page that is one file."""
    return "data:image/svg+xml;base64," + base64.b64encode(_render(figure, "svg")).decode()


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the path ends in."""
    kind = path.suffix.removeprefix(".").lower() or "png"
    if kind != "svg" and (lacking := _add_fonts(figure)):
        warn(
            f"{path.name}: no font on this computer has {''.join(sorted(lacking)[:8])}, so some "
            "names show as boxes. Install one that does, or save the figure as .svg."
        )
    with replacing(path) as temporary:
        temporary.write_bytes(_render(figure, kind))


def _add_fonts(figure: Figure) -> set[str]:
    """Fall back on installed fonts for letters that the usual one lacks. Returns those left."""

    def without(letters: set[str], file: str) -> set[str]:
        font = get_font(file)
        return {letter for letter in letters if not font.get_char_index(ord(letter))}

    texts = figure.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    if not (lacking := without(letters, findfont(FontProperties()))):
        return lacking
    families = list(mpl.rcParams["font.family"])
    # Matplotlib remembers its list of fonts, and so misses any that were installed later.
    for file in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, NotImplementedError):
            fontManager.addfont(file)
    for font in sorted(fontManager.ttflist, key=lambda font: font.name):
        is_regular = font.style == "normal" and font.weight in (400, "normal")
        if lacking and is_regular and not font.name.startswith(("Last Resort", ".LastResort")):
            with suppress(OSError, RuntimeError):
                if (left := without(lacking, font.fname)) != lacking:
                    families.append(font.name)
                    lacking = left
    for text in texts:
        text.set_fontfamily(families)
    return lacking
