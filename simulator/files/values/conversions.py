"""Between NumPy and Arrow, by their buffers.

Arrow imports pandas for its own conversions, and for any Python or NumPy value that is handed to
one of its functions. That takes longer than reading a whole region.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simulator.arrays import Bools


def to_numpy(values: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """Numbers or truth values. Only floats may be null, and those become NaN."""
    if pa.types.is_boolean(values.type):
        return to_numpy(values.cast(pa.uint8())).astype(bool)
    if values.null_count:
        values = pc.coalesce(values, to_arrow(np.array([np.nan]))[0])
    if isinstance(values, pa.ChunkedArray):
        values = pa.concat_arrays(values.chunks or [pa.nulls(0, values.type)])
    return np.from_dlpack(values)


def to_arrow(values: NDArray[Any]) -> pa.Array:
    """Numbers or truth values, in one dimension."""
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values.ravel()
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(data)])


def text_array(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def arrow_file(data: bytes) -> pa.BufferReader:
    """A copy in Arrow's own memory, for its threaded readers.

    Their threads may be the last to let go of it. Freeing Python's bytes there takes the GIL,
    which aborts the process if Python is by then shutting down.
    """
    copy = pa.allocate_buffer(len(data))
    pa.FixedSizeBufferWriter(copy).write(data)
    return pa.BufferReader(copy)


def as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Null cells become empty."""
    text = cells.cast(pa.string())
    return pc.coalesce(text, text_array([""])[0]) if text.null_count else text


def null_unless(kept: Bools, cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return cells if kept.all() else pc.if_else(to_arrow(kept), cells, pa.nulls(1, cells.type)[0])
