"""Room for markers and names on a map, so that none covers another.

A page tells the browser each text's length, so the layout holds whatever fonts the reader has.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats

_NARROW, _WIDE = "fijlrtI.,:;'!|()[]/- ", "mwMW@%\u2026"
_GAP, _ELBOW_ROOM = 1.0, 6.0
_LONGEST = 9.5  # in font sizes
_SHORT_WORD = 4  # letters
_MOST = 2 / 3
# East and west come first, as a name reads best beside its marker.
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (1, 1), (-1, -1), (-1, 1)], float)
_TURNS = np.arange(400)
_SPIRAL = 3.5 * np.sqrt(_TURNS)[:, None] * np.stack([np.cos(2.4 * _TURNS), np.sin(2.4 * _TURNS)], 1)


def text_size(text: str, font_size: float) -> Floats:
    """Width and height. The fonts of other scripts than Latin are taller."""
    is_latin = all(letter < "\u0250" or "\u2010" <= letter <= "\u2212" for letter in text)
    return font_size * np.array([sum(map(_width, text)), 1.2 if is_latin else 1.6])


def _width(letter: str) -> float:
    if unicodedata.category(letter) in ("Mn", "Me", "Cf"):
        return 0.0
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    if letter in _NARROW or letter in _WIDE:
        return 0.29 if letter in _NARROW else 0.87
    return 0.68 if letter.isupper() else 0.55


def shortened(text: str) -> str:
    """A short last word is kept, as it is often the number that tells names apart."""
    text = " ".join(text.split())
    ends = np.cumsum([*map(_width, text)])
    if not text or ends[-1] <= _LONGEST:
        return text
    last = text.rpartition(" ")[2]
    tail = f" {last}" if len(last) <= _SHORT_WORD else ""
    room = _LONGEST - 1 - sum(map(_width, tail))
    return f"{text[: int(np.searchsorted(ends, room))].rstrip()}\u2026{tail}"


def shared_words(names: Sequence[str]) -> str:
    """The words with which most of the names begin, such as "Fire Station "."""
    starts = Counter(name[: gap.end()] for name in names for gap in re.finditer(r" +(?=\S)", name))
    least = max(3, _MOST * len(names))
    shared = (start for start, count in starts.items() if count >= least)
    return max(shared, key=len, default="")


class Layout:
    """The boxes that are taken on a sheet. A search takes one more, or returns None."""

    def __init__(self, width: float, height: float) -> None:
        self._sheet = np.array([width, height])
        self._centres, self._halves, self._drawn = np.empty((3, 0, 2))

    def avoid(self, points: Floats) -> None:
        """Those of a line, which a name covers only if it has no other place."""
        self._drawn = np.vstack([self._drawn, points])

    def near(self, point: Floats, size: Floats, within: float = np.inf) -> Floats | None:
        """The centre of the free box that is nearest to `point`."""
        return self._first_free(point + _SPIRAL[np.hypot(*_SPIRAL.T) <= within], size)

    def beside(self, point: Floats, reach: Floats, size: Floats, away: float) -> Floats | None:
        """The centre of a box that lies `away` from a marker, and can be joined to it by a line."""
        slant = np.where(_SIDES.all(axis=1), 0.75, 1)[:, None]
        ends = point + _SIDES * (reach + 2 * _GAP + away * slant)
        centres = ends + _SIDES * size / 2
        if not away:
            # With room at its far end too, a name cannot be taken for the next marker's.
            roomy = self._is_free(centres + _SIDES * _ELBOW_ROOM, size)
            gaps = np.abs(centres[:, None] - self._drawn) - size / 2
            roomy &= (gaps.max(axis=2) > 0).all(axis=1)
            return self._first_free(centres[np.argsort(~roomy, kind="stable")], size)
        lines = np.linspace(point + _SIDES * (reach + 2 * _GAP), ends, 2 + int(away // 4))
        clear = self._is_free(lines.reshape(-1, 2), np.zeros(2)).reshape(len(lines), -1).all(axis=0)
        found = self._first_free(centres[clear], size)
        if found is not None:
            for step in lines[:, (centres == found).all(axis=1).argmax()]:
                self._take(step, np.full(2, _GAP))
        return found

    def _is_free(self, centres: Floats, size: Floats) -> np.ndarray:
        inside = ((centres >= size / 2) & (centres <= self._sheet - size / 2)).all(axis=1)
        gaps = np.abs(centres[:, None] - self._centres) - self._halves - size / 2
        return np.asarray(inside & (gaps.max(axis=2) >= _GAP).all(axis=1))

    def _first_free(self, centres: Floats, size: Floats) -> Floats | None:
        for some in (centres[:8], centres[8:]):  # Mostly there is room at once.
            if len(free := some[self._is_free(some, size)]):
                self._take(free[0], size)
                return np.asarray(free[0])
        return None

    def _take(self, centre: Floats, size: Floats) -> None:
        self._centres = np.vstack([self._centres, centre])
        self._halves = np.vstack([self._halves, size / 2])
