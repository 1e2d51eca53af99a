"""Vectors of eight floats for kernels.

The loops over a moat are too short for the compiler to vectorise. So terminals come in
blocks of eight, and kernels compute on a whole block at once. LLVM maps a block to
whatever vector registers the processor has.

Inside a kernel, `load` gives a vector, which takes ``+``, ``-`` and ``*`` with other
vectors and with floats. `maximum`, `minimum` and `exceeds` work lane by lane, and
`total`, `largest` and `smallest` reduce a vector to a float.
"""

import ctypes
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from nx_khop.arrays.compiled import Floats, intrinsic

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_CACHE_LINE = 64


def blocks(count: int, fill: Callable[..., Floats] = np.zeros) -> Floats:
    """Return an array of shape (count, LANES) whose rows align with cache lines."""
    raw = fill((count + 1) * LANES)
    skip = (
        -ctypes.addressof(ctypes.c_char.from_buffer(raw.data))
        % _CACHE_LINE
        // raw.itemsize
    )
    return raw[skip : skip + count * LANES].reshape(count, LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("nx_khop.lanes")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, LANES), [_INDEX(lane) for lane in lanes])
    return builder.shuffle_vector(value, value, mask)


def _broadcast(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    offset = builder.mul(row, row.type(LANES))
    pointer = cgutils.gep_inbounds(builder, array.data, offset)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _is_blocks(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float64, 2, "C")


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return a row of an array of blocks, as a vector."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=8)

    return (_vector(array, row), emit) if _is_blocks(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Set a row of an array of blocks to a vector, or to one float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _row(context, builder, signature, values)
        builder.store(_broadcast(builder, values[2]), pointer, align=8)
        return context.get_dummy_value()

    return (types.none(array, row, value), emit) if _is_blocks(array) else None


def _lowering(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return combine(builder, *(_broadcast(builder, value) for value in values))

    return emit


def _binary(combine: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: (_vector(a, b), _lowering(combine)))


def _fold(combine: Callable[..., Any]) -> Any:
    def fold(builder: Any, value: Any) -> Any:
        for half in 4, 2, 1:
            swapped = _shuffle(builder, value, [lane ^ half for lane in range(LANES)])
            value = combine(builder, value, swapped)
        return builder.extract_element(value, _INDEX(0))

    return intrinsic(lambda _, a: (types.float64(a), _lowering(fold)))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _exceeds(builder: Any, a: Any, b: Any) -> Any:
    one, zero = (ir.Constant(_VECTOR, [x] * LANES) for x in (1.0, 0.0))
    return builder.select(builder.fcmp_ordered(">", a, b), one, zero)


maximum = _binary(_larger)
minimum = _binary(_smaller)
exceeds = _binary(_exceeds)  # 1.0 in each lane where the first is larger, else 0.0
total = _fold(ir.IRBuilder.fadd)
largest = _fold(_larger)
smallest = _fold(_smaller)
repeat = intrinsic(lambda _, a: (_vector(a), _lowering(lambda _, value: value)))


def _define(operation: Any, combine: Callable[..., Any]) -> None:
    pairs = (_vector, _vector), (_vector, types.float64), (types.float64, _vector)
    type_callable(operation)(
        lambda _: lambda a, b: _vector if (a, b) in pairs else None
    )
    for pair in pairs:
        lower_builtin(operation, *pair)(_lowering(combine))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.iadd, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)

if config.DISABLE_JIT:  # type: ignore[attr-defined]
    # Kernels then run as Python, and a vector is an array.
    load = partial(np.take, axis=0)
    store = operator.setitem
    maximum = np.maximum
    minimum = np.minimum
    exceeds = np.greater
    total = np.sum
    largest = np.max
    smallest = np.min
    repeat = partial(np.full, LANES)
