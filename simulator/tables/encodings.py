"""Which encoding a text file is in."""

import codecs
import io
import logging
import re
import unicodedata
from collections.abc import Callable
from itertools import islice, pairwise
from pathlib import Path
from typing import IO, TypeVar

from simulator.errors import InputError
from simulator.tables.sources import first_bytes

_log = logging.getLogger(__name__)
_Read = TypeVar("_Read")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_LINES_SAMPLED = 2000
_USUAL_SIGNS = "\u00a0\u00b0\u00ba\u00aa\u20ac\u2013\u2014\u2018\u2019\u201c\u201d\u00b4\u00b7"
_REMEDY = "Save it as UTF-8, or name its encoding with --encoding when you import it."


def read_as_text(
    stream: IO[bytes], path: Path, encoding: str | None, read: Callable[[IO[str]], _Read]
) -> _Read:
    """Apply `read` to the decoded text, in which every line ends with a line feed.

    `encoding` serves for a file that is neither UTF-8 nor marked; without it, it is guessed.
    """
    marked = _marked_encoding(first_bytes(stream, 4096))
    try:
        try:
            return _read(stream, marked or "utf-8-sig", read)
        except UnicodeDecodeError:
            if marked:
                raise
            return _read(stream, encoding or _guess_code_page(stream, path), read)
    except UnicodeError as error:
        raise InputError(f"{path}: cannot be decoded ({error}). {_REMEDY}") from error


def _read(stream: IO[bytes], encoding: str, read: Callable[[IO[str]], _Read]) -> _Read:
    stream.seek(0)
    try:
        text = io.TextIOWrapper(stream, encoding)
    except LookupError as error:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from error
    try:
        return read(text)
    finally:
        text.detach()


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every comma and digit.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(stream: IO[bytes], path: Path) -> str:
    stream.seek(0)
    lines = list(islice((line for line in stream if not line.isascii()), _LINES_SAMPLED))
    sample = b" ".join(
        dict.fromkeys(re.findall(rb"[^\s,;\"]*[\x80-\xff][^\s,;\"]*", b"".join(lines)))
    )
    broken = [line for line in lines if "\ufffd" in line.decode(errors="replace")]
    if len(broken) < len(lines) / 2:
        shown = f", as in {broken[0].decode(errors='replace').strip()[:80]!r}" if broken else ""
        raise InputError(f"{path}: mixes UTF-8 with another encoding{shown}. {_REMEDY}")
    page = _likeliest_page(sample)
    example = sample.decode(page, errors="replace").split(" ")[0][:40]
    _log.info(
        "%s is not UTF-8; read as %s, which gives %r. Wrong? %s", path, page, example, _REMEDY
    )
    return page


def _likeliest_page(sample: bytes) -> str:
    # A detector needs prose. For a few accented names, the page with the fewest oddities is safer.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if in_runs > sum(byte > 127 for byte in sample) / 2:
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER_PAGES).best():
            return best.encoding
    return min(_LATIN_PAGES, key=lambda page: _oddities(sample.decode(page, errors="replace")))


def _oddities(text: str) -> int:
    signs = sum(
        not (letter.isascii() or letter in _USUAL_SIGNS)
        and unicodedata.category(letter) not in ("Ll", "Lu")
        for letter in text
    )
    capitals_within_words = sum(
        before.islower() and letter.isupper() and not letter.isascii()
        for before, letter in pairwise(text)
    )
    return signs + capitals_within_words + 100 * text.count("\ufffd")
