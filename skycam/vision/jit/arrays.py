"""Arrays as compiled code sees them: an address and a length, with every other size in the type.

numba's own carry strides and a count of references, and allow negative indices. All that makes
them slow to compile, and keeps many loops from being vectorised.
"""

import math
import operator
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import (
    NativeValue,
    lower_builtin,
    models,
    register_model,
    type_callable,
    unbox,
)
from numpy.typing import NDArray

from skycam.observation import COLUMNS
from skycam.vision.jit.stand_ins import PIXEL, WORD

Number = TypeVar("Number", bound=np.generic)


def scratch(shape: int | tuple[int, ...], dtype: type[Number]) -> NDArray[Number]:
    """Return an array of a constant shape that holds anything, and lasts until the caller ends."""
    return np.empty(shape, dtype)


def flat(array: NDArray[Number]) -> NDArray[Number]:
    """Return the same memory along one axis."""
    return array.reshape(-1)


class Array(types.Type):
    def __init__(self, dtype: Any, inner: tuple[int, ...]) -> None:
        self.dtype, self.inner = dtype, inner
        super().__init__(f"{dtype}{['n', *inner]}")

    def value(self, context: Any, builder: Any, address: Any, length: Any) -> Any:
        address = builder.bitcast(address, context.get_data_type(self.dtype).as_pointer())
        length = WORD(length) if isinstance(length, int) else length
        return cgutils.make_anonymous_struct(builder, (address, length))

    def size(self, builder: Any, array: Any) -> Any:
        return builder.mul(builder.extract_value(array, 1), WORD(math.prod(self.inner)))

    def indexed_by(self, index: Any) -> Any:
        """Return the type of an item, a row or a slice, or None if this is no such index."""
        if index == PIXEL:
            return self.dtype if self.inner == (COLUMNS,) else None
        if index == types.slice2_type:
            return self
        parts = index.types if isinstance(index, types.BaseTuple) else (index,)
        if len(parts) > 1 + len(self.inner) or not all(isinstance(p, types.Integer) for p in parts):
            return None
        is_item = len(parts) > len(self.inner)
        return self.dtype if is_item else Array(self.dtype, self.inner[len(parts) :])


@register_model(Array)
class _ArrayModel(models.StructModel):
    def __init__(self, manager: Any, kind: Array) -> None:
        members = [("address", types.CPointer(kind.dtype)), ("length", types.intp)]
        super().__init__(manager, kind, members)


@unbox(Array)
def _unbox(kind: Array, array: Any, call: Any) -> Any:
    own_kind = types.Array(kind.dtype, 1 + len(kind.inner), "C")
    own = call.unbox(own_kind, array)
    parts = call.context.make_array(own_kind)(call.context, call.builder, own.value)
    length = call.builder.extract_value(parts.shape, 0)
    return NativeValue(kind.value(call.context, call.builder, parts.data, length), own.is_error)


@type_callable(scratch)
def _type_scratch(_: Any) -> Any:
    return lambda shape, dtype: (sizes := _constant(shape)) and Array(dtype.dtype, sizes[1:])


@lower_builtin(scratch, types.Any, types.Any)
def _scratch(context: Any, builder: Any, call: Any, _: Any) -> Any:
    kind, shape = call.return_type, _constant(call.args[0])
    with builder.goto_entry_block():
        address = builder.alloca(ir.ArrayType(context.get_data_type(kind.dtype), math.prod(shape)))
    address.align = 32
    return kind.value(context, builder, address, shape[0])


def _constant(shape: Any) -> Any:
    sizes = shape.types if isinstance(shape, types.BaseTuple) else (shape,)
    is_constant = all(isinstance(size, types.IntegerLiteral) for size in sizes)
    return tuple(size.literal_value for size in sizes) if is_constant else None


@lower_constant(Array)
def _constant_array(context: Any, builder: Any, kind: Array, array: Any) -> Any:
    content = ir.Constant(ir.ArrayType(ir.IntType(8), array.nbytes), bytearray(array.tobytes()))
    address = cgutils.global_constant(builder, "table", content)
    address.align = 32
    return kind.value(context, builder, address, len(array))


type_callable(flat)(lambda _: lambda array: Array(array.dtype, ()))


@lower_builtin(flat, Array)
def _flat(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    address, size = builder.extract_value(arguments[0], 0), call.args[0].size(builder, arguments[0])
    return call.return_type.value(context, builder, address, size)


type_callable(len)(lambda _: lambda array: types.intp if isinstance(array, Array) else None)
lower_builtin(len, Array)(lambda _, builder, __, arguments: builder.extract_value(arguments[0], 1))


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, kinds: Any, _: Any) -> Any:
        if isinstance(kinds[0], Array) and (item := kinds[0].indexed_by(kinds[1])):
            return signature(item, *kinds)
        return None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, kinds: Any, _: Any) -> Any:
        array, index, value = kinds
        if isinstance(array, Array) and (item := array.indexed_by(index)):
            return signature(types.none, array, index, item if value == item else array.dtype)
        return None


@lower_builtin(operator.getitem, Array, types.Any)
def _get_item(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    address, length = _locate(context, builder, call.args, arguments)
    if length is None:
        return context.unpack_value(builder, call.return_type, address)
    return call.return_type.value(context, builder, address, length)


@lower_builtin(operator.setitem, Array, types.Any, types.Any)
def _set_item(context: Any, builder: Any, call: Any, arguments: Any) -> None:
    (array, index, given), value = call.args, arguments[2]
    address, length = _locate(context, builder, call.args, arguments)
    if length is None:
        context.pack_value(builder, given, value, address)
    else:
        part = array.indexed_by(index)
        assign(context, builder, part, part.value(context, builder, address, length), given, value)


def assign(context: Any, builder: Any, kind: Array, array: Any, given: Any, value: Any) -> None:
    """Fill an array with a number, or from another that does not overlap it."""
    address, size = builder.extract_value(array, 0), kind.size(builder, array)
    if isinstance(given, Array):
        width = context.get_abi_sizeof(address.type.pointee)
        cgutils.raw_memcpy(builder, address, builder.extract_value(value, 0), size, width)
    else:
        with cgutils.for_range(builder, size) as loop:
            context.pack_value(builder, given, value, builder.gep(address, [loop.index]))


def _locate(context: Any, builder: Any, kinds: Any, arguments: Any) -> tuple[Any, Any]:
    """Return the address that an index means, and the length there, which an item lacks."""
    (array, kind, *_), index = kinds, arguments[1]
    sizes, length = (builder.extract_value(arguments[0], 1), *map(WORD, array.inner)), None
    strides = [math.prod(array.inner[axis:]) for axis in range(len(sizes))]
    if kind == PIXEL:
        places, strides, sizes = [index], [1], (array.size(builder, arguments[0]),)
    elif kind == types.slice2_type:
        start, stop = (builder.extract_value(index, end) for end in (0, 1))
        stop = builder.select(builder.icmp_signed("<", stop, sizes[0]), stop, sizes[0])
        places, length, sizes = [start], builder.sub(stop, start), (builder.add(stop, WORD(1)),)
    else:
        is_tuple = isinstance(kind, types.BaseTuple)
        parts = (
            zip(cgutils.unpack_tuple(builder, index), kind, strict=True)
            if is_tuple
            else [(index, kind)]
        )
        places = [context.cast(builder, *part, types.intp) for part in parts]
        length = sizes[len(places)] if len(places) < len(sizes) else None
    address = builder.extract_value(arguments[0], 0)
    for place, stride, size in zip(places, strides, sizes, strict=False):
        if config.BOUNDSCHECK:
            cgutils.do_boundscheck(context, builder, place, size)
        step = place if stride == 1 else builder.mul(place, WORD(stride), flags=["nsw"])
        address = builder.gep(address, [step], inbounds=True)
    return address, length
