"""Processor instructions that numba does not offer. They work only inside kernels.

Each acts on `array[index]` of a one-dimensional integer array.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# A function under this decorator receives types, and returns a signature and a code generator.
_instruction = cast(Callable[[Callable[..., Any]], Callable[..., Any]], intrinsic)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, arguments[0])
    return cgutils.get_item_pointer(context, builder, array_type, array, [arguments[1]])


@_instruction
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading the entry into the processor's cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(
            _address(context, builder, signature, arguments), cgutils.voidptr_t
        )
        for_reading, keep_close, as_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        operands = [address, for_reading, keep_close, as_data]
        function_type = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, operands)

    return types.void(array, types.intp), generate


@_instruction
def atomic_load(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load_atomic(address, "seq_cst", array.dtype.bitwidth // 8)

    return array.dtype(array, types.intp), generate


@_instruction
def atomic_store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store_atomic(arguments[2], address, "release", array.dtype.bitwidth // 8)

    return types.void(array, types.intp, array.dtype), generate


@_instruction
def atomic_add(typing_context: Any, array: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.atomic_rmw("add", address, arguments[2], "seq_cst")

    return types.void(array, types.intp, array.dtype), generate


@_instruction
def compare_and_swap(typing_context: Any, array: Any, index: Any, expected: Any, value: Any) -> Any:
    """Store `value` if the entry still holds `expected`, and return whether it did."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        old_and_swapped = builder.cmpxchg(address, arguments[2], arguments[3], "seq_cst")
        return builder.extract_value(old_and_swapped, 1)

    return types.boolean(array, types.intp, array.dtype, array.dtype), generate
