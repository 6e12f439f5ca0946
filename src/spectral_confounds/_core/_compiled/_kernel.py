"""The decorator of kernels."""

import gc
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, update_wrapper
from types import FunctionType
from typing import ParamSpec, TypeVar, cast

import numba
import numpy as np

from ._cache import compile_with_cache

_Arguments = ParamSpec("_Arguments")
_Out = TypeVar("_Out")

_compiling = threading.Lock()


def kernel(**options: object) -> Callable[[Callable[_Arguments, _Out]], Callable[_Arguments, _Out]]:
    """Compile a function on its first call, release the GIL, and keep the code on disk.

    The options are those of ``numba.njit``. Python must pass a kernel's arguments by position.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def decorate(function: Callable[_Arguments, _Out]) -> Callable[_Arguments, _Out]:
        if numba.config.DISABLE_JIT:
            return function
        return cast(Callable[_Arguments, _Out], _Kernel(cast(FunctionType, function), options))

    return decorate


class _Kernel:
    """A function with one compiled version for each set of argument types."""

    def __init__(self, function: FunctionType, options: Mapping[str, object]) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options
        self._by_signature: dict[Hashable, Callable[..., object]] = {}
        self._by_kinds: dict[object, Callable[..., object]] = {}

    def __call__(self, *args: object) -> object:
        kinds = _kind_of(args)
        compiled = self._by_kinds.get(kinds)
        if compiled is None:
            compiled = self._by_kinds[kinds] = self._version(tuple(map(numba.typeof, args)))
        return compiled(*args)

    def __reduce__(self) -> str:
        return self._function.__qualname__  # by name, as a function is pickled

    def _version(self, signature: tuple[Hashable, ...]) -> Callable[..., object]:
        with _compiling, _without_garbage_collection():
            if signature not in self._by_signature:
                options = {**self._options, "no_cpython_wrapper": False}
                self._by_signature[signature] = compile_with_cache(self._copy(), signature, options)
            return self._by_signature[signature]

    @cached_property
    def _inside_another(self) -> object:
        """The version that other kernels call. Their code includes it, so it is not saved."""
        return numba.njit(**{**self._options, "no_cpython_wrapper": True})(self._copy())

    def _copy(self) -> FunctionType:
        """Copy the function, so that it sees the kernels that it calls as Numba's functions."""
        function, names = self._function, dict(self._function.__globals__)
        for name in function.__code__.co_names:
            if isinstance(called := names.get(name), _Kernel):
                names[name] = called._inside_another
        return FunctionType(
            function.__code__, names, None, function.__defaults__, function.__closure__
        )


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Put off Python's search for unused objects, which takes a seventh of the compiler's time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _kind_of(value: object) -> object:
    """Tell apart the values that need different code, much faster than ``numba.typeof``."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return type(value), *map(_kind_of, value)
    return type(value)
