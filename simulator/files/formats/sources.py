"""The bytes of a file, unpacked if it is zipped or gzipped, and never more than the limit."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from simulator.errors import InputError

MOST_UNPACKED_BYTES = 8 * 2**30
# Real tables shrink 5 to 30 times. Far beyond that, a large file is a mistake or a trap.
_MOST_PACKING = 200
_ANY_PACKING_BELOW = 256 * 2**20
# Markup costs some fifty times its size once it is parsed, and real files of it pack less well.
_MOST_MARKUP_PACKING = 100
_ANY_MARKUP_BELOW = 4 * 2**20
_CELL_BYTES = 48  # of a cell that passes through Python
_TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".tab",
    ".xlsx",
    ".parquet",
    ".geojson",
    ".json",
    ".gpkg",
    ".kml",
)

ChooseFile = Callable[[zipfile.ZipFile, list[str]], str]  # which of these to read

ZIP_MARK = b"PK\x03\x04"
_GZIP_MARK = b"\x1f\x8b"


def _most_unpacked(path: Path, *, markup: bool = False, packed: int | None = None) -> int:
    """`packed` is the size of a folder's files."""
    if packed is None:
        if not path.is_file():  # a pipe, whose size is not known
            return MOST_UNPACKED_BYTES
        packed = path.stat().st_size
    least, packing = _ANY_PACKING_BELOW, _MOST_PACKING
    if markup:
        least, packing = _ANY_MARKUP_BELOW, _MOST_MARKUP_PACKING
    return min(MOST_UNPACKED_BYTES, max(least, packing * packed))


def _too_large(path: Path, most: int) -> InputError:
    return InputError(
        f"{path}: holds more than {most / 2**20:,.0f} MB once unpacked, the limit for a file of "
        "its size. Export fewer rows or columns, empty ones included, or save it as plain CSV."
    )


def check_size(
    path: Path, unpacked: int, *, markup: bool = False, packed: int | None = None
) -> None:
    """Refuse a file that unpacks to more than can be meant."""
    if unpacked > (most := _most_unpacked(path, markup=markup, packed=packed)):
        raise _too_large(path, most)


def read_markup(text: IO[str], path: Path) -> str:
    most, pieces = _most_unpacked(path, markup=True), []
    while piece := text.read(2**20):
        pieces.append(piece)
        if (len(pieces) - 1) * 2**20 > most:
            raise _too_large(path, most)
    return "".join(pieces)


class Budget:
    """Counts what a file unpacks to, in formats that store a value once and repeat it."""

    def __init__(self, path: Path, packed: int | None = None) -> None:
        self._path, self._spent = path, 0
        self.most = _most_unpacked(path, packed=packed)

    def spend(self, cells: int = 0, size: int = 0) -> None:
        self._spent += cells * _CELL_BYTES + size
        if self._spent > self.most:
            raise _too_large(self._path, self.most)


class _Limited(io.RawIOBase):
    """A gzip stream does not declare its size, so it is counted as it is read."""

    def __init__(self, stream: gzip.GzipFile, path: Path) -> None:
        self._stream, self._path = stream, path

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        if whence != io.SEEK_END:
            return self._stream.seek(offset, whence)
        while self.read(2**20):
            pass
        return self._stream.seek(offset, io.SEEK_CUR)

    def tell(self) -> int:
        return self._stream.tell()

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        check_size(self._path, self.tell())
        return count


def first_bytes(stream: IO[bytes], count: int) -> bytes:
    stream.seek(0)
    start = stream.read(count)
    stream.seek(0)
    return start


@contextmanager
def open_unpacked(path: Path, choose_file: ChooseFile) -> Iterator[IO[bytes]]:
    """A seekable stream of the table's own bytes. The content decides, not the file's name."""
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(path.open("rb"))
            if not stream.seekable():
                stream = io.BytesIO(stream.read())
            check_size(path, stream.seek(0, io.SEEK_END))
            if first_bytes(stream, 2) == _GZIP_MARK:
                stream = io.BufferedReader(_Limited(gzip.GzipFile(fileobj=stream), path))
            if first_bytes(stream, 4) == ZIP_MARK:
                stream = _from_archive(stream, path, choose_file)
            yield stack.enter_context(stream)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{path}: the archive is damaged or cut short ({error}). Copy or export it again."
        ) from error
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: Path | str, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read ({error.strerror or error}). Check the path.")


def _from_archive(stream: IO[bytes], path: Path, choose_file: ChooseFile) -> IO[bytes]:
    archive = zipfile.ZipFile(stream)
    check_size(path, sum(member.file_size for member in archive.infolist()))
    files = files_in(archive)
    if "[Content_Types].xml" in files:  # a workbook is itself a zip file
        return stream
    tables = _ending(files, *_TABLE_SUFFIXES)
    shapes = _ending(files, ".shp")
    if shapes and (len(tables) != 1 or choose_file(archive, [*tables, *shapes]) in shapes):
        return stream
    if len(tables) > 1 and tables == _ending(tables, ".kml"):  # one only links to the others
        marked = [
            name for name in tables if b"Placemark" in open_member(archive, name, path).read()
        ]
        tables = [choose_file(archive, marked)] if len(marked) > 1 else marked or tables[:1]
    tables = tables or _ending(files, ".txt") or files
    if len(tables) != 1:
        raise InputError(
            f"{path}: the archive holds {len(tables)} files ({', '.join(tables[:5])}), not one "
            "table. Unpack it and name the file to read."
        )
    return open_member(archive, tables[0], path)


def open_member(archive: zipfile.ZipFile, name: str, path: Path) -> IO[bytes]:
    try:
        return archive.open(name)
    except RuntimeError as error:  # a password, or a way of packing that Python lacks
        raise InputError(f"{path}: cannot be unpacked ({error}). Unpack it first.") from error


def holds_shapefile(stream: IO[bytes]) -> bool:
    return bool(_ending(files_in(zipfile.ZipFile(stream)), ".shp"))


def files_in(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not _is_clutter(name)]


def _ending(names: list[str], *suffixes: str) -> list[str]:
    return [name for name in names if name.lower().endswith(suffixes)]


def _is_clutter(name: str) -> bool:
    return name.endswith("/") or name.startswith("__MACOSX") or PurePosixPath(name).name[0] == "."
