"""Parquet files. Numbers and timestamps keep their types."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.errors import InputError
from simulator.files.formats.cells import PREVIEW_ROWS, Cells, Keep, header_names, kept_positions
from simulator.files.formats.sources import Budget
from simulator.files.values.conversions import arrow_file

_NUMBER_BYTES = 8
_OBJECT_BYTES = 64  # of a value in a list, which passes through Python


def read_parquet(stream: IO[bytes], path: Path, keep: Keep | None) -> Cells:
    from pyarrow import parquet

    try:
        source = arrow_file(stream.read())
        metadata = parquet.read_metadata(source)
        # Texts stay packed, as codes into the distinct ones, until their full size is known.
        packed = {part.path_in_schema for part in _parts(metadata)}
        packed -= {part.path_in_schema for part in _parts(metadata) if _shares_starts(part)}
        file = parquet.ParquetFile(source, metadata=metadata, read_dictionary=list(packed))
        positions = list(range(len(file.schema_arrow.names)))
        if keep and metadata.num_rows > PREVIEW_ROWS:
            positions = kept_positions(_read(file, positions, path, PREVIEW_ROWS), keep)
        return _read(file, positions, path, metadata.num_rows)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path}: is not a Parquet file that can be read ({error}). Export it again."
        ) from error


def _parts(metadata: Any) -> Iterator[Any]:
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        yield from map(group.column, range(group.num_columns))


def _shares_starts(part: Any) -> bool:
    """Whether texts are stored in a way that Arrow cannot keep packed."""
    return bool({"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"} & set(part.encodings))


def _read(file: Any, positions: list[int], path: Path, rows: int) -> Cells:
    names = [file.schema_arrow.names[position] for position in positions]
    budget, at_once = Budget(path), PREVIEW_ROWS
    for part in _parts(file.metadata):
        column = part.path_in_schema
        nested = column not in names
        if nested and not any(column.startswith(f"{name}.") for name in names):
            continue
        width = _OBJECT_BYTES if nested else _NUMBER_BYTES
        budget.spend(size=max(part.total_uncompressed_size, width * part.num_values))
        if _shares_starts(part) or part.physical_type == "FIXED_LEN_BYTE_ARRAY":
            # No value is larger than the part that holds it.
            at_once = min(at_once, 1 + budget.most // (len(names) * part.total_uncompressed_size))
    batches, count = [], 0
    for batch in file.iter_batches(at_once, columns=names) if rows and names else ():
        budget.spend(size=sum(map(_text_bytes, batch.columns)))
        batches.append(batch)
        if (count := count + len(batch)) >= rows:
            break
    columns = {
        at: _plain(
            pa.chunked_array([batch.column(index) for batch in batches], file.schema_arrow[at].type)
        )
        for index, at in enumerate(positions)
    }
    return Cells(header_names(file.schema_arrow.names), columns, np.arange(1, count + 1))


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
