"""Lean stand-ins for `range`, `min`, `max` and `**`, and the loop over an image's pixels.

numba's own are general, and each is compiled afresh for every mix of types that it meets.
"""

import operator
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, signature
from numba.extending import lower_builtin, models, register_model

from skycam.observation import COLUMNS, ROWS, SHAPE

WORD = cgutils.intp_t
STAND_INS: dict[object, Any] = {}
"""The type that each has in compiled code."""


def pixels() -> Iterator[tuple[int, ...]]:
    """Yield each index of an image. Compiled, that is one long loop, and no index has parts."""
    return iter(np.ndindex(SHAPE))


class _Pixel(types.Type): ...


class _Range(types.SimpleIterableType):
    def __init__(self, item: Any) -> None:
        super().__init__(f"range of {item}", _Counter(f"counter of {item}", item))


class _Counter(types.SimpleIteratorType): ...


PIXEL = _Pixel("pixel")
_BOUNDS = [("start", types.intp), ("stop", types.intp), ("step", types.intp)]
register_model(_Pixel)(partial(models.PrimitiveModel, be_type=WORD))
register_model(_Range)(partial(models.StructModel, members=_BOUNDS))
register_model(_Counter)(
    partial(models.StructModel, members=[("next", types.CPointer(types.intp)), *_BOUNDS[1:]])
)


def _stand_in(originals: tuple[object, ...], type_call: Any, lower: Any) -> None:
    """`type_call` takes the arguments' types, and returns the result's and those to cast to."""

    class Template(AbstractTemplate):
        key = object()

        def generic(self, kinds: Any, _: Any) -> Any:
            return signature(*type_call(*map(types.unliteral, kinds)))

    lower_builtin(Template.key, types.VarArg(types.Any))(lower)
    STAND_INS.update(dict.fromkeys(originals, types.Function(Template)))


def _range(context: Any, builder: Any, call: Any, bounds: Any) -> Any:
    start, stop, step, *_ = (*bounds, WORD(1)) if bounds[1:] else (WORD(0), *bounds, WORD(1))
    return cgutils.make_anonymous_struct(builder, (start, stop, step))


def _pixels(context: Any, builder: Any, call: Any, _: Any) -> Any:
    return _range(context, builder, call, [WORD(ROWS * COLUMNS)])


@lower_builtin("getiter", _Range)
def _begin(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    start, stop, step = cgutils.unpack_tuple(builder, arguments[0], 3)
    builder.store(start, following := cgutils.alloca_once(builder, WORD))
    return cgutils.make_anonymous_struct(builder, (following, stop, step))


@lower_builtin("iternext", _Counter)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, call: Any, arguments: Any, result: Any) -> None:
    following, stop, step = cgutils.unpack_tuple(builder, arguments[0], 3)
    index = builder.load(following)
    builder.store(builder.add(index, step, flags=["nsw"]), following)
    below, above = builder.icmp_signed("<", index, stop), builder.icmp_signed(">", index, stop)
    result.set_valid(builder.select(builder.icmp_signed(">", step, WORD(0)), below, above))
    result.yield_(index)


def _common(*kinds: Any) -> Any:
    if len(set(kinds)) > 1:
        kinds = (types.float64 if set(kinds) & types.real_domain else types.intp,) * len(kinds)
    return kinds[0], *kinds


def _extreme(order: str, context: Any, builder: Any, call: Any, values: Any) -> Any:
    """As in Python, a NaN wins only if it comes first. But no 32-bit value may be NaN."""
    kind, best = call.return_type, values[0]
    if kind == types.float32:
        name = "llvm.minnum" if order == "<" else "llvm.maxnum"
        for value in values[1:]:
            best = builder.call(
                _intrinsic(builder, name, best.type), (best, value), fastmath=["nnan", "nsz"]
            )
        return best
    compare = builder.fcmp_ordered
    if kind not in types.real_domain:
        compare = builder.icmp_signed if kind in types.signed_domain else builder.icmp_unsigned
    for value in values[1:]:
        best = builder.select(compare(order, value, best), value, best)
    return best


def _type_power(base: Any, exponent: Any) -> Any:
    is_single = base == types.float32 and exponent != types.float64
    return (types.float32 if is_single else types.float64,) * 3


def _power(context: Any, builder: Any, call: Any, values: Any) -> Any:
    """LLVM turns a whole and constant exponent into products."""
    return builder.call(_intrinsic(builder, "llvm.pow", values[0].type), values)


def _intrinsic(builder: Any, name: str, number: Any) -> Any:
    kind = ir.FunctionType(number, (number, number))
    return builder.module.declare_intrinsic(name, [number], kind)


_stand_in((range,), lambda *kinds: (_Range(types.intp), *[types.intp] * len(kinds)), _range)
_stand_in((pixels,), lambda: (_Range(PIXEL),), _pixels)
_stand_in((min,), _common, partial(_extreme, "<"))
_stand_in((max,), _common, partial(_extreme, ">"))
_stand_in((operator.pow, operator.ipow), _type_power, _power)
