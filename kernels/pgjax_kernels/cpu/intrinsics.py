"""The machine code of `instructions`, which Numba does not offer on a CPU."""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from pgjax_kernels.cpu import instructions

Emitter = Callable[..., Any]


def _define(function: Callable[..., Any], emit: Emitter, result: Any = None) -> None:
    """Compile `function(array, index, *values)` as `emit(builder, address, *values)`."""

    def typer(array: Any, index: Any, first: Any = None, second: Any = None) -> Any:
        return result or array.dtype

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array_type, index_type, *value_types = signature.args
        array = context.make_array(array_type)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], index_type, types.intp)
        if context.enable_boundscheck and function is not instructions.prefetch:
            for reach in (0, 7) if function is instructions.eight_bytes else (0,):
                place = builder.add(index, index.type(reach))
                cgutils.do_boundscheck(context, builder, place, array.nitems)
        values = [
            context.cast(builder, value, value_type, array_type.dtype)
            for value, value_type in zip(arguments[2:], value_types, strict=True)
        ]
        emitted = emit(builder, builder.gep(array.data, [index]), *values)
        return context.get_dummy_value() if result is types.none else emitted

    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.Array, types.VarArg(types.Any))(lower)


def _load(builder: Any, address: Any) -> Any:
    return builder.load_atomic(address, "acquire", address.type.pointee.width // 8)


def _add(builder: Any, address: Any, amount: Any) -> Any:
    return builder.atomic_rmw("add", address, amount, "acq_rel")


def _swap(builder: Any, address: Any, value: Any) -> Any:
    return builder.atomic_rmw("xchg", address, value, "acq_rel")


def _compare_and_swap(builder: Any, address: Any, expected: Any, value: Any) -> Any:
    return builder.extract_value(builder.cmpxchg(address, expected, value, "acq_rel", "acquire"), 1)


def _prefetch(builder: Any, address: Any) -> None:
    word = ir.IntType(32)
    signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    to_read, keep_close, is_data = word(0), word(3), word(1)
    address = builder.bitcast(address, cgutils.voidptr_t)
    builder.call(function, [address, to_read, keep_close, is_data])


def _eight_bytes(builder: Any, address: Any) -> Any:
    word = builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)
    return word if sys.byteorder == "little" else builder.bswap(word)


@lower_builtin(instructions.trailing_zeros, types.int64)
def _trailing_zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.true_bit)


type_callable(instructions.trailing_zeros)(lambda context: lambda value: types.int64)
_define(instructions.eight_bytes, _eight_bytes, types.int64)
_define(instructions.atomic_load, _load)
_define(instructions.atomic_add, _add)
_define(instructions.atomic_swap, _swap)
_define(instructions.compare_and_swap, _compare_and_swap, types.boolean)
_define(instructions.prefetch, _prefetch, types.none)
