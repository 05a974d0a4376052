"""Refusing work that cannot fit in memory, before anything is allocated."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def check_memory(n_bytes: int, what: str, advice: str = "Use fewer variables or classes.") -> None:
    if not fits_in_memory(n_bytes):
        raise MemoryError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB, but this machine or job has "
            f"{_memory_limit() / 1e9:,.1f} GB. {advice}"
        )


def fits_in_memory(n_bytes: int) -> bool:
    return n_bytes <= _memory_limit()


def _memory_limit() -> float:
    return min(_total_memory() or math.inf, _address_space())


def _address_space() -> float:
    """The limit of ``ulimit -v``, which a process may change as it runs."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit


@functools.cache
def _total_memory() -> int | None:
    """Physical memory, or a container's or job's lower limit; None if the system does not say."""
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return None
    return min([physical, *_cgroup_limits()])


def _cgroup_limits() -> Iterator[int]:
    """A limit binds from this process's own control group, or from any group above it."""
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers == "":  # version 2
            mount, file = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such file, or the limit is "max"
                yield int((_ROOT / mount / group / file).read_text())
