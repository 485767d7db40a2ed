"""How kernels are compiled, and the scalar arithmetic that lets one kernel serve four dtypes."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums vectorise. NaN and infinity keep their meaning, so divergence stays visible.
_FLAGS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
}


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's files of machine code. One that is damaged or unwritable costs only a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own method first imports its whole compiler, which finished code does not need.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where a folder is writable."""
    compiled = numba.njit(no_cfunc_wrapper=True, **_FLAGS)(function)
    with suppress(RuntimeError, OSError):
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", **_FLAGS)(function))


class _CompileTime(threading.local):
    depth = 0
    started = 0.0
    seconds = 0.0


_compiling = _CompileTime()


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, event: Any) -> None:
        if _compiling.depth == 0:
            _compiling.started = time.perf_counter()
        _compiling.depth += 1

    def on_end(self, event: Any) -> None:
        _compiling.depth -= 1
        if _compiling.depth == 0:
            _compiling.seconds += time.perf_counter() - _compiling.started


event.register("numba:compiler_lock", _CompileListener())


def clock() -> float:
    """Seconds on a clock that stands still while this thread compiles or loads a kernel."""
    return time.perf_counter() - _compiling.seconds


@intrinsic  # type: ignore[untyped-decorator]
def scalar_for(context: Any, array: Any, value: Any) -> Any:
    """`value` as a real number of the array's precision, so that float32 loops stay float32."""
    real = getattr(array.dtype, "underlying_float", array.dtype)

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return target.cast(builder, arguments[1], value, real)

    return real(array, value), generate


@intrinsic  # type: ignore[untyped-decorator]
def larger(context: Any, first: Any, second: Any) -> Any:
    """The maximum of two floats of one type. Unlike `max`, it vectorises in a running maximum."""

    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        binary = ir.FunctionType(kind, [kind, kind])
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [kind], binary)
        return builder.call(maximum, arguments, fastmath=("fast",))

    return first(first, first), generate


def inner(u: Any, v: Any) -> Any:
    """The real inner product of two numbers."""
    return u.real * v.real + u.imag * v.imag


def modulus(v: Any) -> Any:
    """|v|, without the slow overflow guard of the complex `abs`."""
    return np.sqrt(inner(v, v))


def soft(v: Any, threshold: Any) -> Any:
    """Soft thresholding, v max(0, 1 - threshold / |v|)."""
    size = modulus(v)
    return v - v if size <= threshold else v * ((size - threshold) / size)


def _real_inner(u: Any, v: Any) -> Any:
    return u * v


def _real_modulus(v: Any) -> Any:
    return abs(v)


def _real_soft(v: Any, threshold: Any) -> Any:
    return v - v if abs(v) <= threshold else v - np.copysign(threshold, v)


@overload(inner, jit_options=_FLAGS)  # type: ignore[untyped-decorator]
def _compile_inner(u: Any, v: Any) -> Any:
    return inner if isinstance(u, types.Complex) else _real_inner


@overload(modulus, jit_options=_FLAGS)  # type: ignore[untyped-decorator]
def _compile_modulus(v: Any) -> Any:
    return modulus if isinstance(v, types.Complex) else _real_modulus


@overload(soft, jit_options=_FLAGS)  # type: ignore[untyped-decorator]
def _compile_soft(v: Any, threshold: Any) -> Any:
    return soft if isinstance(v, types.Complex) else _real_soft
