"""What a map file really is, whatever its name says, and whether it is whole."""

import bz2
import codecs
import gzip
import lzma
import mmap
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

from simulator.errors import InputError

_DOWNLOAD_AGAIN = "Download it again."
_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MAP_IN_A_ZIP = re.compile(r"(.*/)?[^./][^/]*\.(osm|pbf|xml)", re.IGNORECASE)
_DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CHUNK = 2**20
_MOST_EXPANSION = 100  # Maps pack about twenty times.
_LONGEST_BLOCK_HEADER = 2**16
_BLOCK_SIZE = re.compile(rb"\x18([\x80-\xff]{0,4}[\x00-\x7f])\Z")  # a header's last field
_OVERPASS_ERROR = re.compile(rb"<remark>\s*(runtime error[^<]*)")


def damaged(path: Path, detail: object) -> InputError:
    return InputError(f"{path}: the map is cut short or damaged ({detail}). {_DOWNLOAD_AGAIN}")


@contextmanager
def unpacked_map(path: Path) -> Iterator[tuple[Path, str]]:
    """A plain file to read, and osmium's name for its format."""
    if path.is_dir() or not path.exists():
        cause = "is a folder" if path.is_dir() else "there is no such file"
        raise InputError(f"{path}: {cause}. Give an OpenStreetMap extract, .osm.pbf or .osm.")
    with ExitStack() as stack:
        plain = path.resolve()  # osmium would take a relative path with a colon for an address
        if packed := _packed_stream(path, stack):
            plain = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "map"
            _unpack(packed, path, plain)
        with plain.open("rb") as file:
            kind = _format(file.read(4096), path)
            if kind == "pbf":
                _check_blocks(file, plain.stat().st_size, path)
            else:
                _check_ending(file, plain.stat().st_size, path)
        yield plain, kind


def deleted_in_editor(plain: Path) -> set[tuple[str, int]]:
    """The kind and id of each object that JOSM saved with action='delete', which osmium ignores."""
    deleted: set[tuple[str, int]] = set()

    def note(kind: str, attributes: dict[str, str]) -> None:
        if attributes.get("action") == "delete":
            deleted.add((kind, int(attributes.get("id", 0))))

    with plain.open("rb") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            marks = (b"delete", "delete".encode("utf-16-le")[:-1])
            if all(content.find(mark) < 0 for mark in marks):
                return deleted
        parser = expat.ParserCreate()
        parser.StartElementHandler = note
        parser.ParseFile(file)
    return deleted


def _packed_stream(path: Path, stack: ExitStack) -> IO[bytes] | None:
    with path.open("rb") as file:
        start = file.read(6)
    for mark, opener in _OPENERS.items():
        if start.startswith(mark):
            stream: IO[bytes] = stack.enter_context(opener(path))
            return stream
    if not start.startswith(b"PK"):
        return None
    try:
        archive = stack.enter_context(zipfile.ZipFile(path))
        names = archive.namelist()
        maps = [name for name in names if _MAP_IN_A_ZIP.fullmatch(name)]
        maps = [name for name in maps if not name.lower().endswith(".xml")] or maps
        if len(maps) != 1:
            raise InputError(
                f"{path}: is not an OpenStreetMap extract, but a zip of {names[:5]}. Give one "
                ".osm.pbf or .osm file; a Shapefile of roads does not say where they connect."
            )
        return stack.enter_context(archive.open(maps[0]))
    except _DAMAGE as error:
        raise damaged(path, error) from error


def _unpack(packed: IO[bytes], path: Path, plain: Path) -> None:
    most = _MOST_EXPANSION * max(path.stat().st_size, _CHUNK)
    with plain.open("wb") as file:
        while True:
            try:
                chunk = packed.read(_CHUNK)
            except _DAMAGE as error:
                raise damaged(path, error) from error
            if not chunk:
                return
            file.write(chunk)
            if file.tell() > most:
                raise InputError(
                    f"{path}: unpacks to over {_MOST_EXPANSION} times its size, which no map does. "
                    "If it is one, unpack it first."
                )


def _format(start: bytes, path: Path) -> str:
    if start[6:15] == b"OSMHeader":
        return "pbf"
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = start.decode("utf-16" if wide else "utf-8-sig", "ignore").strip().lower()
    if re.search(r"<osm[\s>]", text) and text.startswith("<"):
        return "osm"
    if b"\n\tOSMHeader".startswith(start[4:]) and start.startswith(b"\0\0"):
        raise damaged(path, f"it has only {len(start)} bytes")
    if not text.strip("\0"):
        raise InputError(f"{path}: the file is empty. {_DOWNLOAD_AGAIN}")
    if text.startswith("<?xml") and "<" not in text[1:-4]:
        raise damaged(path, "it ends after its first line")
    looks = {
        "<osmchange": "a list of changes to a map",
        "<html": "a web page, as a failed download leaves",
        "git-lfs": "a Git LFS pointer",
        "<": "other XML",
        '{"': "JSON",
    }
    squeezed = "".join(text.split())
    found = [what for mark, what in looks.items() if mark in squeezed and "\0" not in text]
    raise InputError(
        f"{path}: is not an OpenStreetMap extract{f', but {found[0]}' if found else ''}. "
        "Give one in PBF or XML format, as .osm.pbf or .osm."
    )


def _check_blocks(file: IO[bytes], size: int, path: Path) -> None:
    """osmium stops without a word at a stray end, or at the zeros that a broken download leaves."""
    position = 0
    while position < size:
        file.seek(position)
        length = int.from_bytes(file.read(4), "big")
        header = file.read(min(length, _LONGEST_BLOCK_HEADER))
        if not (length == len(header) and (field := _BLOCK_SIZE.search(header))):
            raise damaged(path, f"no block begins at byte {position:,} of {size:,}")
        position += 4 + length + sum((byte & 127) << 7 * at for at, byte in enumerate(field[1]))
    if position > size:
        raise damaged(path, f"its last block lacks {position - size:,} bytes")


def _check_ending(file: IO[bytes], size: int, path: Path) -> None:
    """Overpass ends an answer that it gave up on with a remark, and valid XML."""
    file.seek(max(0, size - 4096))
    if remark := _OVERPASS_ERROR.search(file.read()):
        raise damaged(path, remark[1].decode(errors="replace").strip())
