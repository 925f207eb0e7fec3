"""The way from Python into compiled code."""

from collections.abc import Callable, Iterator
from functools import cache, partial, wraps
from inspect import get_annotations, isfunction
from typing import Any, TypeVar, cast

import numba

from skycam.vision.jit.cache import keep_true
from skycam.vision.jit.compiler import OPTIONS, Compiler, declared
from skycam.vision.jit.objects import kind_of
from skycam.vision.jit.structs import Struct

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL.

    A struct's method that takes only structs and numbers is the quick kind: it has one version,
    so nothing is looked up or checked when it is called.
    """
    if numba.config.DISABLE_JIT:
        return function
    only_version, is_quick = None, _is_quick(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal only_version
        version = only_version or _version_for(function, *arguments)
        only_version = is_quick and version
        return version(*arguments)

    return cast(Function, call)


def kernels_of(*owners: type[Struct]) -> Iterator[Callable[[], object]]:
    """Yield a way to compile each quick kernel of some structs, and of their parts."""
    for owner in owners:
        for function in (each.__wrapped__ for each in vars(owner).values() if _is_kernel(each)):
            if _is_quick(function):
                classes = owner, *_classes_taken_by(function)
                samples = (each if issubclass(each, Struct) else each() for each in classes)
                yield partial(_version_for, function, *samples)
        parts = (default for _, default in owner._layout.values() if isinstance(default, type))
        yield from kernels_of(*parts)


def _is_kernel(member: object) -> bool:
    return isfunction(member) and hasattr(member, "__wrapped__")


def _is_quick(function: Callable[..., Any]) -> bool:
    return function.__code__.co_varnames[:1] == ("self",) and all(
        type(each) is type and issubclass(each, Struct | float | int)
        for each in _classes_taken_by(function)
    )


def _classes_taken_by(function: Callable[..., Any]) -> list[Any]:
    return [each for name, each in get_annotations(function).items() if name != "return"]


def _version_for(function: Callable[..., Any], *arguments: Any) -> Any:
    return _compiled(function, declared(function, tuple(map(kind_of, arguments))))


@cache
def _compiled(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    return _dispatcher(function).compile(kinds)


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    dispatcher = numba.njit(cache=True, pipeline_class=Compiler, **OPTIONS)(function)
    keep_true(dispatcher)
    return dispatcher
