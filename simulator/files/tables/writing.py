"""CSV that is safe to open in a spreadsheet and that `read_table` reads back unchanged."""

import codecs
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from simulator.files.atomic import replacing
from simulator.files.values.buffers import offsets_and_bytes
from simulator.files.values.names import escape

if TYPE_CHECKING:
    import pandas as pd

_CELLS_AT_ONCE = 4_000_000


def write_table(path: str | Path, frame: "pd.DataFrame") -> None:
    """Write the frame without its index. The file appears whole or not at all."""
    header = ",".join(_field(name) for name in frame.columns) + "\n"
    columns = [_prepared(column) for _, column in frame.items()]
    labels = [column.dictionary for column in columns if pa.types.is_dictionary(column.type)]
    is_ascii = header.isascii() and all(
        pc.all(pc.string_is_ascii(texts), min_count=0).as_py() for texts in labels
    )
    step = max(1, _CELLS_AT_ONCE // max(1, len(columns)))
    with replacing(Path(path)) as unfinished, unfinished.open("wb") as file:
        # Excel takes a file for UTF-8 only if it has the mark.
        file.write((b"" if is_ascii else codecs.BOM_UTF8) + header.encode())
        for start in range(0, len(frame), step):
            file.write(_lines([column[start : start + step] for column in columns]))


def _field(value: object) -> str:
    text = escape(value) if isinstance(value, str) else str(value)
    # Semicolons and tabs too, since a spreadsheet in another locale splits on those.
    if any(special in text for special in ',;\t|"\n\r'):
        return '"' + text.replace('"', '""') + '"'
    return text


def _prepared(column: "pd.Series") -> pa.Array:
    """Numbers and times as they are; anything else as codes into its distinct, escaped texts."""
    if column.dtype.kind in "iufbM":
        array = pa.array(column, from_pandas=True)
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        if (
            pa.types.is_timestamp(array.type)
            and not pc.any(pc.not_equal(pc.subsecond(array), 0)).as_py()
        ):
            return array.cast(pa.timestamp("s", array.type.tz))
        return array
    codes, values = column.factorize()
    texts = pa.array([_field(value) for value in values], pa.string())
    return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), texts)


def _lines(columns: list[pa.Array]) -> memoryview:
    *fields, last = (column.cast(pa.string()).fill_null("") for column in columns)
    lines = pc.binary_join_element_wise(*fields, pc.binary_join_element_wise(last, "\n", ""), ",")
    return offsets_and_bytes(lines)[1].data
