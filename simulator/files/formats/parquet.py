"""Parquet, as one file or as several parts. Numbers and timestamps keep their types."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.errors import InputError, warn
from simulator.files.formats.cells import PREVIEW_ROWS, Cells, Keep, header_names, kept_positions
from simulator.files.formats.parquet_parts import Part
from simulator.files.formats.sources import Budget, check_size
from simulator.files.values.conversions import text_array
from simulator.files.values.numbers import is_missing

_NUMBER_BYTES = 8
_OBJECT_BYTES = 64  # of a value in a list, which passes through Python


def read_parquet(parts: Sequence[Part], path: Path, keep: Keep | None) -> Cells:
    """The rows of the parts follow one another, and their columns are matched by name."""
    headers, rows, size = [], 0, 0
    for part in parts:
        with _opened(part) as (file, own_size):
            own = file.schema_arrow.names
            headers.append([*own, *(key for key in part.partition if key not in own)])
            rows, size = rows + file.metadata.num_rows, size + own_size
    packed = size if path.is_dir() else None
    check_size(path, size, packed=packed)
    header = _all_columns(parts, headers)

    def read(positions: Sequence[int], share: float) -> Cells:
        budget, names = Budget(path, packed), [header[at] for at in positions]
        pieces = [_read_part(part, names, share, budget) for part in parts]
        columns = {
            at: _joined([piece[index] for piece, _ in pieces], header[at], path)
            for index, at in enumerate(positions)
        }
        return Cells(header_names(header), columns, np.arange(1, sum(n for _, n in pieces) + 1))

    positions: Sequence[int] = range(len(header))
    if keep and rows > PREVIEW_ROWS:
        # From every part, as each may hold only one kind of call.
        positions = kept_positions(read(positions, PREVIEW_ROWS / rows), keep)
    return read(positions, 1.0)


@contextmanager
def _opened(part: Part) -> Iterator[tuple[Any, int]]:
    """With its size in bytes."""
    from pyarrow import parquet

    try:
        with part.open() as source:
            metadata = parquet.read_metadata(source)
            # Texts stay packed, as codes into the distinct ones, until their full size is known.
            packed = {chunk.path_in_schema for chunk in _chunks(metadata)}
            packed -= {chunk.path_in_schema for chunk in _chunks(metadata) if _shares_starts(chunk)}
            file = parquet.ParquetFile(
                source,
                metadata=metadata,
                read_dictionary=list(packed),
                # In nanoseconds, a placeholder such as 9999-12-31 would wrap round to a real date.
                coerce_int96_timestamp_unit="us",
            )
            yield file, source.size()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{part.path}: is not a Parquet file that can be read ({error}). Export it again."
        ) from error


def _all_columns(parts: Sequence[Part], headers: list[list[str]]) -> list[str]:
    widest = max(headers, key=len)
    header = widest + list(dict.fromkeys(x for own in headers for x in own if x not in widest))
    for part, own in zip(parts, headers, strict=True):
        if absent := [name for name in header if name not in own]:
            lacks = (
                f"{part.path}: lacks {', '.join(map(repr, absent[:5]))}, which other parts have."
            )
            if 2 * len(absent) >= len(header):
                raise InputError(f"{lacks} Keep only the parts of one table in the folder.")
            warn(f"{lacks} Those cells are taken to be empty.")
            break
    return header


def _chunks(metadata: Any) -> Iterator[Any]:
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        yield from map(group.column, range(group.num_columns))


def _shares_starts(chunk: Any) -> bool:
    """Whether texts are stored in a way that Arrow cannot keep packed."""
    return bool({"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"} & set(chunk.encodings))


def _read_part(
    part: Part, names: list[str], share: float, budget: Budget
) -> tuple[list[pa.ChunkedArray], int]:
    """These columns of the first `share` of its rows, and how many rows that is."""
    with _opened(part) as (file, _):
        rows, schema = math.ceil(share * file.metadata.num_rows), file.schema_arrow
        stored = [name for name in names if name in schema.names]
        batches, in_utc = _read_batches(file, stored, rows, budget), _columns_in_utc(file)
        columns = []
        for name in names:
            if name not in stored:
                value = part.partition.get(name, "").strip()
                budget.spend(size=rows * (len(value) + _NUMBER_BYTES))
                columns.append(pa.chunked_array([pa.repeat(text_array([value])[0], rows)]))
                continue
            index = stored.index(name)
            kind = schema[schema.names.index(name)].type
            column = pa.chunked_array([batch.column(index) for batch in batches], kind)[:rows]
            columns.append(
                column.cast(pa.timestamp("us", "UTC")) if name in in_utc else _plain(column)
            )
    return columns, rows


def _read_batches(file: Any, names: list[str], rows: int, budget: Budget) -> list[pa.RecordBatch]:
    at_once = min(PREVIEW_ROWS, rows)
    for chunk in _chunks(file.metadata):
        column = chunk.path_in_schema
        nested = column not in names
        if nested and not any(column.startswith(f"{name}.") for name in names):
            continue
        width = _OBJECT_BYTES if nested else _NUMBER_BYTES
        budget.spend(size=max(chunk.total_uncompressed_size, width * chunk.num_values))
        if _shares_starts(chunk) or chunk.physical_type == "FIXED_LEN_BYTE_ARRAY":
            # No value is larger than the chunk that holds it.
            largest = max(1, len(names) * chunk.total_uncompressed_size)
            at_once = min(at_once, 1 + budget.most // largest)
    batches, count = [], 0
    for batch in file.iter_batches(at_once, columns=names) if rows and names else ():
        budget.spend(size=sum(map(_text_bytes, batch.columns)))
        batches.append(batch)
        if (count := count + len(batch)) >= rows:
            break
    return batches


def _columns_in_utc(file: Any) -> set[str]:
    """INT96 times bear no time zone, but Spark always converts them to UTC."""
    if not any(key.startswith(b"org.apache.spark") for key in file.metadata.metadata or ()):
        return set()
    return {column.path for column in file.schema if column.physical_type == "INT96"}


def _joined(pieces: list[pa.ChunkedArray], name: str, path: Path) -> pa.ChunkedArray:
    """Parts that were written at different times may store one column in different types."""
    kinds = {piece.type for piece in pieces}
    if len(kinds) > 1:
        kinds = {piece.type for piece in pieces if not is_missing(piece).all()} or {pa.string()}
    if len({kind.tz for kind in kinds if pa.types.is_timestamp(kind)}) > 1:
        raise InputError(
            f"{path}: the parts give {name!r} in different time zones, or with and without one. "
            "Export them again in one go."
        )
    kind = kinds.pop() if len(kinds) == 1 else pa.string()
    chunks = []
    for piece in pieces:
        if piece.type == kind:
            chunks += piece.chunks
        elif kind == pa.string():
            chunks += piece.cast(kind).fill_null("").chunks
        else:
            chunks.append(pa.nulls(len(piece), kind))
    return pa.chunked_array(chunks, kind)


def _text_bytes(values: pa.Array) -> int:
    if isinstance(values, pa.StructArray):
        return sum(map(_text_bytes, values.flatten()))
    if pa.types.is_nested(values.type):
        return _text_bytes(values.values)
    if pa.types.is_dictionary(values.type) and not pa.types.is_primitive(values.type.value_type):
        return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)
    return 0 if pa.types.is_primitive(values.type) else int(values.nbytes)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_float64(kind) or pa.types.is_integer(kind):
        return column
    try:
        text = column.cast(pa.string())
    except pa.ArrowException:  # lists, structures and bytes
        text = pa.chunked_array([[str(value or "") for value in column.to_pylist()]], pa.string())
    return pc.utf8_trim_whitespace(text.fill_null(""))
