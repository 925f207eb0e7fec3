"""Objects that Python and compiled code share: named fields in one block of memory."""

import copy
import struct
from collections.abc import Iterator
from inspect import get_annotations
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

ALIGNMENT = 64
"""A cache line, so that no vector of pixels straddles two."""
_VIEW = "_view"


class Field(NamedTuple):
    offset: int
    default: Any


class Struct:
    """A field is a number, a flag, a named tuple of floats, an array or another struct.

    Its default gives its type and its shape for good, so assigning to it copies the value in. A
    struct within needs none, and starts from its own defaults.
    """

    _layout: ClassVar[dict[str, Field]]
    _blank: ClassVar[NDArray[np.uint8]]

    def __init_subclass__(cls) -> None:
        cls._layout, end = {}, 0
        for name, kind in get_annotations(cls).items():
            default = vars(cls).get(name, kind)
            size = _bytes_of(default).size
            offset = _rounded_up(end, ALIGNMENT if size >= ALIGNMENT or _is_struct(default) else 8)
            cls._layout[name], end = Field(offset, default), offset + size
            setattr(cls, name, _accessor(name, offset, default))
        cls._blank = _aligned(end)
        for offset, default in cls._layout.values():
            content = _bytes_of(default)
            cls._blank[offset : offset + content.size] = content

    def __init__(self, **values: object) -> None:
        self._attach(_aligned(self._blank.size))
        self._bytes[:] = self._blank
        for name, value in values.items():
            if name not in self._layout:
                raise TypeError(f"{type(self).__name__} has no field {name}")
            setattr(self, name, value)

    def copy(self) -> Self:
        return copy.copy(self)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the views, which would come back as arrays of their own."""
        return {name: each for name, each in vars(self).items() if not name.startswith(_VIEW)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._attach(_aligned(self._blank.size))
        self._bytes[:] = saved["_bytes"]

    def _attach(self, memory: NDArray[np.uint8]) -> None:
        self._bytes, self._view, self._address = memory, memory.data, memory.ctypes.data
        for name, (offset, default) in self._layout.items():
            if _is_part(default):
                vars(self)[f"{_VIEW}_{name}"] = _view(memory[offset:], default)


def _is_struct(default: object) -> bool:
    return isinstance(default, type) and issubclass(default, Struct)


def _is_part(default: object) -> bool:
    return isinstance(default, np.ndarray) or _is_struct(default)


def _view(memory: NDArray[np.uint8], default: Any) -> Any:
    if not _is_struct(default):
        return np.ndarray(default.shape, default.dtype, memory)
    part = default.__new__(default)
    part._attach(memory[: default._blank.size])
    return part


def _accessor(name: str, offset: int, default: Any) -> property:
    view = attrgetter(f"{_VIEW}_{name}")
    if _is_struct(default):
        return property(view, lambda self, value: np.copyto(view(self)._bytes, value._bytes))
    if _is_part(default):
        return property(view, lambda self, value: view(self).__setitem__(..., value))
    layout = struct.Struct(_format_of(default))
    read, write = layout.unpack_from, layout.pack_into
    if isinstance(default, tuple):
        numbers_in = iter if len(_numbers_in(default)) == len(default) else _numbers_in
        return property(
            lambda self: _shaped_like(default, iter(read(self._view, offset))),
            lambda self, value: write(self._view, offset, *numbers_in(value)),
        )
    return property(
        lambda self: read(self._view, offset)[0],
        lambda self, value: write(self._view, offset, value),
    )


def _format_of(default: object) -> str:
    if isinstance(default, tuple):
        return "d" * len(_numbers_in(default))
    return {bool: "?", int: "q", float: "d"}[type(default)]


def _numbers_in(value: Any) -> list[Any]:
    if not isinstance(value, tuple):
        return [value]
    return [number for part in value for number in _numbers_in(part)]


def _shaped_like(default: Any, numbers: Iterator[float]) -> Any:
    if not isinstance(default, tuple):
        return next(numbers)
    return tuple.__new__(type(default), [_shaped_like(part, numbers) for part in default])


def _bytes_of(default: Any) -> NDArray[np.uint8]:
    if _is_struct(default):
        return np.asarray(default._blank)
    if isinstance(default, np.ndarray):
        return default.ravel().view(np.uint8)
    return np.frombuffer(struct.pack(_format_of(default), *_numbers_in(default)), np.uint8)


def _aligned(size: int) -> NDArray[np.uint8]:
    memory = np.zeros(size + ALIGNMENT, np.uint8)
    return memory[-memory.ctypes.data % ALIGNMENT :][:size]


def _rounded_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit
