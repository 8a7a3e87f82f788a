"""Compiles the servers' kernels, once each, for exactly the types that they are annotated with.

Left to infer types, numba would compile again whenever an array arrived read-only or strided,
and stall a running server for seconds.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar, cast, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from dsu_proto.columns import Bools, Bytes, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

WORDS_PER_LINE = 16  # The uint32 in one line of the processor's cache.


def array_of(dtype: DTypeLike, *, writable: bool = False) -> Any:
    """The numba type of a flat, contiguous array, for use in `Annotated`."""
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), 1, "C", readonly=not writable)


Positions: TypeAlias = Annotated[NDArray[np.int32], array_of(np.int32)]
WritablePositions: TypeAlias = Annotated[NDArray[np.int32], array_of(np.int32, writable=True)]
WritableInts: TypeAlias = Annotated[Ints, array_of(np.int64, writable=True)]
WritableBytes: TypeAlias = Annotated[Bytes, array_of(np.uint8, writable=True)]
WritableBools: TypeAlias = Annotated[Bools, array_of(np.bool_, writable=True)]

_PLAIN_TYPES = {
    int: numba.int64,
    bool: numba.boolean,
    Ints: array_of(np.int64),
    Bytes: array_of(np.uint8),
    Bools: array_of(np.bool_),
}


def kernel(function: Function) -> Function:
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(
        hint.__metadata__[0] if hasattr(hint, "__metadata__") else _PLAIN_TYPES[hint]
        for hint in hints.values()
    )
    try:
        compiled = numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # No folder is writable, as in a read-only container.
        compiled = numba.njit(nogil=True)(function)
    compiled.compile(signature)
    compiled.disable_compile()
    return cast("Function", compiled)


def inline(function: Function) -> Function:
    """A step that only kernels call.

    A cached kernel does not notice a change to a step in another file, so only steps whose
    results never change, such as those of the stored format, may be shared between files.
    """
    return cast("Function", numba.njit(nogil=True, forceinline=True, _nrt=False)(function))


@kernel
def indices_where(conditions: Bools) -> Positions:
    """As `np.flatnonzero`, but with no branch to mispredict."""
    indices, count = np.empty(len(conditions) + 1, np.int32), 0
    for i in range(len(conditions)):
        indices[np.uint64(count)] = i
        count += conditions[i]
    return indices[:count]


def _prefetch(_context: Any, array: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        byte_pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), byte_pointer)
        function = builder.module.declare_intrinsic(
            "llvm.prefetch",
            [byte_pointer],
            ir.FunctionType(ir.VoidType(), [byte_pointer, word, word, word]),
        )
        for_reading, keep_close, is_data = word(0), word(3), word(1)
        builder.call(function, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


def _first_match(_context: Any, words: Any, start: Any, mask: Any, wanted: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = ir.IntType(32)
        line = ir.VectorType(word, WORDS_PER_LINE)

        def repeated(value: Any) -> Any:
            first = builder.insert_element(line(None), builder.trunc(value, word), word(0))
            return builder.shuffle_vector(first, first, line(None))

        data = context.make_array(words)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), line.as_pointer())
        loaded = builder.load(address, align=4)
        masked = builder.and_(loaded, repeated(arguments[2]))
        matches = builder.or_(
            builder.icmp_unsigned("==", loaded, line(None)),
            builder.icmp_unsigned("==", masked, repeated(arguments[3])),
        )
        bits = builder.bitcast(matches, ir.IntType(WORDS_PER_LINE))
        return builder.zext(builder.cttz(bits, cgutils.false_bit), ir.IntType(64))

    return numba.int64(words, numba.int64, numba.int64, numba.int64), generate


def _on_two_spans(name: str, result: Any, finish: Callable[[Any, Any], Any]) -> Any:
    """Calls the C library's `name`(first + its start, second + its start, length)."""

    def typed(_context: Any, first: Any, start: Any, second: Any, begin: Any, length: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            spans = [
                builder.gep(context.make_array(kind)(context, builder, array).data, [offset])
                for kind, array, offset in ((first, *arguments[:2]), (second, *arguments[2:4]))
            ]
            values = [*spans, arguments[4]]
            kind = ir.FunctionType(result, [value.type for value in values])
            function = cgutils.get_or_insert_function(builder.module, kind, name)
            return finish(builder, builder.call(function, values))

        return numba.boolean(first, numba.int64, second, numba.int64, numba.int64), generate

    return intrinsic(typed)


# Each takes (bytes, start, other bytes, start, length), and beats a loop on short strings.
# `copy_bytes` writes to the first.
TwoSpans: TypeAlias = Callable[[Bytes, Any, Bytes, Any, Any], bool]
copy_bytes: TwoSpans = _on_two_spans("memcpy", ir.IntType(8).as_pointer(), cgutils.is_not_null)
equal_bytes: TwoSpans = _on_two_spans("memcmp", ir.IntType(32), cgutils.is_null)

# first_match(words, start, mask, wanted) looks at a line of uint32 at once, with no branch. It
# counts those before the first that is 0, or that is `wanted` in the bits of `mask`.
first_match: Callable[[NDArray[np.uint32], Any, Any, Any], int] = intrinsic(_first_match)

# prefetch(array, position) starts to load an item. Any position is harmless.
prefetch: Callable[[NDArray[Any], int | np.int64], None] = intrinsic(_prefetch)
