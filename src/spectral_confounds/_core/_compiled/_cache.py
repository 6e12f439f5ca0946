"""Keep compiled code on disk, with Numba's own cache.

That cache has three gaps. It watches only the file of the function that is called, and not the
files of the functions that this one calls. Two processes that save different versions of one
function can overwrite each other. And a full disk or a damaged file raises an error.

Numba names its files after the function. So each version is compiled under a name of its own,
which changes with the sources, the types of the arguments and the processor. That closes the
first two gaps. If the cache fails, the code is used without it.
"""

import hashlib
import logging
import re
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import cast

import numba
from llvmlite import binding

_SIBLING_IMPORT = re.compile(rb"^from \.(\w+) import", re.MULTILINE)


def compile_with_cache(
    function: FunctionType, signature: tuple[Hashable, ...], options: Mapping[str, object]
) -> Callable[..., object]:
    """Rename `function`, and load or compile it for the argument types in `signature`."""
    source = Path(function.__code__.co_filename)
    any_version = f"{source.stem}.{function.__name__}__"
    try:
        sources = _digest_sources(source)
        version = f"{sources}_{_digest_target(signature)}"
        function.__qualname__ = f"{function.__name__}__{version}"
        compiled = numba.njit(cache=True, **options)(function)
    except (OSError, RuntimeError):  # there are no sources, or no folder is writable
        return _compile_in_memory(function, signature, options)

    folder = Path(compiled.stats.cache_path)
    if not _files(folder, any_version + version):
        _explain_the_wait()
        _remove([path for path in _files(folder, any_version) if sources not in path.name])
    try:
        compiled.compile(signature)
    except Exception:  # a damaged file can raise anything; a fault in the kernel is raised again
        _remove(_files(folder, any_version + version))
        if not compiled.signatures:  # on a full disk, the code is ready and only the saving failed
            return _compile_in_memory(function, signature, options)
    return cast(Callable[..., object], compiled)


def _compile_in_memory(
    function: FunctionType, signature: tuple[Hashable, ...], options: Mapping[str, object]
) -> Callable[..., object]:
    _explain_the_wait()
    compiled = numba.njit(**options)(function)
    compiled.compile(signature)
    return cast(Callable[..., object], compiled)


@cache
def _explain_the_wait() -> None:
    """Write one line in each process. With no logging set up, it goes to standard error."""
    logging.getLogger(__name__.partition(".")[0]).warning(
        "spectral_confounds is compiling code for this computer. This takes some seconds, and "
        "later runs normally reuse the code."
    )


def _files(folder: Path, start_of_name: str) -> list[Path]:
    with suppress(OSError):
        return list(folder.glob(f"{start_of_name}*.nb[ic]"))
    return []


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@cache
def _digest_sources(path: Path) -> str:
    """Hash the decorator, a kernel's file, and the files beside it that it imports."""
    sources: dict[Path, bytes] = {}
    waiting = [Path(__file__).with_name("_kernel.py"), path]
    while waiting:
        current = waiting.pop()
        if current not in sources:
            sources[current] = current.read_bytes()
            names = _SIBLING_IMPORT.findall(sources[current])
            siblings = [current.with_name(f"{name.decode()}.py") for name in names]
            waiting += [sibling for sibling in siblings if sibling.exists()]
    return _digest(b"".join(sources.values()))


def _digest_target(signature: tuple[Hashable, ...]) -> str:
    """Hash what else the code depends on. The nodes of a cluster may share one folder."""
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return _digest(str((signature, processor, numba.__version__)).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:8]
