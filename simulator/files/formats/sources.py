"""The bytes of a file, unpacked if it is zipped or gzipped, and never more than the limit."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from simulator.errors import InputError

MOST_UNPACKED_BYTES = 8 * 2**30
# Real tables shrink 5 to 30 times. Far beyond that, a large file is a mistake or a trap.
_MOST_PACKING = 200
_ANY_PACKING_BELOW = 256 * 2**20
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".parquet", ".geojson", ".json"}

ZIP_MARK = b"PK\x03\x04"
_GZIP_MARK = b"\x1f\x8b"


def check_size(path: Path, unpacked: int, packed: int) -> None:
    """Refuse a file that unpacks to more than can be meant."""
    most = min(MOST_UNPACKED_BYTES, max(_ANY_PACKING_BELOW, _MOST_PACKING * packed))
    if unpacked > most:
        raise InputError(
            f"{path}: holds more than {most / 2**20:,.0f} MB once unpacked, the limit for a file "
            "of its size. Export fewer rows or columns, or unpack it first."
        )


class _Limited(io.RawIOBase):
    """A gzip stream does not declare its size, so it is counted as it is read."""

    def __init__(self, stream: gzip.GzipFile, path: Path, packed: int) -> None:
        self._stream, self._path, self._packed = stream, path, packed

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
        check_size(self._path, self.tell(), self._packed)
        return count


def first_bytes(stream: IO[bytes], count: int) -> bytes:
    stream.seek(0)
    start = stream.read(count)
    stream.seek(0)
    return start


@contextmanager
def open_unpacked(path: Path) -> Iterator[IO[bytes]]:
    """A seekable stream of the table's own bytes. The content decides, not the file's name."""
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(path.open("rb"))
            if not stream.seekable():
                stream = io.BytesIO(stream.read())
            size = stream.seek(0, io.SEEK_END)
            check_size(path, size, size)
            if first_bytes(stream, 2) == _GZIP_MARK:
                stream = io.BufferedReader(_Limited(gzip.GzipFile(fileobj=stream), path, size))
            if first_bytes(stream, 4) == ZIP_MARK:
                stream = _from_archive(stream, path, size)
            yield stack.enter_context(stream)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{path}: the archive is damaged or cut short ({error}). Copy or export it again."
        ) from error
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from error


def _from_archive(stream: IO[bytes], path: Path, packed: int) -> IO[bytes]:
    archive = zipfile.ZipFile(stream)
    check_size(path, sum(member.file_size for member in archive.infolist()), packed)
    if "[Content_Types].xml" in archive.namelist():  # a workbook is itself a zip file
        return stream
    files = [name for name in archive.namelist() if not _is_clutter(name)]
    tables = [name for name in files if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES]
    tables = [name for name in tables if not name.lower().endswith(".txt")] or tables or files
    if len(tables) != 1:
        raise InputError(
            f"{path}: the archive holds {len(tables)} files ({', '.join(tables[:5])}), not one "
            "table. Unpack it and name the file to read, as CSV, Excel, Parquet or GeoJSON."
        )
    try:
        return archive.open(tables[0])
    except RuntimeError as error:  # a password, or a way of packing that Python lacks
        raise InputError(f"{path}: cannot be unpacked ({error}). Unpack it first.") from error


def _is_clutter(name: str) -> bool:
    return name.endswith("/") or name.startswith("__MACOSX") or PurePosixPath(name).name[0] == "."
