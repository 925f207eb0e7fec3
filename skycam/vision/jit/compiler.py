"""numba's compiler, set to take a kernel and all that it calls as one program.

Left alone, it optimises each function and makes machine code of it, and then does both again
inside every caller. This leans on numba's internals, which is why its version is held.
"""

from collections.abc import Callable
from functools import cache, partial
from inspect import isfunction
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numba import types
from numba.core import codegen, compiler, typed_passes, typing, untyped_passes
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, lower_getattr, models, register_model

from skycam.vision.jit import arrays
from skycam.vision.jit.objects import Reference, kind_of
from skycam.vision.jit.stand_ins import STAND_INS

OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    typed_passes.NopythonTypeInference,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


def declared(function: Callable[..., Any], kinds: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the types to compile for. A whole number passed as a float must not add a version."""
    names = function.__code__.co_varnames
    return tuple(
        types.float64 if function.__annotations__.get(name) is float else types.unliteral(kind)
        for name, kind in zip(names, kinds, strict=False)
    )


class Compiler(compiler.Compiler):
    def __init__(
        self, _: Any, target: Any, library: Any, kinds: Any, returns: Any, flags: Any, names: Any
    ) -> None:
        flags.noalias = True
        if library is None:
            library = _Program(target.codegen(), "kernel")
            library.enable_object_caching()
        target = target.subtarget(typing_context=_typing())
        super().__init__(_typing(), target, library, kinds, returns, flags, names)

    def define_pipelines(self) -> list[Any]:
        """Leave out the passes for what kernels do without, such as a name that changes type."""
        passes = PassManager("kernel")
        for each in PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class _Part(codegen.JITCodeLibrary):
    """A function's code as it was written, for a kernel to take in."""

    def _optimize_functions(self, _: Any) -> None: ...

    def _optimize_final_module(self) -> None: ...

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Program(codegen.JITCodeLibrary):
    def _optimize_functions(self, _: Any) -> None: ...

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        # Interleaving would leave most of a row of 80 pixels to the slow loop for what is over.
        tuning.loop_vectorization, tuning.loop_interleaving = True, False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


@cache
def _part(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(
        flags, OPTIONS | {"nopython": True, "no_cpython_wrapper": True}
    )
    flags.no_compile = True
    target = cpu_target.target_context
    library = _Part(target.codegen(), function.__qualname__)
    return compiler.compile_extra(None, target, function, kinds, None, flags, {}, library, Compiler)


def _call(function: Any, context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    part = _part(function, call.args)
    context.add_linking_libs([part.library])
    return context.call_internal(builder, part.fndesc, call, arguments)


class _Function(types.Callable, types.Dummy):
    """A plain function, or a method together with its owner."""

    def __init__(self, function: Callable[..., Any], owner: Any = None) -> None:
        self.function, self.owner = getattr(function, "__wrapped__", function), owner
        super().__init__(f"{function.__module__}.{function.__qualname__} of {owner}")

    @property
    def key(self) -> Any:
        return self.function, self.owner

    def get_call_type(self, context: Any, kinds: Any, keywords: Any) -> Any:
        if keywords:
            return None
        kinds = declared(self.function, (self.owner, *kinds) if self.owner else kinds)
        call = _part(self.function, kinds).signature
        return (
            typing.signature(call.return_type, *kinds[1:], recvr=self.owner) if self.owner else call
        )

    def get_call_signatures(self) -> Any:
        return (), True

    def get_impl_key(self, _: Any) -> Any:
        return _lowered(self.function)


@cache
def _lowered(function: Callable[..., Any]) -> object:
    key = object()
    lower_builtin(key, types.VarArg(types.Any))(partial(_call, function))
    return key


@register_model(_Function)
def _model(manager: Any, kind: _Function) -> Any:
    return manager.lookup(kind.owner) if kind.owner else models.OpaqueModel(manager, kind)


class _Remembered(types.Function):
    """numba tries some thirty rules for each operator that it meets, and keeps no answer."""

    def get_call_type(self, context: Any, kinds: Any, keywords: Any) -> Any:
        return _call_type(self, tuple(kinds))


@cache
def _call_type(function: _Remembered, kinds: tuple[Any, ...]) -> Any:
    return types.Function.get_call_type(function, _typing(), kinds, {})


register_model(_Remembered)(models.OpaqueModel)


class _Typing(typing.Context):
    def resolve_value_type(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return kind_of(value)
        kind = STAND_INS.get(value) if callable(value) else None
        if kind is None and isfunction(value) and value.__module__ != arrays.__name__:
            return _Function(value)
        kind = kind or super().resolve_value_type(value)
        return _Remembered(kind.templates) if type(kind) is types.Function else kind

    def resolve_function_type(self, function: Any, kinds: Any, keywords: Any) -> Any:
        if callable(function) and not isinstance(function, types.Type):
            function = self.resolve_value_type(function)
        return super().resolve_function_type(function, kinds, keywords)

    def resolve_setattr(self, owner: Any, name: str, value: Any) -> Any:
        field = self.resolve_getattr(owner, name)
        is_filled = isinstance(field, arrays.Array) and value != field
        return typing.signature(types.none, owner, field.dtype if is_filled else field)

    def resolve_getattr(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Reference) and name in owner.instance_class._layout:
            return kind_of(owner.instance_class._layout[name].default)
        method = _method(owner, name)
        return super().resolve_getattr(owner, name) if method is None else method


@cache
def _method(owner: Any, name: str) -> Any:
    """Return the type of a method, or of a property, of a struct or a named tuple."""
    is_ours = isinstance(owner, Reference | types.BaseNamedTuple)
    member: Any = getattr(owner.instance_class, name, None) if is_ours else None
    getter = getattr(member, "fget", None)
    if not (getter or isfunction(member)):
        return None
    call = getter and _part(getter, (owner,)).signature

    def get(context: Any, builder: Any, _: Any, value: Any) -> Any:
        return _call(getter, context, builder, call, [value]) if call else value

    lower_getattr(owner, name)(get)
    cpu_target.target_context.refresh()
    return call.return_type if call else _Function(member, owner)


@cache
def _typing() -> _Typing:
    return _Typing()
