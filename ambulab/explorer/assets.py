"""The pages' scripts and styles: served by name, or packed into one page."""

import base64
import posixpath
import re
from pathlib import Path

from studies import presentation

PAGE = Path(__file__).with_name("page")

# Spelt out, as Windows' registry often has the wrong type for .js, and modules need the right one.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}
ASSETS = {
    "base.css": Path(presentation.__file__).with_name("base.css"),
    **{p.relative_to(PAGE).as_posix(): p for p in PAGE.rglob("*") if p.suffix in MEDIA_TYPES},
}

_IMPORTED = re.compile(r'(?<= from ")\.[^"]+')


def import_map(entry: str) -> dict[str, dict[str, str]]:
    """A module and all that it imports, as data URLs that go by their names in `ASSETS`."""
    urls, wanted = dict[str, str](), [entry]

    def by_name(match: re.Match[str]) -> str:
        wanted.append(posixpath.normpath(posixpath.join(posixpath.dirname(name), match[0])))
        return wanted[-1]

    while wanted:
        if (name := wanted.pop()) not in urls:
            source = _IMPORTED.sub(by_name, ASSETS[name].read_text(encoding="utf-8"))
            urls[name] = "data:text/javascript;base64," + base64.b64encode(source.encode()).decode()
    return {"imports": urls}
