"""Short cuts through the raw bytes of text columns, for tables of millions of rows."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simulator.arrays import Ints

_SPACE, _LAST_ASCII = 32, 126
_WORD = 8
_LONGEST_PACKED = 5 * _WORD
_TROUBLING = b"'=.,"  # signs with which two spellings could still be one id: see `clean_id`


def offsets_and_bytes(cells: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each cell starts, with one more entry for the end; and the bytes of them all."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return starts - starts[0], np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]


def trimmed(cells: pa.Array) -> pa.Array:
    """Without spaces at either end. Few columns have any, and looking is quicker than trimming."""
    offsets, data = offsets_and_bytes(cells)
    if len(data):
        ends = data.take(np.concatenate([offsets[:-1], offsets[1:] - 1]), mode="clip")
        if ends.min() <= _SPACE or ends.max() > _LAST_ASCII:
            return pc.utf8_trim_whitespace(cells)
    return cells


def number_plain_ids(cells: pa.ChunkedArray) -> Ints | None:
    """Equal numbers for equal cells, from 0 up; None if they are long or might need cleaning.

    Sorting millions of ids as integers is several times quicker than hashing them as text.
    """
    longest = pc.max(pc.binary_length(cells)).as_py() or 0
    if not 0 < longest <= _LONGEST_PACKED:
        return None
    width = -(-longest // _WORD) * _WORD
    for chunk in cells.chunks:
        data = offsets_and_bytes(chunk)[1]
        if data.max(initial=0) > _LAST_ASCII or any(sign in data for sign in _TROUBLING):
            return None
    padded = np.concatenate([offsets_and_bytes(x)[1] for x in pc.ascii_lpad(cells, width).chunks])
    words = padded.view(">u8").reshape(len(cells), -1).T.astype(np.uint64, order="C")
    order = np.lexsort(words[::-1])
    in_order = words.take(order, axis=1)
    codes = np.zeros(len(cells), np.int64)
    codes[order[1:]] = (in_order[:, 1:] != in_order[:, :-1]).any(axis=0).cumsum()
    return codes
