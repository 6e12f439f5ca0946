"""Refuse what cannot fit in the memory that this process may use."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

__all__ = ["check_memory"]

_SURELY_FITS = 10**8  # bytes; spares small requests the look at the system
_ROOT = Path("/")


def check_memory(
    shape: tuple[int, ...], remedy: str, *, itemsize: int = 8, what: str = "The result"
) -> None:
    """Refuse an array larger than the memory that this process may use."""
    needed = itemsize * math.prod(shape)
    if needed > _SURELY_FITS and needed > (limit := _memory_limit()):
        raise ValueError(
            f"{what}, of shape {shape}, would take {needed / 1e9:,.1f} GB, but there are "
            f"{limit / 1e9:,.1f} GB of memory. {remedy}"
        )


def _memory_limit() -> float:
    """Return the least of the machine's memory and the caps of a container, a job or ulimit."""
    try:
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):  # Windows, which refuses the allocation itself
        return math.inf
    caps = (_read(path).strip() for path in _cap_files())
    return float(min([physical, *(int(cap) for cap in caps if cap.isdigit()), *_left_by_ulimit()]))


def _left_by_ulimit() -> Iterator[int]:
    """Yield the bytes left under ``ulimit -v`` and ``-d``, which count loaded libraries too."""
    import resource  # Windows has none

    status = _read(_ROOT / "proc/self/status")
    for kind, field in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        cap = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            used = re.search(rf"{field}:\s*(\d+) kB", status)
            yield max(cap - (1024 * int(used[1]) if used else 0), 0)


def _cap_files() -> Iterator[Path]:
    """Yield the limit files of this process's control groups, and of all the groups above them."""
    mount = _ROOT / "sys/fs/cgroup"
    files = {"": (mount, "memory.max"), "memory": (mount / "memory", "memory.limit_in_bytes")}
    groups = dict.fromkeys(files, "/")  # version 2 names no controller; version 1 does
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        groups.update(dict.fromkeys(controllers.split(","), group))
    for controller, (top, name) in files.items():
        own = PurePosixPath(groups[controller].lstrip("/"))
        yield from (top / folder / name for folder in (own, *own.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""
