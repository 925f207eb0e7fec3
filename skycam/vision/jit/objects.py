"""Structs as compiled code sees them."""

from typing import Any

import numpy as np
from numba import from_dtype, typeof, types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from skycam.vision.jit.arrays import Array, assign
from skycam.vision.jit.stand_ins import WORD
from skycam.vision.jit.structs import Struct


class Reference(types.Type):
    """The address of a struct."""

    def __init__(self, instance_class: type[Struct]) -> None:
        self.instance_class = instance_class
        super().__init__(f"{instance_class.__module__}.{instance_class.__qualname__}")


def kind_of(value: Any) -> Any:
    """Return the type that a value, or a class of struct, has in compiled code."""
    if isinstance(value, np.ndarray):
        if not (value.flags.c_contiguous and value.dtype.isnative):
            raise TypeError("a kernel takes only arrays that are contiguous and in native order")
        return Array(from_dtype(value.dtype), value.shape[1:])
    if isinstance(value, Struct):
        return Reference(type(value))
    return Reference(value) if isinstance(value, type) else typeof(value)


register_model(Reference)(models.OpaqueModel)


@unbox(Reference)
def _unbox(kind: Reference, struct: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(struct, "_address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return NativeValue(pointer)


@lower_getattr_generic(Reference)
def _get_field(context: Any, builder: Any, owner: Reference, struct: Any, name: str) -> Any:
    offset, default = owner.instance_class._layout[name]
    address, kind = builder.gep(struct, [WORD(offset)], inbounds=True), kind_of(default)
    if isinstance(kind, Reference):
        return address
    if isinstance(kind, Array):
        return kind.value(context, builder, address, len(default))
    return context.unpack_value(builder, kind, _typed(context, builder, address, kind))


@lower_setattr_generic(Reference)
def _set_field(context: Any, builder: Any, call: Any, arguments: Any, name: str) -> None:
    (owner, given), (struct, value) = call.args, arguments
    offset, default = owner.instance_class._layout[name]
    address, kind = builder.gep(struct, [WORD(offset)], inbounds=True), kind_of(default)
    if isinstance(kind, Reference):
        cgutils.raw_memcpy(builder, address, value, WORD(default._blank.size), 1)
    elif isinstance(kind, Array):
        array = kind.value(context, builder, address, len(default))
        assign(context, builder, kind, array, given, value)
    else:
        context.pack_value(builder, kind, value, _typed(context, builder, address, kind))


def _typed(context: Any, builder: Any, address: Any, kind: Any) -> Any:
    return builder.bitcast(address, context.get_data_type(kind).as_pointer())
