"""How this package's functions are compiled and cached."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from types import FunctionType
from typing import Any

from numba import njit, types
from numba.extending import overload

from spikeloop import golden_model
from spikeloop.support.digests import source_digest

# Kernels allocate nothing, so they need no reference counts; nor do they divide by zero.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_LOCK = threading.Lock()


def inlined(function: Callable) -> Any:
    """A part of a kernel. It can only be called from compiled code."""
    return in_floating_point(function)(function)


def in_floating_point(floating: Callable) -> Callable[[Callable], Any]:
    """Like `inlined`, but compile `floating` instead if the first argument is a float vector."""

    def decorate(fixed: Callable) -> Any:
        @wraps(fixed)
        def choose(*arguments: Any) -> Callable:
            is_float = isinstance(getattr(arguments[0], "dtype", None), types.Float)
            return floating if is_float else fixed

        options: Any = _OPTIONS | {"forceinline": True}
        overload(fixed, jit_options=options, strict=False)(choose)
        return fixed

    return decorate


def kernel(function: Callable, variant: str) -> Any:
    """`function` compiled for one set of argument types, and kept on disk between runs."""
    with _LOCK:
        return _kernel(function, variant)


def uncached(function: Callable) -> Any:
    return njit(nogil=True, **_OPTIONS)(function)


@cache
def _kernel(function: FunctionType, variant: str) -> Any:
    # Numba names a cache file after the function and watches only that function's source file.
    # This name covers every source, and keeps processes from racing to extend one file.
    named = FunctionType(function.__code__, function.__globals__)
    named.__qualname__ = f"{function.__name__}_{variant}_{_SOURCE_DIGEST}"
    compiled = uncached(named)
    with suppress(RuntimeError):  # neither the installation nor the user's cache is writable
        compiled.enable_caching()
    return compiled


# The whole model, since kernels freeze its constants in. Taken now, so that an upgrade under a
# running process cannot file old code under a new name.
_SOURCE_DIGEST = source_digest(*golden_model.__path__)[:12]
