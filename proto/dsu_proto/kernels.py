"""Compiles the servers' kernels, once each, for exactly the types that they are annotated with.

Left to infer types, numba would compile again whenever an array arrived read-only or strided,
and stall a running server for seconds.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar, cast, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from dsu_proto.columns import Bools, Bytes, Ints

Function = TypeVar("Function", bound=Callable[..., Any])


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

    A cached kernel does not notice a change to a step in another file, so only steps that are
    part of the stored format, and never change, may be shared between files.
    """
    return cast("Function", numba.njit(nogil=True, forceinline=True, _nrt=False)(function))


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


# prefetch(array, position) starts to load an item. Any position is harmless.
prefetch: Callable[[NDArray[Any], int | np.int64], None] = intrinsic(_prefetch)
