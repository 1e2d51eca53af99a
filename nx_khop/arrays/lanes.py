"""Vectors of eight floats for kernels.

The loops over a moat are too short for the compiler to vectorise. So terminals come in
blocks of eight, and kernels compute on a whole block at once. LLVM maps a block to
whatever vector registers the processor has.

Inside a kernel, `load` gives a vector, which takes ``+``, ``-`` and ``*`` with other
vectors and with floats. `maximum`, `minimum` and `exceeds` work lane by lane, and
`total` and `largest` reduce a vector to a float. A vector has the precision
of its array, and a result that of the first vector in it. There is no ``+=``: without
the compiler a vector is an array, which that would change under all its names.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import lower_builtin, models, register_model, type_callable

from nx_khop.arrays.compiled import Floats, intrinsic

LANES = 8

_INDEX = ir.IntType(32)
_CACHE_LINE = 64


def blocks(count: int, fill: Any = np.zeros, precision: Any = np.float64) -> Floats:
    """Return an array of shape (count, LANES) whose rows align with cache lines."""
    raw = fill((count + 2) * LANES, precision)
    skip = -raw.ctypes.data % _CACHE_LINE // raw.itemsize
    return raw[skip : skip + count * LANES].reshape(count, LANES)


def lane_sums(array: Floats) -> Floats:
    """Return the sum of each row of blocks, far sooner than ``sum`` would."""
    return array @ np.ones(LANES, array.dtype)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"nx_khop.lanes of {dtype}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, LANES))


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, LANES), [_INDEX(lane) for lane in lanes])
    return builder.shuffle_vector(value, value, mask)


def _converted(builder: Any, value: Any, vector: Any) -> Any:
    """Return a float or a vector of either precision as a vector of one LLVM type."""
    if not isinstance(value.type, ir.VectorType):
        empty = ir.Constant(ir.VectorType(value.type, LANES), None)
        first = builder.insert_element(empty, value, _INDEX(0))
        value = _shuffle(builder, first, [0] * LANES)
    convert = builder.fptrunc if vector.element == ir.FloatType() else builder.fpext
    return convert(value, vector)


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    assert signature.args[0].layout == "C"
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    vector = context.get_value_type(_Vector(signature.args[0].dtype))
    return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [row], True)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return a row of an array of blocks, as a vector."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=4)

    return _Vector(array.dtype)(array, row), emit


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Set a row of an array of blocks to a vector, or to one float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _row(context, builder, signature, values)
        vector = context.get_value_type(_Vector(array.dtype))
        builder.store(_converted(builder, values[2], vector), pointer, align=4)
        return context.get_dummy_value()

    return types.none(array, row, value), emit


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """Return a vector of zeros, in the precision of an array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant_null(signature.return_type)

    return _Vector(array.dtype)(array), emit


def _lowering(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return combine(builder, *(_converted(builder, x, vector) for x in values))

    return emit


def _first_vector(a: Any, b: Any) -> Any:
    return next((kind for kind in (a, b) if isinstance(kind, _Vector)), None)


def _binary(combine: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: (_first_vector(a, b)(a, b), _lowering(combine)))


def _fold(combine: Callable[..., Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (value,) = values
        for half in 4, 2, 1:
            swapped = _shuffle(builder, value, [lane ^ half for lane in range(LANES)])
            value = combine(builder, value, swapped)
        return builder.extract_element(value, _INDEX(0))

    return intrinsic(lambda _, a: (a.dtype(a), emit))


def _first_if(relation: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(relation, a, b), a, b)


_larger = partial(_first_if, ">")
_smaller = partial(_first_if, "<")


def _exceeds(builder: Any, a: Any, b: Any) -> Any:
    one, zero = (ir.Constant(a.type, [x] * LANES) for x in (1.0, 0.0))
    return builder.select(builder.fcmp_ordered(">", a, b), one, zero)


maximum = _binary(_larger)
minimum = _binary(_smaller)
exceeds = _binary(_exceeds)  # 1.0 in each lane where the first is larger, else 0.0
total = _fold(ir.IRBuilder.fadd)
largest = _fold(_larger)


def _define(operation: Any, combine: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: _first_vector)
    for pair in (_Vector, _Vector), (_Vector, types.Float), (types.Float, _Vector):
        lower_builtin(operation, *pair)(_lowering(combine))


_define(operator.add, ir.IRBuilder.fadd)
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
    zeros = partial(np.zeros_like, shape=LANES)
