"""Sets of vehicles as words of 64 bits, and the processor's instructions for them."""

from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from simulator.arrays import Bools, Ints
from simulator.compiling import hot_step

Sets = Ints  # The last axis runs over words. Bit b of word w stands for vehicle 64 w + b.
Bytes = NDArray[np.uint8]

WORD = 64
EVERYONE = -1


def words_for(vehicles: int) -> int:
    return -(-vehicles // WORD)


def as_sets(members: Bools) -> Sets:
    """From an array whose last axis runs over vehicles."""
    *others, vehicles = members.shape
    padded = np.zeros((*others, words_for(vehicles) * WORD), dtype=bool)
    padded[..., :vehicles] = members
    return np.packbits(padded, axis=-1, bitorder="little").view("<i8")


@hot_step
def put(members: Sets, number: int, is_member: bool) -> None:
    word, bit = np.uint32(number >> 6), number & 63
    members[word] = members[word] & ~(1 << bit) | is_member << bit


@hot_step
def has(members: Sets, number: int) -> bool:
    return bool(members[number >> 6] >> (number & 63) & 1)


def _lowest_bit(typing_context: Any, word: Any) -> Any:
    """The position of the lowest bit that is set, in a word that is not 0."""

    def count(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), count


def _count_bits(typing_context: Any, word: Any) -> Any:
    def count(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), count


def _at_most(typing_context: Any, values: Any, limit: Any) -> Any:
    """The word that says which of 64 adjacent bytes are at most `limit`, found all at once."""

    def compare(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), WORD)
        data = context.make_array(values)(context, builder, arguments[0]).data
        loaded = builder.load(builder.bitcast(data, vector.as_pointer()), align=1)
        first = builder.insert_element(vector(None), arguments[1], ir.IntType(32)(0))
        limits = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORD)(None))
        return builder.bitcast(builder.icmp_unsigned("<=", loaded, limits), ir.IntType(WORD))

    return types.int64(values, types.uint8), compare


if TYPE_CHECKING:

    def lowest_bit(word: int) -> int: ...
    def count_bits(word: int) -> int: ...
    def at_most(values: Bytes, limit: int) -> int: ...

else:
    lowest_bit, count_bits, at_most = map(intrinsic, (_lowest_bit, _count_bits, _at_most))
