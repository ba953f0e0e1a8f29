"""Parquet files. Numbers and timestamps keep their types."""

from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.errors import InputError
from simulator.files.formats.cells import Cells, Keep, header_names, kept_positions
from simulator.files.formats.sources import MOST_UNPACKED_BYTES, check_size
from simulator.files.values.conversions import arrow_file


def read_parquet(stream: IO[bytes], path: Path, keep: Keep | None) -> Cells:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(arrow_file(stream.read()))
        names, metadata = file.schema_arrow.names, file.metadata
        header = header_names(names)
        positions = kept_positions(header, keep)
        stored = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        check_size(path, max(stored, 8 * metadata.num_rows * len(positions)), MOST_UNPACKED_BYTES)
        table = file.read([names[position] for position in positions])
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path}: is not a Parquet file that can be read ({error}). Export it again."
        ) from error
    columns = {at: _plain(column) for at, column in zip(positions, table.columns, strict=True)}
    return Cells(header, columns, np.arange(1, table.num_rows + 1))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_float64(kind) or pa.types.is_integer(kind):
        return column
    try:
        text = column.cast(pa.string())
    except pa.ArrowException:  # lists, structures and bytes
        text = pa.chunked_array([[str(value or "") for value in column.to_pylist()]], pa.string())
    return pc.utf8_trim_whitespace(text.fill_null(""))
